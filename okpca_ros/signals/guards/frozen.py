"""A source that repeats its last value under fresh stamps.

What gives it away is several channels that kept changing and stop in the same sample, each at a
value of its own. One stuck axis is too few. Motors that stop or saturate, and a robot at rest,
share their values or read zero. A command that holds was not noisy, and is a round number.
"""

import math
from collections.abc import Sequence

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.guards.free_fall import FallFinder
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.segments import FROZEN, INVALID
from okpca_ros.signals.sources import Source

_ENOUGH = 3  # channels that stop together, while others go on
_MISSED_CHANGES = 10.0  # A channel is overdue once it has missed so many of its usual changes.
_LIVELY = 4.0  # changes a second
_NOISY = 3.0  # changes of direction a second
_MEMORY = 2.0  # s over which both are counted
_LEAST_BEND = 0.02  # of a step
_ROUNDING = 1e-12

_VALUE, _STEP, _BEND, _CHANGES, _REVERSALS, _WOBBLES, _CHANGED_AT, _CHANGED_ROW, _STUCK = range(9)
_SEEN, _STAMP, _CLOCK, _MOVED_ROW = range(4)
_LEAST_HOLD, _LEAST_CHANGES, _LEAST_REVERSALS, _SPAN, _ENOUGH_IF_ALL = range(5)


@compiled
def _note(values: Array, row: int, clock: float, span: float, columns: Array) -> int:
    """Take in one sample, and count the channels that have changed."""
    changed = 0
    for column in range(len(values)):
        state, step = columns[column], values[column] - columns[column, _VALUE]
        if abs(step) <= _ROUNDING:
            continue
        changed += 1
        # A freeze itself says nothing of how lively the channel is.
        held = min(clock - state[_CHANGED_AT], _MISSED_CHANGES / state[_CHANGES])
        kept = math.exp(-held / span)
        reverses, bend = 1.0 if step * state[_STEP] < 0 else 0.0, step - state[_STEP]
        # A filtered estimate seldom reverses, but its slope wobbles as a planned path's does not.
        wobbles = bend * state[_BEND] < 0 and abs(bend) > _LEAST_BEND * abs(step)
        state[_WOBBLES] = state[_WOBBLES] * kept + (1 / span if wobbles else 0.0)
        state[_CHANGES] = state[_CHANGES] * kept + 1 / span
        state[_REVERSALS] = state[_REVERSALS] * kept + reverses / span
        state[_VALUE], state[_STEP], state[_BEND] = values[column], step, bend
        state[_CHANGED_AT], state[_CHANGED_ROW] = clock, row
    return changed


@compiled
def _is_witness(state: Array, all_stopped: bool, limits: Array) -> bool:
    hundredths = 100 * abs(state[_VALUE])
    if not hundredths > 100 * _ROUNDING or state[_CHANGES] < limits[_LEAST_CHANGES]:
        return False
    odd = abs(hundredths - np.rint(hundredths)) > 2e-7 * hundredths  # also in single precision
    measured = all_stopped or state[_WOBBLES] >= limits[_LEAST_REVERSALS] / 2
    return bool(state[_REVERSALS] >= limits[_LEAST_REVERSALS] or (odd and measured))


@compiled
def _stopped_together(
    since: float, clock: float, all_stopped: bool, limits: Array, columns: Array
) -> bool:
    """Whether enough witnesses last changed in this row, and are overdue by this clock."""
    needed = limits[_ENOUGH_IF_ALL] if all_stopped else _ENOUGH
    count, first, second = 0, 0.0, 0.0
    for column in range(len(columns)):
        state = columns[column]
        if state[_CHANGED_ROW] != since or not _is_witness(state, all_stopped, limits):
            continue
        size = abs(state[_VALUE])
        patience = max(limits[_LEAST_HOLD], _MISSED_CHANGES / state[_CHANGES])
        is_new = min(abs(size - first), abs(size - second)) > 1e-9 * size
        if is_new and clock - state[_CHANGED_AT] > patience:
            count, first, second = count + 1, size, first
            if count >= needed:
                return True
    return False


@compiled
def _blank(
    since: float, first: int, last: int, is_open: Array, columns: Array, cells: Array
) -> None:
    for column in range(len(columns)):
        row = last if columns[column, _CHANGED_ROW] == since else -1
        while row >= first and is_open[row] and not np.isnan(cells[row, column]):
            cells[row, column] = np.nan
            row -= 1


