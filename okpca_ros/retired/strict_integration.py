"""The means and roughness of bins, as models of formats 1 and 2 learnt them."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import Source

_LAST, _ANCHOR, _CHANGES, _FIRST_WHOLE_BIN = range(4)
_VALUE, _INTEGRAL, _ANCHOR_VALUE, _CHANGE_SUM, _ROUGHNESS = range(5)


@compiled
def _count_edges(stamps: Array, codes: Array, step: int, whole: Array) -> int:
    """How many ends of bins these samples pass within their segments."""
    count, before = 0, whole[_LAST] // step
    for row in range(len(stamps)):
        index = stamps[row] // step
        count, before = count + (index - before if codes[row] == 0 else 0), index
    return count


@compiled
def _note_change(stamp: int, values: Array, period: int, whole: Array, real: Array) -> None:
    """Measure change over the trained period, so that faster data is no smoother or rougher."""
    if stamp - whole[_ANCHOR] >= period - (stamp - whole[_LAST]) // 2:
        for column in range(len(values)):
            real[_CHANGE_SUM, column] += abs(values[column] - real[_ANCHOR_VALUE, column])
            real[_ANCHOR_VALUE, column] = values[column]
        whole[_ANCHOR] = stamp
        whole[_CHANGES] += 1


@compiled
def _integrate(
    stamps: Array,
    codes: Array,
    values: Array,
    step: int,
    period: int,
    whole: Array,
    real: Array,
    found: Array,
    out: Array,
) -> int:
    """Fill `found` with each finished bin's index and last row, `out` with its two results."""
    count, size = 0, values.shape[1]
    for row in range(len(stamps)):
        stamp, last = stamps[row], whole[_LAST]
        if codes[row] > 0:
            whole[_ANCHOR], whole[_CHANGES], whole[_FIRST_WHOLE_BIN] = stamp, 0, -(-stamp // step)
            for column in range(size):
                real[_INTEGRAL, column] = real[_CHANGE_SUM, column] = 0.0
                real[_ANCHOR_VALUE, column] = values[row, column]
            last = stamp
        else:
            _note_change(stamp, values[row], period, whole, real)
        reached = last
        while reached < stamp:
            index = reached // step
            until = min(stamp, (index + 1) * step)
            middle = (reached - last + until - last) / (2 * (stamp - last))
            for column in range(size):
                before = real[_VALUE, column]
                mean = before + middle * (values[row, column] - before)
                real[_INTEGRAL, column] += mean * (until - reached)
            reached = until
            if reached % step == 0:
                for column in range(size):
                    if whole[_CHANGES]:
                        real[_ROUGHNESS, column] = real[_CHANGE_SUM, column] / whole[_CHANGES]
                    out[0, count, column] = real[_INTEGRAL, column] / step
                    out[1, count, column] = real[_ROUGHNESS, column]
                    real[_INTEGRAL, column] = real[_CHANGE_SUM, column] = 0.0
                whole[_CHANGES] = 0
                found[0, count], found[1, count] = index, row
                if index >= whole[_FIRST_WHOLE_BIN]:
                    count += 1
        whole[_LAST] = stamp
        for column in range(size):
            real[_VALUE, column] = values[row, column]
    return count


class StrictIntegrator:
    """Takes no NaN. Its roughness is the mean first difference."""

    def __init__(self, source: Source, step: int, size: int) -> None:
        self._step, self._period = step, round(SECOND / source.rate)
        self._whole, self._real = np.zeros(4, np.int64), np.zeros((5, size))

    def push(self, stamps: Array, codes: Array, values: Array) -> tuple[Array, Array]:
        room = _count_edges(stamps, codes, self._step, self._whole) + 1
        found, out = np.empty((2, room), np.int64), np.empty((2, room, values.shape[1]))
        count = _integrate(
            stamps, codes, values, self._step, self._period, self._whole, self._real, found, out
        )
        return found[:, :count], out[:, :count]
