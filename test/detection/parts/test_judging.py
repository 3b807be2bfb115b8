"""What the baseline must keep, and what it must let go."""

from dataclasses import replace

import numpy as np
import pytest

import okpca_ros
from okpca_ros.core import rotations
from okpca_ros.detection.alarms import ERROR, OK, WARN
from okpca_ros.detection.monitor import monitor_for
from okpca_ros.signals.samples import SECOND
from okpca_ros.sim.flight import Flight
from okpca_ros.sim.settings import FlightSettings
from test.detection.simulated import (
    EPOCH,
    binned,
    changed_flight,
    flight,
    fly,
    motor_model,
    trained,
)
from test.support import judge
from test.workflows import flights as logs

MOTOR_1 = "/motors:effort[motor_1]"


def only_alarm(monitor):
    (alarm,) = monitor.logic.alarms
    return alarm


@pytest.mark.parametrize("fault", ["minor", "major", "motor", "blade", "gyro", "oscillation"])
def test_a_lasting_fault_is_one_alarm_for_the_rest_of_the_flight(fault):
    monitor, verdicts = judge(motor_model(), flight(400, fault=fault))
    alarm = only_alarm(monitor)
    assert 20 < alarm.start < (27 if fault == "minor" else 25)
    assert (verdicts.levels[verdicts.times >= alarm.start] == ERROR).all()
    assert fault not in ("motor", "blade") or monitor.suspects[0] == MOTOR_1


def test_a_motor_that_wears_too_slowly_for_the_moving_baseline_is_found():
    worn = changed_flight(21, {"motor_wear": 0.004}, 80, 900)
    monitor, _ = judge(motor_model(), *worn)
    assert (only_alarm(monitor).start > 80, monitor.suspects[0]) == (True, MOTOR_1)


def test_a_fault_that_is_mended_clears_and_its_end_is_no_new_fault():
    flown, chunks = Flight(FlightSettings(seed=21, fault="motor")), []
    for until, fault in ((100, "motor"), (300, "none")):
        flown.settings = flown.settings.updated({"fault": fault})
        chunks.append(fly(flown, until))
    alarm = only_alarm(judge(motor_model(), *chunks)[0])
    assert alarm.cleared
    assert 100 < alarm.end < 125


def test_an_accepted_payload_is_healthy_and_hides_no_later_fault():
    flown, monitor = Flight(FlightSettings(seed=21, fault="payload")), monitor_for(motor_model())
    assert monitor.push(fly(flown, 40)).levels[-1] == ERROR
    monitor.rebaseline()
    assert set(monitor.push(fly(flown, 300)).levels) == {OK}
    flown.settings = flown.settings.updated({"motor_efficiency": (1.0, 0.9, 1.0, 1.0)})
    assert monitor.push(fly(flown, 303)).levels[-1] == ERROR
    assert monitor.suspects[0] == "/motors:effort[motor_2]"


@pytest.mark.parametrize("seed", [41, 42, 43])
def test_wind_is_no_fault(model, seed):
    windy = flight(600, seed, wind=1.0)
    assert [list(judge(each, windy)[0].logic.alarms) for each in (model, motor_model())] == [[], []]


@pytest.fixture(scope="module")
def odometry_model(model):
    odometry = model.inputs.sources[0]
    roles = tuple(role for role in model.inputs.roles if role.column < len(odometry.channels))
    inputs = replace(model.inputs, sources=(odometry,), roles=roles)
    return trained(inputs, binned(inputs, flight(600, seed=1)))


def wobbling(hertz):
    whole = flight(40)
    values, since = whole["/odom"].values.copy(), (whole["/odom"].stamps - EPOCH) / SECOND - 30
    size, phase = np.radians(11) * (since >= 0), 2 * np.pi * hertz * since
    angles = rotations.euler_angles(rotations.matrices(values[:, 3:7]))
    angles[:, 0] += size * np.sin(phase)
    values[:, 3:7] = rotations.from_euler_angles(angles)
    values[:, 10] += size * 2 * np.pi * hertz * np.cos(phase)
    return {"/odom": replace(whole["/odom"], values=values)}


ONLY_A_WARNING = pytest.mark.xfail(reason="with no setpoint, format 3 takes it for the pilot's")


@pytest.mark.parametrize("hertz", [pytest.param(1, marks=ONLY_A_WARNING), 2, 3.3, 5, 7, 10])
def test_a_wobble_is_found_within_two_seconds_at_any_rate(odometry_model, hertz):
    monitor, _ = judge(odometry_model, wobbling(hertz))
    assert 30 < only_alarm(monitor).start <= 32


def test_a_slow_wobble_is_a_warning_at_least_and_a_fault_against_a_setpoint(odometry_model, model):
    _, verdicts = judge(odometry_model, wobbling(1))
    assert np.median(verdicts.levels[verdicts.times > 32]) >= WARN
    assert 30 < only_alarm(judge(model, flight(40) | wobbling(1))[0]).start <= 32


def test_a_shake_of_every_channel_cannot_explain_itself(odometry_model):
    odometry = flight(40)["/odom"]
    values = odometry.values.copy()
    values[1500:, 7:] += np.random.default_rng(0).normal(0, 0.3, (500, 6))
    monitor, _ = judge(odometry_model, {"/odom": replace(odometry, values=values)})
    assert 30 < only_alarm(monitor).start <= 32


def test_a_stuck_channel_is_named(flat_model):
    columns = logs.flight(7)
    columns["imu_c"][1500:] = columns["imu_c"][1500]
    (alarm,) = okpca_ros.score(flat_model, columns).alarms
    assert (30 < alarm["start"] < 33, alarm["channels"][0]) == (True, "imu_c")


def test_the_expected_value_does_not_follow_the_fault(flat_model):
    columns = logs.flight(7, fault_at=30)
    verdicts = okpca_ros.score(flat_model, columns).verdicts
    excess = (verdicts.values - verdicts.expected)[:, 1]
    assert excess[verdicts.times > 35].mean() == pytest.approx(1, abs=0.1)
    assert excess[verdicts.times < 30].mean() == pytest.approx(0, abs=0.1)
