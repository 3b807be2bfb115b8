"""How much of a flight gave no bins, by the times of receipt, which all topics share."""

import math

import numpy as np

from okpca_ros.signals.samples import SECOND, Bins

# Nothing for this long is the pause between two flights of one recording, or a step of the clock.
_PAUSE = 300 * SECOND


class Coverage:
    """A hole counts as flight unless the gate is shut on both sides of it."""

    def __init__(self, step: int) -> None:
        self._step = step
        self._holes = self._pauses = self._longest = 0
        self._first = self._last = Bins.empty()

    def push(self, bins: Bins) -> None:
        if not len(bins):
            return
        both = Bins.concatenate([self._last, bins])
        self._first, self._last = self._first or bins[:1], bins[-1:]
        flying = both.open[1:] | both.open[:-1]
        holes = np.diff(both.received)[flying & (np.diff(both.index) != 1)] - self._step
        self._holes += int(holes[(holes > 0) & (holes < _PAUSE)].sum())
        self._longest = max(self._longest, int(holes[holes < _PAUSE].max(initial=0)))
        self._pauses += int((holes >= _PAUSE).sum())

    def _ends(self, start: int, end: int) -> tuple[int, int]:
        """The flight that was lost before the first bin, and after the last."""
        head = max(int(self._first.received[0]) - start, 0) if self._first.open[0] else 0
        return head, max(end - int(self._last.received[0]), 0) if self._last.open[0] else 0

    def tail_seconds(self, end: int) -> float:
        """The flight that was lost at the end of a recording. Without bins, that is all of it."""
        return self._ends(0, end)[1] / SECOND if self._first else math.inf

    def longest_seconds(self, start: int, end: int) -> float:
        """The longest stretch of flight that was lost."""
        return max(self._longest, *self._ends(start, end)) / SECOND if self._first else math.inf

    def lost_seconds(self, start: int, end: int, unusable: float) -> float:
        """For a recording between these times, in which so many seconds of data gave no bins."""
        if not self._first:
            return unusable
        head, tail = self._ends(start, end)
        lost = (self._holes + min(head, _PAUSE) + min(tail, _PAUSE)) / SECOND
        return max(lost, unusable) if self._pauses or max(head, tail) > _PAUSE else lost