@compiled
def _mark(
    stamps: Array,
    channels: Array,
    poses: Array,
    is_open: Array,
    flags: Array,
    start: int,
    limits: Array,
    whole: Array,
    columns: Array,
    last_pose: Array,
    cells: Array,
) -> int:
    """Flag frozen rows, of which those before `start` were seen before. Count the decided ones.

    With `cells`, a freeze of only some columns makes those NaN there, and flags nothing.
    """
    origin = whole[_SEEN] - start
    decided = marked_from = marked_to = 0
    for row in range(start, len(stamps)):
        seen = origin + row
        if seen:
            whole[_CLOCK] += min(max(stamps[row] - whole[_STAMP], 0), limits[_LEAST_HOLD] * SECOND)
        whole[_STAMP], clock = stamps[row], whole[_CLOCK] / SECOND
        changed = _note(channels[row], seen, clock, limits[_SPAN], columns)
        moved = changed > 0
        for part in range(poses.shape[1]):
            moved = moved or poses[row, part] != last_pose[part]
            last_pose[part] = poses[row, part]
        if moved:
            whole[_MOVED_ROW] = seen
        decided, frozen_since = row + 1, float(seen)
        for column in range(len(columns) if len(columns) - changed > 1 else 0):
            since = columns[column, _CHANGED_ROW]
            all_stopped = since == whole[_MOVED_ROW]
            if since >= frozen_since or not _is_witness(columns[column], all_stopped, limits):
                continue
            if _stopped_together(since, clock, all_stopped, limits, columns):
                frozen_since = since
            elif _stopped_together(since, math.inf, all_stopped, limits, columns):
                decided = min(decided, max(int(since) + 1 - origin, 0))
        first = max(int(frozen_since) + 1 - origin, 0)
        if frozen_since < seen and len(cells) and frozen_since != whole[_MOVED_ROW]:
            _blank(frozen_since, first, row, is_open, columns, cells)
        elif frozen_since < seen:
            for earlier in range(marked_to if marked_from <= first < marked_to else first, row + 1):
                if is_open[earlier] and flags[earlier] != INVALID:
                    flags[earlier] = FROZEN
            marked_from, marked_to = first, row + 1
            for column in range(len(columns)):
                columns[column, _STUCK] = columns[column, _CHANGED_ROW] == frozen_since
    whole[_SEEN] = origin + len(stamps)
    return decided


def zero_for_nan(table: Array) -> Array:
    unknown = np.isnan(table)
    return np.where(unknown, 0.0, table) if np.count_nonzero(unknown) else table


class FreezeFinder:
    def __init__(self, source: Source, roles: Sequence[Role] = ()) -> None:
        """With the roles of its channels, it knows a free fall from a freeze."""
        self._names = source.sampled_channels
        rate, size = source.rate or 1.0, len(self._names)
        lively = min(_LIVELY, 0.6 * rate)
        # A battery's two numbers stand still together whenever its load is steady.
        if_all = 2 if source.kind.has_pose or (size <= 2 and not source.tolerant) else _ENOUGH
        self._tolerant = source.tolerant
        self._by_column = source.tolerant and source.optional and not source.topic
        span = max(_MEMORY, 10 / rate)
        self._limits = np.array([source.max_gap, lively, min(_NOISY, 0.25 * rate), span, if_all])
        self._whole = np.zeros(4, np.int64)
        self._columns = np.zeros((size, 9))
        # Lively until shown otherwise, or a source that is frozen from the start would pass.
        self._columns[:, _VALUE], self._columns[:, _CHANGES] = np.nan, lively
        self._last_pose = np.zeros(8)
        self._falls = FallFinder(roles) if roles else None
        self._falling: Array = np.empty(0, bool)  # of the rows that are not decided

    @property
    def stuck(self) -> list[str]:
        """The channels of the latest freeze."""
        return [name for name, flag in zip(self._names, self._columns[:, _STUCK]) if flag]

    def mark(
        self, stamps: Array, channels: Array, poses: Array, is_open: Array, flags: Array, start: int
    ) -> int:
        """Set flags to FROZEN, and say how many rows are decided.

        The rest may be the start of a freeze. Give them again, before the new rows at `start`.
        """
        if self._falls:
            new = self._falls.falling(stamps[start:], channels[start:])
            self._falling = np.concatenate([self._falling[:start], new]) if start else new
            is_open = is_open & ~self._falling
        cells = channels if self._by_column else np.empty((0, 0))
        if self._tolerant:  # An unknown value reads zero, which is no witness.
            channels, poses = zero_for_nan(channels), zero_for_nan(poses)
        decided = _mark(
            as_compiled_type(stamps, np.int64),
            as_floats(channels),
            as_floats(poses),
            is_open,
            flags,
            start,
            self._limits,
            self._whole,
            self._columns,
            self._last_pose,
            cells,
        )
        self._falling = self._falling[decided:]
        return decided
