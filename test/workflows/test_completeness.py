"""A recording is `ok` only if nearly all of its flight was judged."""

import struct
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import okpca_ros
from okpca_ros.detection.model_file import load_model
from test.recordings.rewriting import read_raw, write_ros2
from test.support import MOTOR_MODEL, score
from test.workflows.flights import flight, rows, write_csv


@pytest.fixture(scope="module")
def messages(bags):
    found = read_raw(bags / "healthy")
    return [((row[2] - found[0][2]) / 1e9, row) for row in found]


def moved(row, seconds):
    (stamp,) = struct.unpack_from("<i", row[3], 4)
    return (*row[:3], row[3][:4] + struct.pack("<i", stamp + seconds) + row[3][8:])


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_topics_that_stop_while_the_recording_goes_on(model, messages, tmp_path, storage):
    kept = [row for time, row in messages if time < 25 or row[0] == "/imu"]
    result = score(model, write_ros2(tmp_path / "bag", kept, storage))
    assert result.state == "unscored"
    assert result.reason.endswith(" s judged: /odom stops 15.0 s before the recording does")


def test_topics_on_two_clocks_are_named_and_keep_the_recordings_length(messages, tmp_path):
    kept = [moved(row, -1_699_999_000) if row[0] == "/motors" else row for _, row in messages]
    result = score(load_model(MOTOR_MODEL), write_ros2(tmp_path / "bag", kept))
    assert result.seconds == pytest.approx(40, abs=0.2)
    assert "stamp both from one clock" in result.reason


def test_a_time_sync_is_told_and_keeps_the_recordings_length(messages, tmp_path):
    kept = [
        moved(row, 90_000_000) if row[0] == "/odom" and time > 20 else row for time, row in messages
    ]
    result = score(load_model(MOTOR_MODEL), write_ros2(tmp_path / "bag", kept))
    assert (result.state, result.seconds) == ("ok", pytest.approx(40, abs=0.2))
    assert "/odom stepped +90000000.00 s against /motors, /setpoint" in result.warnings[0]


@pytest.mark.parametrize(
    ("start", "stop", "state"),
    [(20, 24, "ok"), (20, 40, "unscored"), (42, 60, "unscored"), (0, 20, "unscored")],
)
def test_whatever_took_a_large_part_of_the_flight(flat_model, start, stop, state):
    columns = flight(5)
    lost = (start <= columns["time"]) & (columns["time"] < stop)
    spoilt = columns | {"imu_a": np.where(lost, np.inf, columns["imu_a"])}
    assert okpca_ros.score(flat_model, spoilt).state == state
    if start == 20:
        silent = okpca_ros.score(flat_model, rows(columns, ~lost))
        assert (silent.state, "no sound data came for 20." in silent.reason) == (state, stop == 40)


@pytest.mark.parametrize(
    ("every", "hole", "state"), [(4, 0.4, "ok"), (15, 4, "ok"), (15, 11, "unscored")]
)
def test_a_lossy_link_is_judged_while_it_samples_a_third_of_the_flight(
    flat_model, every, hole, state
):
    sources = tuple(replace(source, tolerant=True) for source in flat_model.inputs.sources)
    model = replace(flat_model, inputs=replace(flat_model.inputs, sources=sources))
    columns = flight(5)
    columns["pz"][columns["time"] > 59] = 0.0
    heard = (columns["time"] % every < every - hole) | (columns["time"] > 58)
    result = okpca_ros.score(model, rows(columns, heard))
    assert (result.state, "no sound data came for" in result.reason) == (state, state != "ok")


@pytest.fixture(params=["file", "columns"])
def given(request, tmp_path):
    """Makes of columns what `score` is given."""
    return partial(write_csv, tmp_path / "log.csv") if request.param == "file" else dict


@pytest.mark.parametrize("stamp", [30.0, np.nan], ids=["stops", "is unreadable"])
def test_a_log_whose_time_fails_half_way(flat_model, given, stamp):
    columns = flight(5, fault_at=45)
    columns["time"][1500:] = stamp
    result = okpca_ros.score(flat_model, given(columns))
    assert result.state == "unscored"
    assert "its time stands still or cannot be read in the last 1" in result.reason


@pytest.mark.parametrize("step", [1.7e9, -1.7e9])
def test_a_log_whose_clock_is_set_in_flight_is_judged_to_its_end(flat_model, given, step):
    columns = flight(5, fault_at=45)
    columns["time"] += step * (columns["time"] >= 20) + 1.7e9 * (step < 0)
    result = okpca_ros.score(flat_model, given(columns))
    assert result.seconds == pytest.approx(60, abs=2.1)
    assert 45 < result.alarms[0]["start"] < 49


def test_lines_of_text_among_the_rows_lose_no_flight(flat_model, tmp_path):
    path = write_csv(tmp_path / "log.csv", flight(5))
    lines = path.read_text().splitlines()
    path.write_text("\n".join(line + "\nrssi ok" * (i % 3 == 2) for i, line in enumerate(lines)))
    result = okpca_ros.score(flat_model, path)
    assert (result.state, result.dropped) == ("ok", {"malformed_row": 1000})


def test_what_is_lost_on_the_ground_does_not_count(flat_model):
    columns = flight(5)
    time = columns["time"]
    columns["pz"][time < 30] = 0.0
    assert okpca_ros.score(flat_model, rows(columns, (time < 3) | (time > 27))).state == "ok"


def test_a_fault_stays_one_however_much_was_lost(flat_model):
    columns = flight(5, fault_at=45)
    kept = (columns["time"] < 20) | (columns["time"] > 35)
    assert okpca_ros.score(flat_model, rows(columns, kept)).state == "fault"


@pytest.mark.parametrize(("every", "warned"), [(200, False), (10, True)])
def test_only_a_notable_loss_is_a_warning(flat_model, caplog, every, warned):
    columns = flight(5)
    columns["imu_a"][::every] = np.inf
    doubled = rows(columns, np.repeat(np.arange(3000), 2))
    (result,) = okpca_ros.score_many(flat_model, [doubled])
    assert result.dropped["repeated_stamp"] > 2000 and result.dropped["invalid_value"] >= 14
    assert ("dropped" in caplog.text) == warned
