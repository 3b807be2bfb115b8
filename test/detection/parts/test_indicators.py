"""Each indicator finds a change that is planted for it, and is the one that tells of it."""

import re
from functools import cache
from typing import NamedTuple

import pytest

import okpca_ros
from okpca_ros.detection.alarms import OK, WARN
from okpca_ros.detection.parts.indicators import INDICATORS
from test.detection.parts.vehicle import (
    CHANNELS,
    CONTROLLER,
    ESTIMATOR,
    GRAVITY,
    IMU,
    MOTION,
    MOTORS,
    ODOMETRY,
    SETPOINT,
    START,
    TAKE_OFF,
    TWO_IMUS,
    flight,
    growing,
    held,
    model_of,
    offset,
    scaled,
    shaken,
    swung,
)

DEADLINE = 10  # s


class Case(NamedTuple):
    logged: tuple[str, ...]
    part: str  # '' for what is only unfamiliar
    changes: tuple
    start: float


def case(logged, part, *changes, start=START):
    return Case(logged, part, changes, start)


def shaking(logged, *changes):
    """From take-off, as in flight the indicators of single axes would tell of it too."""
    return case(logged, "vibration", *changes, start=TAKE_OFF)


CASES = {
    "motor share": case(MOTORS, "motor 3", scaled("motor 3*", 1.12)),
    "motor speed": case(MOTORS, "motor 2", scaled("motor 2 speed", 0.85)),
    "motor current": case(MOTORS, "motor 4", scaled("motor 4 current", 1.8)),
    "vibration": case(IMU, "vibration", scaled("vibration ?", 3)),
    "shake": shaking(IMU, shaken("accelerometer ?", 0.25), shaken("gyro ?", 0.025)),
    "accelerometer shake": shaking(("accelerometer ?",), shaken("accelerometer ?", 0.3)),
    "acceleration shake": shaking((*ODOMETRY, "acceleration ?"), shaken("acceleration ?", 0.3)),
    "gyro shake": shaking(MOTION, shaken("gyro ?", 0.025)),
    "rate shake": shaking(ODOMETRY, shaken("rate ?", 0.025)),
    "accelerometer axis shake": case(IMU, "vibration", shaken("accelerometer y", 0.3)),
    "clipping": case(IMU, "vibration", growing("clipping", 50)),
    "gyro swing": case(MOTION, "control", swung("gyro [xy]", 0.3, 3)),
    "rate swing": case(ODOMETRY, "control", swung("rate [xy]", 0.3, 3)),
    "motor swing": case(MOTORS, "control", swung("motor ?", 0.06, 3)),
    "attitude error": case(CONTROLLER, "control", offset("desired roll", 0.15)),
    "rate error": case(CONTROLLER, "control", offset("desired rate y", 0.4)),
    "trim": case(CONTROLLER, "control", offset("torque x", 0.06)),
    "lean": case(("roll", "pitch", "velocity ?"), "control", offset("roll", 0.6)),
    "stuck motors": case(MOTORS, "control", held("motor ?", 0.5), start=TAKE_OFF),
    "saturation": case(MOTORS, "control", held("motor ?", 1.0), start=TAKE_OFF),
    "tumble": case(("roll", "pitch"), "control", offset("roll", 2)),
    "fall": case(
        ("accelerometer ?", "velocity ?"),
        "control",
        offset("accelerometer z", -GRAVITY),
        growing("velocity z", -GRAVITY),
    ),
    "dynamics": case(("velocity x", "position error x"), "control", swung("velocity x", 0.2, 1.33)),
    "distance": case(SETPOINT, "control", offset("position error x", 3)),
    "motion": case(MOTION, "", swung("velocity ?", 1, 1)),
    "gyro": case(MOTION, "gyro", offset("gyro x", 0.1)),
    "second gyro": case(TWO_IMUS, "gyro", offset("gyro z", 0.1)),
    "gyro bias": case(IMU, "gyro", offset("gyro bias y", 0.05)),
    "stuck gyro": case(MOTION, "gyro", held("gyro z", 0.01)),
    "rate": case(ODOMETRY, "gyro", offset("rate y", -0.1)),
    "stuck rate": case(ODOMETRY, "gyro", held("rate z", 0.01)),
    "accelerometer xy": case(IMU, "accelerometer", offset("accelerometer x", 1)),
    "accelerometer z": case(IMU, "accelerometer", offset("accelerometer z", -1)),
    "second accelerometer": case(TWO_IMUS, "accelerometer", offset("second accelerometer y", 1)),
    "accelerometer bias": case(IMU, "accelerometer", offset("accelerometer bias z", 0.8)),
    "stuck accelerometer": case(IMU, "accelerometer", held("accelerometer y", 0.01)),
    "position: position innovation": case(
        ESTIMATOR, "position", offset("position innovation y", 3)
    ),
    "position: velocity innovation": case(
        ESTIMATOR, "position", offset("velocity innovation x", 1.5)
    ),
    "height: height innovation": case(ESTIMATOR, "height", offset("height innovation", -3)),
    "height: velocity innovation": case(ESTIMATOR, "height", offset("velocity innovation z", 1.5)),
    "compass: compass innovation": case(ESTIMATOR, "compass", offset("compass innovation x", 0.1)),
    "position test ratio": case(ESTIMATOR, "position", offset("velocity test ratio", 0.8)),
    "height test ratio": case(ESTIMATOR, "height", offset("height test ratio", 0.8)),
    "compass test ratio": case(ESTIMATOR, "compass", offset("compass test ratio", 0.8)),
    "power": case(MOTORS, "power", scaled("current", 1.6)),
    "command": case(MOTORS, "power", scaled("motor ?", 1.3)),
    "sag": case(MOTORS, "power", swung("voltage", 0.5, 2)),
    "stop": case((*MOTION, "motor ?"), "power", held("motor ?", 0.0)),
    "channel": case(CHANNELS, "b", offset("b", 1)),
    "channel shake": case(CHANNELS, "c", shaken("c", 0.15)),
    "stuck channel": case(("a", "c"), "a", held("a", 0.01)),
    "faster": case(MOTION, "", offset("velocity x", 5)),
    "climbing faster": case(MOTION, "", offset("velocity z", 3)),
    "descending faster": case(MOTION, "", offset("velocity z", -3)),
    "turning faster": case(MOTION, "", offset("gyro z", 1)),
    "tilted further": case(MOTION, "", offset("pitch", 0.5)),
    "balance": case(MOTORS, "", scaled("motor 2*", 0.955)),
}


