"""Samples to bins, by integrating the straight lines between them.

The grid is tied to the stamps' zero, so a node that starts late fills the same bins as a recording.
"""

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.core.rotations import heading_of
from okpca_ros.signals.cleaning import Clean
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Source

_LAST, _ANCHOR, _CHANGES, _FIRST_WHOLE_BIN, _BY_BENDS = range(5)
_VALUE, _INTEGRAL, _ANCHOR_VALUE, _CHANGE_SUM, _ROUGHNESS, _LAST_CHANGE = range(6)


@compiled
def _gather(channels: Array, is_open: Array, poses: Array, out: Array) -> None:
    """All that is averaged: the channels, the shut gate, and any position and heading."""
    size = channels.shape[1]
    for row in range(len(out)):
        for column in range(size):
            out[row, column] = channels[row, column]
        out[row, size] = 0.0 if is_open[row] else 1.0
        if out.shape[1] > size + 1:
            for axis in range(3):
                out[row, size + 1 + axis] = poses[row, axis]
            out[row, size + 4], out[row, size + 5] = heading_of(poses[row, 5], poses[row, 6])


@twin_of(_gather)
def _gather_by_numpy(channels: Array, is_open: Array, poses: Array, out: Array) -> None:
    size = channels.shape[1]
    out[:, :size], out[:, size] = channels, ~is_open
    if out.shape[1] > size + 1:
        heading = rotations.headings(poses[:, 3:7])
        out[:, -5:-2], out[:, -2], out[:, -1] = poses[:, :3], heading.real, heading.imag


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
    """Measure change over the trained period, so that faster data is no smoother or rougher.

    A bend, the change of that change, keeps the vibration and loses most of a manoeuvre.
    """
    if stamp - whole[_ANCHOR] >= period - (stamp - whole[_LAST]) // 2:
        for column in range(len(values)):
            change = values[column] - real[_ANCHOR_VALUE, column]
            before = real[_LAST_CHANGE, column] if whole[_BY_BENDS] else 0.0
            real[_CHANGE_SUM, column] += abs(change - before)
            real[_ANCHOR_VALUE, column], real[_LAST_CHANGE, column] = values[column], change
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
                real[_ANCHOR_VALUE, column], real[_LAST_CHANGE, column] = values[row, column], 0.0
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


class Binner:
    def __init__(self, source: Source, step: int) -> None:
        self._source = source
        self._step = step
        self._period = round(SECOND / source.rate)
        self._size = len(source.sampled_channels)
        self._whole = np.zeros(5, np.int64)
        self._whole[_BY_BENDS] = source.tolerant
        self._real = np.zeros((6, self._size + (6 if source.kind.has_pose else 1)))
        self._previous = Bins.empty()

    def push(self, rows: Clean) -> Bins:
        if not len(rows):
            return Bins.empty()
        size = self._size
        values = np.empty((len(rows), self._real.shape[1]))
        stamps = as_compiled_type(rows.stamps, np.int64)
        _gather(as_floats(rows.channels), rows.open, as_floats(rows.poses), values)
        room = _count_edges(stamps, rows.codes, self._step, self._whole) + 1
        found, out = np.empty((2, room), np.int64), np.empty((2, room, values.shape[1]))
        count = _integrate(
            stamps,
            rows.codes,
            values,
            self._step,
            self._period,
            self._whole,
            self._real,
            found,
            out,
        )
        means, roughness = out[0, :count], out[1, :count]
        bins = Bins(
            found[0, :count],
            rows.received[found[1, :count]],
            means[:, :size],
            roughness[:, : size if self._source.has_roughness else 0],
            means[:, size] == 0,
            means[:, size + 1 :],
        )
        return self._with_velocity(bins) if count and self._source.kind.differenced else bins

    def _with_velocity(self, bins: Bins) -> Bins:
        """Difference the poses of neighbouring bins, which costs each segment its first bin."""
        both = Bins.concatenate([self._previous, bins])
        self._previous = bins[-1:]
        heading = both.pose[:, 3] + 1j * both.pose[:, 4]
        moved = rotations.to_heading_frame(heading[1:], np.diff(both.pose[:, :3], axis=0))
        turned = np.angle(heading[1:] * heading[:-1].conj())
        rates = np.column_stack([moved, turned]) * SECOND / self._step
        later = both[1:]
        levels = np.hstack([later.levels, rates])
        result = Bins(later.index, later.received, levels, later.roughness, later.open, later.pose)
        return result[np.diff(both.index) == 1]
