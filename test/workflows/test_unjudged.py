import numpy as np
import pytest

import okpca_ros
from okpca_ros.recordings.logs import columns as column_logs
from test.recordings.rewriting import read_raw, write_ros2
from test.support import ROOT
from test.workflows.flights import flight, rows, troubled


def told(result):
    return [(round(each["start"]), each["cause"], each["reason"]) for each in result.unjudged]


def test_each_stretch_has_its_own_reason_whatever_the_chunks(flat_model, monkeypatch):
    columns = troubled()
    columns["imu_a"][(columns["time"] >= 34) & (columns["time"] < 35)] = np.inf
    columns["pz"][columns["time"] >= 55] = 0
    result = okpca_ros.score(flat_model, columns)
    assert told(result) == [
        (0, "gate", "outside the gate: pz>0.3"),
        (3, "warm_up", "warming up"),
        (12, "bad_data", "no data on the log"),
        (22, "bad_data", "imu_c is NaN, infinite or impossible"),
        (34, "bad_data", "imu_a is NaN, infinite or impossible"),
        (55, "gate", "outside the gate: pz>0.3"),
    ]
    unjudged = sum(each["end"] - each["start"] for each in result.unjudged)
    assert unjudged + result.scored_seconds == pytest.approx(result.seconds)
    monkeypatch.setattr(column_logs, "CHUNK_MESSAGES", 37)
    assert okpca_ros.score(flat_model, columns).unjudged == result.unjudged


def test_a_clock_that_goes_back_is_named(flat_model):
    columns = flight(5, 40)
    columns["time"][1000:] -= 20
    columns["pz"][:] = 1
    assert told(okpca_ros.score(flat_model, columns))[1:] == [
        (20, "bad_data", "the clock of the log jumped, then warming up")
    ]


def test_a_flight_that_is_never_judged_says_why_throughout(flat_model):
    columns = rows(flight(5), slice(500, 1000))
    columns["imu_b"][:] = np.nan
    result = okpca_ros.score(flat_model, columns)
    assert told(result) == [(0, "bad_data", "imu_b is NaN, infinite or impossible")]
    assert np.isnan(result.scores).sum() == len(result.scores) == 99


def test_the_topic_that_stopped_is_named(model, bags, tmp_path):
    messages = read_raw(bags / "healthy")
    end = messages[0][2] + 30 * 10**9
    write_ros2(tmp_path / "cut", [row for row in messages if row[0] != "/setpoint" or row[2] < end])
    first, (start, _, reason) = told(okpca_ros.score(model, tmp_path / "cut"))
    assert first == (0, "warm_up", "warming up")
    assert (30 <= start <= 31, reason) == (True, "no data on /setpoint")


def test_the_papers_method_has_them_too():
    result = okpca_ros.score(ROOT / "test/models/v1_paper.npz", ROOT / "test/models/flight.csv")
    judged = np.isfinite(result.scores)
    assert judged.sum() == len(result.verdicts)
    assert told(result) == [(0, "gate", "outside the gate: height>0.5")]
    assert result.times[~judged].max() < result.unjudged[0]["end"] == 0.55
