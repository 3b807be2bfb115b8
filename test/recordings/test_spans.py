import json
import shutil

import numpy as np
import pytest

from test.recordings.rewriting import read_raw, write_ros2
from test.support import MODEL, read_all, score
from test.workflows.flights import flight, write_csv


def seconds_of(path):
    return read_all(path, "", ["pz"]).values[[0, -1], 0].tolist()


@pytest.fixture
def log(tmp_path):
    columns = flight(0)
    return write_csv(
        tmp_path / "a.csv", columns | {"time": columns["time"] + 500, "pz": columns["time"]}
    )


@pytest.mark.parametrize(
    ("span", "expected"),
    [("10:20.5", [10, 20.5]), ("30:", [30, 59.98]), (":5", [0, 5]), ("50:900", [50, 59.98])],
)
def test_seconds_count_from_the_first_sample(log, span, expected):
    assert seconds_of(f"{log}@{span}") == pytest.approx(expected)


def test_a_file_whose_name_holds_the_at_wins(log):
    assert seconds_of(shutil.copy(log, f"{log}@10:20")) == pytest.approx([0, 59.98])


@pytest.mark.parametrize(
    ("span", "hint"),
    [
        ("20:10", "the start first"),
        ("-5:", "not a span"),
        ("30", "@30:250"),
        ("70:", "lasts 60.0 s"),
    ],
)
def test_a_wrong_span_is_explained(okpca, log, span, hint):
    assert hint in okpca("train", f"{log}@{span}", "-o", "m.npz").refusal()


def test_the_healthy_part_of_a_bad_flight_is_healthy_wherever_it_is_named(okpca, bags, tmp_path):
    assert okpca("score", MODEL, f"{bags}/major@:19").status == 0
    shutil.copytree(bags / "major", tmp_path / "set" / "major")
    (tmp_path / "set/labels.csv").write_text("recording,fault_start\nmajor@:19,\nmajor@5:,15\n")
    result = json.loads(okpca("evaluate", MODEL, "set/labels.csv", "--json").out)
    assert (result["detection_rate"], result["false_alarms_per_hour"]) == (1, 0)


def test_a_setpoint_from_before_the_span_holds_in_it(model, bags, tmp_path):
    rows = [row for row in read_raw(bags / "healthy") if row[0] in ("/odom", "/setpoint")]
    first = next(row for row in rows if row[0] == "/setpoint")
    write_ros2(tmp_path / "once", [row for row in rows if row[0] == "/odom" or row is first])
    assert np.ptp(score(model, f"{tmp_path}/once@10:30").verdicts.times) > 10
