"""The manual and the parameter files say what the code does."""

import dataclasses
import json
import re
import shlex
import sys
from pathlib import Path

import pytest
import yaml

import okpca_ros
from okpca_ros.cli.main import build_parser
from okpca_ros.cli.simulate import write_flight
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.nodes.settings import NODE_SETTINGS
from okpca_ros.sim.settings import FlightSettings
from test.support import ROOT, python
from test.workflows.flights import flight, troubled, write_csv

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def defaults(kind):
    return json.loads(json.dumps(dataclasses.asdict(kind())))


def documented(page, heading):
    section = (ROOT / "docs" / page).read_text("utf-8").split(f"\n## {heading}\n")[1]
    table = section.split("| Parameter | Default |")[1].split("\n\n")[0]
    return {
        name: json.loads(value) for name, value in re.findall(r"\| `(\w+)` \| `(.*?)` \|", table)
    }


@pytest.mark.parametrize("node", NODE_SETTINGS)
def test_each_nodes_table_and_file_match_its_settings(node):
    expected = defaults(NODE_SETTINGS[node])
    assert documented("nodes.md", node.capitalize()) == expected
    values = yaml.safe_load((ROOT / f"config/{node}.yaml").read_text())["/**"]["ros__parameters"]
    assert values | {"topics": []} == expected | {"topics": []}


def test_the_training_table_matches_its_settings():
    assert documented("command-line.md", "Training") == defaults(TrainingSettings)


def test_the_methods_python_runs():
    (program,) = blocks("docs/method.md", "python")
    assert python("-c", program).returncode == 0


def test_the_readmes_subscriber_hears_the_detector(dds):
    program, _ = blocks("README.md", "python")
    subscriber = dds.run([sys.executable, "-u", "-c", program])
    dds.start("detector")
    assert dds.until(lambda: "STALE no data on /odom" in subscriber.log)


def test_the_readmes_python_trains_and_scores(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_flight(tmp_path / "healthy_flights" / "first", FlightSettings(), 200, ["odom"])
    write_flight(tmp_path / "new_flight", FlightSettings(seed=1, fault="oscillation"), 40, ["odom"])
    exec(blocks("README.md", "python")[1], {})
    assert re.match(r"fault \[\{'start': 2\d\.", capsys.readouterr().out)


def test_the_python_pages_program_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, columns in (("monday", flight(1)), ("tuesday", flight(2)), ("today", troubled())):
        write_csv(f"{name}.csv", columns)
    exec(*blocks("docs/python.md", "python"), {})
    assert re.fullmatch(r"fault \{.*'fault'.*\}\nimu_. is .*\n", capsys.readouterr().out)
    assert (tmp_path / "today.html").is_file()


def test_the_own_vehicle_page_can_be_followed(okpca):
    lines = "".join(blocks("docs/own-vehicle.md", "bash")).replace("\\\n", "").splitlines()
    *steps, last = [okpca(*shlex.split(line.replace("600", "200"))[1:]) for line in lines]
    assert {step.status for step in steps} == {0}
    assert (last.status, ": motor 1 is asked for" in last.out) == (1, True)


def test_the_api_page_lists_what_is_public(okpca, flat_model):
    page = (ROOT / "docs/api.md").read_text("utf-8")
    flat_model.save("m.npz")
    write_csv("f.csv", troubled())
    Path("labels.csv").write_text("recording,fault_start\nf.csv,45\n")
    score = json.loads(okpca("score", "m.npz", "f.csv", "--json").out)
    figures = json.loads(okpca("evaluate", "m.npz", "labels.csv", "--json").out)
    commands = re.findall(r"^    (\w+) ", build_parser().format_help(), re.MULTILINE)
    assert "train" in commands
    names = [*okpca_ros.__all__, *score, *score["alarms"][0], *figures]
    names += [f"okpca {command}" for command in commands]
    for node in NODE_SETTINGS:
        names += [f"okpca_{node}", *(defaults(NODE_SETTINGS[node]) if node != "simulator" else ())]
    assert [name for name in names if f"`{name}`" not in page] == []
    row = next(line for line in page.splitlines() if "of a model |" in line)
    card = json.loads(okpca("inspect", "m.npz", "--json").out)
    assert set(re.findall(r"`(\w+)`", row)) <= set(card)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []
