"""Samples of a free fall. Nothing pushes or turns the vehicle then, so values may truly hold."""

import math
from collections.abc import Sequence

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND

_GRAVITY = 9.81  # m/s²
_SLACK = 0.25  # of gravity, for drag and noise
_LEAST_SPEED = 0.5  # m/s, below which noise may look like a fall


@compiled
def _find(
    stamps: Array, channels: Array, columns: Array, scales: Array, last: Array, out: Array
) -> None:
    """`columns` are the vertical speed's, then the accelerometer's. An absent one scales by NaN."""
    for row in range(len(stamps)):
        speed, force = abs(channels[row, columns[0]] * scales[0]), 0.0
        for axis in range(1, 4):
            force += (channels[row, columns[axis]] * scales[axis]) ** 2
        gained = _GRAVITY * (stamps[row] - last[0]) / SECOND
        falls = speed > _LEAST_SPEED and abs(speed - last[1] - gained) < _SLACK * gained
        out[row] = falls or math.sqrt(force) < _SLACK * _GRAVITY
        last[0], last[1] = stamps[row], speed


class FallFinder:
    def __init__(self, roles: Sequence[Role]) -> None:
        """The roles' columns count among one source's channels."""
        named = {role.name: role for role in reversed(roles) if role.scale}
        names = ("velocity z", *(f"accelerometer {axis}" for axis in "xyz"))
        found = [named.get(name, Role(name, 0, math.nan)) for name in names]
        self._columns = np.array([role.column for role in found], np.int64)
        self._scales = np.array([role.scale for role in found], float)
        self._last = np.full(2, math.nan)

    def falling(self, stamps: Array, channels: Array) -> Array:
        out, stamps = np.empty(len(stamps), bool), as_compiled_type(stamps, np.int64)
        _find(stamps, as_floats(channels), self._columns, self._scales, self._last, out)
        return out