@cache
def unchanged(logged):
    return okpca_ros.score(model_of(logged), flight(logged))


def test_every_indicator_has_a_case():
    assert set(CASES) == set(INDICATORS)


@pytest.mark.parametrize("key", CASES)
def test_it_tells_of_its_own_change(key):
    logged, part, changes, start = CASES[key]
    model, wording = model_of(logged), INDICATORS[key].finding
    assert (unchanged(logged).state, unchanged(logged).unfamiliar) == ("ok", [])
    result = okpca_ros.score(model, flight(logged, *changes, start=start))
    assert (result.verdicts.levels[result.verdicts.times < start] == OK).all()
    if not part:
        assert not result.alarms
        stretch = next(each for each in result.unfamiliar if each["reason"] == wording)
        assert stretch["start"] < start + DEADLINE
        assert WARN in result.levels
        return
    (alarm,) = result.alarms
    # Several indicators share their wording, so ask which one is behind the alarm.
    behind = model.scorer.layout.columns[result.alarm_columns[0]].indicator.key
    assert (behind, alarm["part"], result.parts[part]) == (key, part, "fault"), alarm
    assert re.fullmatch(re.sub(r"\\{\w+\\}", ".+", re.escape(wording)), alarm["finding"])
    assert re.search(r"\d \S", alarm["finding"])  # a size and its unit
    assert alarm["advice"]
    assert alarm["start"] < start + DEADLINE
