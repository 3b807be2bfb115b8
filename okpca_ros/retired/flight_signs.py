"""What each bin shows of flight, for the automatic gate to go by."""

import math
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.samples import Bins


class Signs(NamedTuple):
    place: int  # the bin's index
    driven: bool
    landed: bool  # by the autopilot's own word
    weightless: bool
    height: float
    sink: float  # m/s; NaN after a break, as is the stirring
    stirring: float


class Layout(NamedTuple):
    """An `Airborne` as plain arrays."""

    drive_columns: Array
    drive_starts: Array  # in those columns, and the end of the last
    drive_levels: Array
    inverted: Array
    tells_landing: Array
    height_column: int
    metres: float
    motion: Array
    usual_steps: Array
    accelerometer: Array
    least_load: float
    step: float  # s


@compiled
def _read(
    gate: Layout,
    index: Array,
    levels: Array,
    last_index: Array,
    last: Array,
    flags: Array,
    sizes: Array,
) -> None:
    for row in range(len(levels)):
        now, driven, landed = levels[row], True, False
        for drive in range(len(gate.drive_levels)):
            start, stop, total = gate.drive_starts[drive], gate.drive_starts[drive + 1], 0.0
            for place in range(start, stop):
                total += abs(now[gate.drive_columns[place]])
            if (total / (stop - start) > gate.drive_levels[drive]) == gate.inverted[drive]:
                driven, landed = False, landed or gate.tells_landing[drive]
        stirring = load = 0.0
        unbroken = 1.0 if index[row] - 1 == last_index[0] else math.nan
        for place in range(len(gate.motion)):
            change = now[gate.motion[place]] - last[gate.motion[place]]
            stirring += unbroken * abs(change) / gate.usual_steps[place]
        for place in range(len(gate.accelerometer)):
            load += now[gate.accelerometer[place]] ** 2
        flags[row, 0], flags[row, 1], flags[row, 2] = (
            driven,
            landed,
            math.sqrt(load) < gate.least_load,
        )
        climb = now[gate.height_column] - last[gate.height_column]
        sizes[row, 0] = now[gate.height_column] * gate.metres
        sizes[row, 1] = unbroken * climb * (-gate.metres / gate.step)
        sizes[row, 2] = stirring / max(len(gate.motion), 1)
        last_index[0] = index[row]
        for column in range(len(last)):
            last[column] = now[column]


class SignReader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._last_index = np.full(1, np.iinfo(np.int64).min)
        self._last: Array | None = None

    def read(self, bins: Bins) -> list[Signs]:
        index, levels = as_compiled_type(bins.index, np.int64), as_floats(bins.levels)
        if self._last is None:
            self._last = np.zeros(levels.shape[1])
        flags, sizes = np.empty((len(index), 3), bool), np.empty((len(index), 3))
        _read(self._layout, index, levels, self._last_index, self._last, flags, sizes)
        rows = zip(index.tolist(), flags.tolist(), sizes.tolist())
        return [Signs(place, *flag, *size) for place, flag, size in rows]
