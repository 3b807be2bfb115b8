"""Samples to bins, by integrating the straight lines between them.

The grid is tied to the stamps' zero, so a node that starts late fills the same bins as a recording.
"""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.core.rotations import heading_of
from okpca_ros.signals.cleaning import Clean
from okpca_ros.signals.integration import Integrator
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Source

if TYPE_CHECKING:
    from okpca_ros.retired.strict_integration import StrictIntegrator

# A line across a hole is close to the true tilt or velocity, but says nothing of their derivatives.
_QUICK = re.compile(r"(second )?(gyro|rate|accelerometer|acceleration) [xyz]")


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


def _integrator(
    source: Source, step: int, size: int, roles: Sequence[Role]
) -> "Integrator | StrictIntegrator":
    if source.tolerant:
        return Integrator(source, step, size, [r.column for r in roles if _QUICK.fullmatch(r.name)])
    from okpca_ros.retired.strict_integration import StrictIntegrator

    return StrictIntegrator(source, step, size)


class Binner:
    def __init__(self, source: Source, step: int, roles: Sequence[Role] = ()) -> None:
        self._source = source
        self._step = step
        self._size = len(source.sampled_channels)
        self._width = self._size + (6 if source.kind.has_pose else 1)
        self._integrator = _integrator(source, step, self._width, roles)
        self._previous = Bins.empty()

    def push(self, rows: Clean) -> Bins:
        if not len(rows):
            return Bins.empty()
        size = self._size
        values = np.empty((len(rows), self._width))
        stamps = as_compiled_type(rows.stamps, np.int64)
        _gather(as_floats(rows.channels), rows.open, as_floats(rows.poses), values)
        (index, last_rows), (means, roughness) = self._integrator.push(stamps, rows.codes, values)
        bins = Bins(
            index,
            rows.received[last_rows],
            means[:, :size],
            roughness[:, : size if self._source.has_roughness else 0],
            means[:, size] == 0,
            means[:, size + 1 :],
        )
        return self._with_velocity(bins) if len(index) and self._source.kind.differenced else bins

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
