from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros.recordings.choosing.airtime import Airtime
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import Bins
from test.recordings.choosing.hops import (
    MOTORS,
    RATE,
    STOP,
    covers_the_flight,
    flat,
    hop,
    open_times,
    plan_for,
    read_whole,
)

IMU = [f"{sensor}_{axis}" for sensor in ("gyro", "acc") for axis in "xyz"]
LOGGED = {
    "everything": [],
    "motors": [*IMU, *MOTORS],
    "current": [*IMU, "current"],
    "height": [*IMU, "pos_z"],
    "armed and height": [*IMU, "armed", "pos_z"],
}


def gate_by(names, **settings):
    return plan_for(flat(hop(0), *names), **settings).inputs


@pytest.mark.parametrize("names", LOGGED.values(), ids=LOGGED)
@pytest.mark.parametrize("lands_at", [0.0, 1.0], ids=["where it started", "on a table"])
def test_the_ground_is_left_out_of_another_flight(names, lands_at):
    assert covers_the_flight(open_times(gate_by(names), flat(hop(1, lands_at), *names)))


@pytest.mark.parametrize("names", LOGGED.values(), ids=LOGGED)
@pytest.mark.parametrize("falls", [True, False], ids=["and it falls", "and it flies on"])
def test_motors_that_stop_in_the_air_are_judged(names, falls):
    times = open_times(gate_by(names), flat(hop(1, cut_at=30, falls=falls), *names))
    assert ((times >= 29) & (times < 33.95)).sum() == 50
    assert times[-1] < (40 if falls else 56)


@pytest.mark.parametrize(("cut_at", "judged"), [(30, True), (STOP, False)])
def test_a_log_that_ends_a_second_after_the_motors_stop(cut_at, judged):
    columns = hop(1, cut_at=cut_at, falls=False)
    short = {name: values[: (cut_at + 1) * RATE] for name, values in columns.items()}
    assert (open_times(gate_by([]), flat(short))[-1] > cut_at + 0.5) == judged


def test_a_brisker_landing_than_any_in_training_is_no_fall():
    columns = hop(1, cut_at=40.5, falls=False)
    columns["pos_z"] = np.minimum(columns["pos_z"], np.maximum(1.3 * (40 - columns["time"]), 0))
    assert 39 < open_times(gate_by([]), flat(columns))[-1] < 40


@pytest.mark.parametrize(("rocks_for", "landed"), [(5, True), (30, False)])
def test_a_vehicle_that_keeps_its_height_without_thrust_has_time_to_settle(rocks_for, landed):
    columns = hop(1, cut_at=30, falls=False)
    after = columns["time"] - 30
    share = np.where(after < 0, 1, np.where(after < rocks_for, 0.3, 0.001))
    for name in (*IMU, "vel_x", "vel_y", "vel_z"):
        usual = np.median(columns[name])
        columns[name] = usual + share * (columns[name] - usual)
    inputs = gate_by([])
    times = open_times(replace(inputs, airborne=replace(inputs.airborne, rest=0.1)), flat(columns))
    assert ((times > 30.2) & (times < 40)).sum() == (0 if landed else pytest.approx(97, abs=1))


@pytest.mark.parametrize("names", LOGGED.values(), ids=LOGGED)
def test_a_detector_that_starts_in_the_air_judges_at_once(names):
    late = {name: values[20 * RATE :] for name, values in hop(1).items()}
    times = open_times(gate_by(names), flat(late, *names))
    assert times[0] < 0.5
    assert 28 < times[-1] < 34


@pytest.mark.parametrize(
    ("name", "unit", "offset"),
    [("altitude", 1, 480), ("pos_down", -1, 0), ("z_mm", 1000, 0), ("alt", 100, 0)],
)
def test_a_height_may_have_any_unit_sign_and_zero(name, unit, offset):
    def logged(seed, ground):
        columns = hop(seed)
        return flat(columns | {name: unit * columns["pos_z"] + ground}, *IMU, name)

    inputs = plan_for(logged(0, offset)).inputs
    assert covers_the_flight(open_times(inputs, logged(1, 1.05 * offset)))


