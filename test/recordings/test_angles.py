"""An angle that wraps gives the bins of one that does not."""

import numpy as np
import pytest

import okpca_ros
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.logs.columns import ColumnLog, Columns
from okpca_ros.recordings.selection import select_inputs
from test.signals.flights import assert_free_of_chunks, assert_same_bins, binned

TIME = np.arange(3000) / 50
RANDOM = np.random.default_rng(0)
SWAY = 0.04 * np.sin(1.3 * TIME) + RANDOM.normal(0, 0.001, 3000)  # in turns
TURNING = TIME / 17 + SWAY
TURNS = [360.0, 2 * np.pi]


def log(**columns):
    return ColumnLog(Columns("log", {"time": TIME, "other": np.cos(TIME) + SWAY, **columns}))


def chosen(recording):
    return select_inputs(recording, TrainingSettings(channels=("*",), when="always"))


def bins_of(recording, inputs):
    inputs = bind(recording, inputs, {})
    return binned(inputs, *recording.read({"": inputs.sources[0].paths}))[1]


def wrapped(turns, low):
    return (turns - low) % 1 + low


@pytest.mark.parametrize("turn", [*TURNS, 36000.0])
@pytest.mark.parametrize("low", [-0.5, 0.0])
@pytest.mark.parametrize("name", ["yaw", "stateEstimate.Heading", "wheel"])
def test_a_heading_counts_by_how_it_turns_and_not_by_where_it_points(name, turn, low):
    recording = log(**{name: turn * wrapped(TURNING, low)})
    inputs = chosen(recording)
    assert name in recording.advice[-1]
    expected = bins_of(log(**{name: turn * (TURNING + 0.3)}), inputs)
    assert_same_bins(bins_of(recording, inputs), expected, 1e-9 * turn)
    assert expected.levels[:, 1].mean() == pytest.approx(turn / 17, rel=0.05)
    assert_free_of_chunks(inputs, next(recording.read({"": inputs.sources[0].paths})))


@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize(("usual", "low"), [(0.5, -0.5), (0.0, 0.0)], ids=["inverted", "level"])
@pytest.mark.parametrize("name", ["roll", "boom"])
def test_a_tilt_that_wraps_keeps_its_level(name, turn, usual, low):
    recording, plain = (log(**{name: turn * x}) for x in (wrapped(usual + SWAY, low), usual + SWAY))
    assert_same_bins(bins_of(recording, chosen(recording)), bins_of(plain, chosen(plain)), 1e-9)


def test_a_model_that_saw_no_wrap_takes_one():
    plain, recording = log(roll=360 * SWAY), log(ROLL=360 * wrapped(SWAY, 0))
    assert_same_bins(bins_of(recording, chosen(plain)), bins_of(plain, chosen(plain)), 1e-9)


@pytest.mark.parametrize(
    "columns",
    [
        {"yaw_rate": 2 * np.pi * wrapped(TURNING, -0.5)},
        {"controller.cmd_yaw": 1000 * SWAY},
        {"shaking": 3.1 * np.sin(150 * TIME)},
        {"switch": 360.0 * (np.sin(TIME) > 0)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_what_is_no_angle_is_left_alone(columns):
    assert not chosen(log(**columns)).sources[0].angles


@pytest.mark.parametrize("name", ["roll", "yaw"])
def test_a_tumble_or_a_spin_stays_a_fault_in_a_stored_model(tmp_path, name):
    def flight(turns):
        return {"time": TIME, "other": np.cos(TIME) + SWAY, name: 360 * wrapped(turns, 0)}

    okpca_ros.train(flight(SWAY), channels=["*"], when="always").save(tmp_path / "m.npz")
    model = okpca_ros.load(tmp_path / "m.npz")
    assert okpca_ros.score(model, flight(SWAY)).state == "ok"
    result = okpca_ros.score(model, flight(SWAY + np.maximum(TIME - 40, 0)))
    assert 40 < result.alarms[0]["start"] < 43
    assert result.alarms[0]["channels"][0] == name
