"""The count of one topic's dropped samples and breaks, by their codes.

From model format 3 on, a wild sample is a spike only if the signal comes back: otherwise it began
a step. Spikes, and the freezes of an optional topic, count only in flight. On the ground it is
usual for a value to stand still, or to lie outside the range of flight.
"""

from collections import Counter

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.segments import FROZEN, SPIKE
from okpca_ros.signals.sources import Source

_MOST_UNCONFIRMED = 100_000  # bins, in which no other topic gave any


class Tally:
    def __init__(self, source: Source, step: int) -> None:
        self.counts: Counter[int] = Counter()
        self._source, self._step = source, step
        self._wild: list[int] = []  # the bins of the latest samples, if those were dropped as wild
        self._unconfirmed: Counter[tuple[int, int]] = Counter()  # by bin and code

    def add(self, stamps: Array, flags: Array, codes: Array) -> None:
        """`flags` are what the guards found, and `codes` what the segmenter made of that."""
        if not self._wild and not np.count_nonzero(codes):
            return
        if not self._source.tolerant:
            self.counts.update(codes[codes != 0].tolist())
            return
        if len(self._unconfirmed) > _MOST_UNCONFIRMED:
            self._unconfirmed.clear()
        rows = (codes != 0) | np.concatenate([[True], codes[:-1] == SPIKE])
        columns = (stamps[rows] // self._step, flags[rows], codes[rows])
        for slot, flag, code in zip(*(column.tolist() for column in columns)):
            if code == SPIKE:
                self._wild.append(slot)
                continue
            if flag != SPIKE:
                self._unconfirmed.update((each, SPIKE) for each in self._wild)
            self._wild.clear()
            if code == FROZEN and self._source.dispensable:
                self._unconfirmed[slot, code] += 1
            elif code:
                self.counts[code] += 1

    def confirm(self, bins: Bins) -> None:
        """Count what fell in those of these bins that are inside the gate."""
        if self._unconfirmed:
            flying, last = set(bins.index[bins.open].tolist()), int(bins.index[-1])
            for slot, code in [key for key in self._unconfirmed if key[0] <= last]:
                count = self._unconfirmed.pop((slot, code))
                if slot in flying:
                    self.counts[code] += count