def test_columns_that_have_only_numbers_for_names():
    def logged(columns):
        return flat({f"c{i}": columns[name] for i, name in enumerate([*IMU, *MOTORS, "pos_z"])})

    inputs = plan_for(logged(hop(0))).inputs
    assert covers_the_flight(open_times(inputs, logged(hop(1))))
    assert open_times(inputs, logged(hop(1, cut_at=30, falls=False)))[-1] > 45


def test_a_height_that_sticks_on_the_ground_does_not_blind_it():
    times = open_times(gate_by([]), flat(hop(1) | {"pos_z": np.zeros(3000)}))
    assert times[0] < 13
    assert times[-1] > 48


def test_a_recording_that_is_all_flight_gets_no_gate():
    aloft = {name: values[13 * RATE : 45 * RATE] for name, values in hop(0).items()}
    del aloft["armed"]
    assert plan_for(flat(aloft)).inputs.airborne is None


@pytest.mark.parametrize("motors", [["left_motor", "right_motor"], MOTORS])
def test_a_ground_robot_that_stops_and_goes_gets_no_gate(motors):
    columns = hop(0)
    going = np.sin(columns["time"] / 2) > 0
    rover = dict.fromkeys(motors, columns["gyro_x"] / 10 + going * 0.5)
    rover |= {name: np.roll(columns[name], 500) * going for name in ("gyro_z", "vel_x")}
    rover |= {"current": 0.3 + 4 * going, "pos_z": np.cumsum(going) / RATE / 20}
    assert plan_for(flat(rover)).inputs.airborne is None


@pytest.mark.parametrize("name", ["pos_x", "aim_long", "c7"])
def test_a_place_that_is_not_named_as_a_height_is_none(name):
    columns = hop(0)
    inputs = plan_for(flat(columns | {name: 20 * columns["pos_z"]}, *IMU, *MOTORS, name)).inputs
    assert inputs.airborne.height is None and name not in inputs.when


@pytest.mark.parametrize("shaking", [1, 4])
def test_a_bare_imu_is_gated_by_its_motion(shaking):
    inputs, chunk = read_whole(flat(hop(0), *IMU), gate_by(IMU, when="always"))
    gate = Airtime(inputs, [Frontend(inputs).push(chunk, final=True)], []).gate(inputs.channels)
    columns = hop(1)
    shaken = {n: shaking * (v - v[:50].mean()) + v[:50].mean() for n, v in columns.items()}
    assert covers_the_flight(open_times(replace(inputs, airborne=gate), flat(shaken, *IMU)))


def test_a_thrust_that_is_off_for_most_of_the_flight_is_no_gate():
    columns = hop(0)
    columns["current"] = np.where(columns["time"] > 45, columns["current"], 0.2)
    columns["armed"] = 1.0 * ((columns["time"] > 7) & (columns["time"] < 51))
    recording = flat(columns, *IMU, "armed", "current")
    assert covers_the_flight(open_times(plan_for(recording).inputs, recording))


def test_always_turns_it_off_and_named_channels_do_not():
    assert len(open_times(gate_by([], when="always"), flat(hop(1)))) > 595
    named = gate_by([], channels=("gyro_*",))
    assert named.channels == tuple(IMU[:3])
    assert covers_the_flight(open_times(named, flat(hop(1))))


@pytest.fixture(scope="module")
def two_endings():
    landing, cut = hop(1, lands_at=1.0), hop(2, cut_at=30, falls=False)
    both = {name: np.concatenate([landing[name], cut[name]]) for name in landing}
    inputs, chunk = read_whole(flat(both), gate_by([]))
    return inputs, chunk[""], Frontend(inputs).push(chunk, final=True)


@given(cuts=st.lists(st.integers(2400, 2750) | st.integers(4450, 4750), max_size=30))
def test_chunks_do_not_matter(two_endings, cuts):
    inputs, samples, whole = two_endings
    frontend, edges = Frontend(inputs), sorted({0, *cuts, len(samples)})
    parts = [frontend.push({"": samples[start:stop]}) for start, stop in zip(edges, edges[1:])]
    bins = Bins.concatenate([*parts, frontend.push({}, final=True)])
    assert (bins.index.tolist(), bins.open.tolist()) == (whole.index.tolist(), whole.open.tolist())
