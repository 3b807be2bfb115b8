"""The unit of channels whose message type does not tell it, from their names and their sizes."""

import math
import re

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.recordings.roles.table import DEGREE, GRAVITY, PWM_SCALE, PWM_STOPPED
from okpca_ros.signals.roles import quantity_of

_ONE_G = (1.0, GRAVITY, 1000.0)  # in g, m/s² and mg
_RATES = ("gyro *", "second gyro *", "rate *", "desired rate *", "gyro bias *")
_ANGLES = ("roll", "pitch", "desired roll", "desired pitch")
_ACCELEROMETERS = ("accelerometer *", "second accelerometer *")
_COMMANDS = ("motor #", "thrust", "torque *")
_FASTEST_TURN = 2 * math.pi  # rad/s, which only stunts pass for more than a hundredth of the time
_FASTEST_FLIGHT = 100.0  # m/s
_HIGHEST_VOLTAGE, _HIGHEST_CURRENT = 100.0, 400.0  # of a drone's battery
_EMPTY_CELL = 2500.0  # mV


def _states(name: str, unit: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return bool(re.search(rf"(?<![a-z])(?:{unit})(?![a-z])", spaced))


def command_unit(values: Array) -> tuple[float, float]:
    """The scale and offset that make a share of full command."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 1.0, 0.0
    low, top = np.quantile(sizes, [0.02, 0.99])
    if low >= 0.85 * PWM_STOPPED and top <= 2.2 * PWM_STOPPED:
        return PWM_SCALE, PWM_STOPPED
    for least, full in ((0, 1.0), (20, 100.0), (20_000, 65535.0)):
        if least < top <= 1.001 * full:
            return 1 / full, 0.0
    # Nothing tells the largest command, and most vehicles hover at about half of it.
    return 0.5 / float(np.median(sizes[sizes > top / 4])), 0.0


def weight(table: Array) -> float:
    """What an accelerometer with these columns reads for 1 g, or 0 if it does not feel gravity."""
    usual = float(np.linalg.norm(np.median(table, axis=0)))
    if usual <= 0.6 * np.median(np.linalg.norm(table, axis=1)) or usual < 0.7:
        return 0.0
    return next((unit for unit in _ONE_G if 0.7 < usual / unit < 1.4), usual)


def _scale(quantity: str, name: str, table: Array) -> float:
    top = float(np.quantile(np.abs(table).max(axis=1), 0.99))
    if quantity in _RATES + _ANGLES:
        if _states(name, "mrad|[xyz]gyro") and top > _FASTEST_TURN:  # MAVLink's raw IMU
            return 0.001
        if _states(name, "rad|radians"):
            return 1.0
        large = top > (_FASTEST_TURN if quantity in _RATES else 1.02 * math.pi)
        return DEGREE if large or _states(name, "deg|degrees|dps|°") else 1.0
    if quantity == "acceleration *":
        return GRAVITY if _states(name, "g") else 1.0
    if quantity in ("velocity *", "airspeed"):
        return 0.001 if _states(name, "mm") else 0.01 if top > _FASTEST_FLIGHT else 1.0
    if quantity == "voltage" and top > _HIGHEST_VOLTAGE:
        return 0.001 if top > _EMPTY_CELL else 0.01
    if quantity in ("current", "motor # current"):
        sign = -1.0 if np.median(table) < 0 else 1.0
        return sign * (0.001 if _states(name, "m ?a") else 0.01 if top > _HIGHEST_CURRENT else 1.0)
    return 1.0


def with_unit(group: list[Reading], columns: list[Array]) -> list[Reading]:
    """For the axes of one quantity, or the motors of one kind, each with its values."""
    quantity, count = quantity_of(group[0].role), min(map(len, columns))
    table = np.column_stack([column[:count] for column in columns])
    table = table[np.isfinite(table).all(axis=1)]
    if not len(table):
        return [each._replace(scale=1.0) for each in group]
    if quantity in _COMMANDS:
        scale, offset = command_unit(table)
        return [each._replace(scale=scale, offset=offset) for each in group]
    if quantity not in _ACCELEROMETERS:
        return [each._replace(scale=_scale(quantity, group[0].field, table)) for each in group]
    up = next((c for c, each in enumerate(group) if each.role.endswith("z")), None)
    scale = GRAVITY / (weight(table) or GRAVITY)
    z_is_down = up is not None and np.median(table[:, up]) < 0
    return [r._replace(scale=-scale if z_is_down and r.role[-1] != "x" else scale) for r in group]
