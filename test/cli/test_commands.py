import json
import shutil
from pathlib import Path

import pytest

from okpca_ros.signals.gating.gate import parse_gate
from okpca_ros.workflows.config_file import read_config
from okpca_ros.workflows.labels import read_labels
from test.recordings.rewriting import read_raw, write_ros2
from test.support import MODEL, ROOT, python

QUICK = ("--landmarks", 32)


def test_score_gives_the_fixed_keys_and_exit_statuses(okpca, bags):
    assert okpca("score", MODEL, bags / "healthy").status == 0
    result = okpca("score", MODEL, bags, "--json")
    healthy, faulty = map(json.loads, result.out.splitlines())
    assert (result.status, healthy["state"], faulty["state"]) == (1, "ok", "fault")
    assert healthy["median_score"] < healthy["peak_score"] < 1 < faulty["peak_score"]
    assert (healthy["recording"], healthy["dropped"]) == (str(bags / "healthy"), {})
    assert 37 < healthy["scored_seconds"] < 38
    assert 20 < faulty["alarms"][0]["start"] < 30 < faulty["alarms"][0]["end"]


def test_one_unreadable_file_does_not_cost_the_others(okpca, bags):
    Path("broken.mcap").write_bytes(b"\x89MCAP0\r\n\0\0")
    result = okpca("score", MODEL, "broken.mcap", bags / "major", "--json")
    assert [json.loads(line)["state"] for line in result.out.splitlines()] == ["unscored", "fault"]
    assert (result.status, "broken.mcap" in result.err) == (2, True)
    result = okpca("train", "broken.mcap", bags / "healthy", "-o", "m.npz", *QUICK)
    assert (result.status, "broken.mcap: skipped" in result.err) == (0, True)


def test_a_flight_behind_a_closed_gate_is_unscored(okpca, bags):
    okpca(
        "train", bags / "healthy", "-o", "m.npz", "--when", "/odom:pose.pose.position.z>0.5", *QUICK
    )
    okpca("simulate", "-o", "low", "--mission", "episodes", "--duration", 10)
    result = okpca("score", "m.npz", "low")
    assert (result.status, "gate is closed" in result.err) == (2, True)


def test_remap_serves_another_topic_name(okpca, bags, tmp_path):
    write_ros2(tmp_path / "uav", [(f"/uav{t}", *rest) for t, *rest in read_raw(bags / "major")])
    assert "--remap" in okpca("score", MODEL, "uav").err
    renames = ["--remap", "/odom:=/uav/odom", "--remap", "setpoint:=uav/setpoint"]
    found = json.loads(okpca("score", MODEL, "uav", "--json", *renames).out)
    assert found["alarms"][0]["channels"][0].startswith("/uav/")


def test_two_odometry_topics_are_listed_as_choices(okpca, bags, tmp_path):
    rows = [row for row in read_raw(bags / "healthy") if row[0] == "/odom"][:50]
    write_ros2(tmp_path / "two", rows + [("/vio", *rest) for _, *rest in rows])
    assert "among /odom, /vio" in okpca("train", "two", "-o", "m.npz").refusal()


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        (["--channels", "/odmo"], "try /odom"),
        (["--channels", "/odom:twist.twist.liner.x"], "try twist.twist.linear.x"),
        (["--when", "/odom:pose.pose.position.z>99"], "too little data while"),
        (["--false-alarms-per-hour", "0"], "false_alarms_per_hour"),
        (["--window", "100"], "to 30"),
        (["--config", "px5"], "px4"),
    ],
)
def test_bad_options_get_one_line_with_the_remedy(okpca, bags, options, hint):
    assert hint in okpca("train", bags / "healthy", "-o", "m.npz", *options).refusal()
    assert not Path("m.npz").exists()


def test_nothing_but_its_own_kind_is_overwritten(okpca, bags):
    Path("notes").write_text("mine")
    okpca("train", bags / "healthy", "-o", "notes").refusal()
    okpca("score", MODEL, bags / "healthy", "--report", "notes").refusal()
    okpca("simulate", "-o", "notes").refusal()
    assert Path("notes").read_text() == "mine"
    shutil.copy(MODEL, "m.npz")
    assert okpca("train", bags / "healthy", "-o", "m.npz", *QUICK).status == 0


def test_a_seed_gives_the_same_bag(okpca):
    for name in "ab":
        okpca("simulate", "-o", name, "--duration", 3, "--seed", 5)
    assert read_raw("a") == read_raw("b")


def test_inspect_shows_rates_channels_and_the_card(okpca, bags):
    assert "2000 messages  50 Hz" in okpca("inspect", bags / "healthy").out
    assert "false alarms" in okpca("inspect", MODEL).out


def test_evaluate(okpca, bags):
    Path("labels.csv").write_text(f"recording,fault_start\n{bags}/healthy,\n{bags}/major,20\n")
    found = json.loads(okpca("evaluate", MODEL, "labels.csv", "--json").out)
    assert (found["detection_rate"], found["false_alarms_per_hour"], found["auc"]) == (1, 0, 1)
    assert 0 < found["median_delay"] < 10
    Path("labels.csv").write_text(f"recording,fault_start\n{bags}/major,soon\n")
    assert "line 2" in okpca("evaluate", MODEL, "labels.csv").refusal()


def test_the_papers_method_runs_from_its_configuration(okpca):
    episodes = ["--mission", "episodes", "--rate", 5]
    okpca("simulate", "-o", "healthy", *episodes, "--duration", 3000, "--topics", "odom")
    okpca("simulate", "-o", "major", *episodes, "--seed", 1, "--fault", "major", "--fault-at", 0)
    assert "width 10, 100 comp" in okpca("train", "healthy", "--config", "paper", "-o", "p.npz").out
    assert [okpca("score", "p.npz", bag).status for bag in ("healthy", "major")] == [0, 1]


@pytest.mark.parametrize("file", sorted(ROOT.glob("config/train_*.yaml")), ids=lambda f: f.stem)
def test_each_shipped_configuration_is_read(file):
    settings = read_config(str(file))
    assert settings.channels or settings.method == "paper"
    assert len(parse_gate(settings.when)) == bool(settings.when)


@pytest.mark.parametrize("text", ["chanels: [a]", "window: 1\nwindow: 2", "[1, 2", "- a"])
def test_a_bad_configuration_names_its_file(okpca, bags, text):
    Path("mine.yaml").write_text(text)
    assert "mine.yaml" in okpca("train", bags, "-o", "m.npz", "--config", "mine.yaml").refusal()


def test_a_broken_numba_gives_a_warning_and_the_same_scores(okpca, bags, tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise SystemError('built for another NumPy')")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    expected = json.loads(okpca("score", MODEL, bags / "major", "--json").out)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    result = python("-m", "okpca_ros", "score", MODEL, bags / "major", "--json")
    assert result.stderr.count("numba cannot be used") == 1
    found = json.loads(result.stdout)
    assert found["peak_score"] == pytest.approx(expected["peak_score"], rel=1e-8)
    assert found["alarms"][0]["start"] == expected["alarms"][0]["start"]


def test_labels_are_read_as_a_spreadsheet_saves_them(tmp_path):
    (tmp_path / "vol \xe9.csv").touch()
    text = "Flights\r\nRecording;Fault start\r\n\r\nvol\xa0e\u0301.csv;12,5\r\n"
    (tmp_path / "labels.csv").write_bytes(text.encode("utf-16"))
    assert read_labels(tmp_path / "labels.csv") == {tmp_path / "vol \xe9.csv": 12.5}
