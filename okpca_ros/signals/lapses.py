"""The account of which channels are NaN, and for how long in flight."""

from collections import Counter, defaultdict

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs, lapse_names

# So much goes unmentioned, as topics do not start and stop together.
_RAGGED_SECONDS, _RAGGED_BINS = 1.0, 2


class Lapses:
    """Takes bins of `Inputs.sensed`."""

    def __init__(self, inputs: Inputs) -> None:
        sensed = inputs.sensed
        self._columns: dict[str, list[int]] = defaultdict(list)
        names = (name for source in sensed.sources for name in lapse_names(source))
        flags = {name for s in inputs.sources for name in s.qualified(*s.flag_fields)}
        for column, name in enumerate(names):
            if sensed.channels[column] not in flags:  # Without a flag, its channels just count.
                self._columns[name].append(column)
        self._judged = [sensed.channels.index(name) for name in inputs.channels]
        self._step = inputs.step / SECOND
        self._bins: Counter[str] = Counter()
        self.now = tuple(source.topic for source in sensed.sources if source.missing)
        self.now = tuple(topic for topic in self.now if topic in self._columns)
        self.blind = False  # whether the latest bin had no channel to judge

    @property
    def seconds(self) -> dict[str, float]:
        counts = ((name, self._bins[name]) for name in self._columns)
        least = max(_RAGGED_SECONDS / self._step, _RAGGED_BINS)
        return {name: round(count * self._step, 3) for name, count in counts if count > least}

    def push(self, bins: Bins) -> Bins:
        """The bins that have something to judge, or are outside the gate."""
        unknown: Array = np.isnan(bins.levels)
        if not np.count_nonzero(unknown):
            self.now, self.blind = (), False
            return bins
        affected, now = set(np.flatnonzero(unknown.any(axis=0)).tolist()), []
        for name, columns in self._columns.items():
            if not affected.isdisjoint(columns):
                lapsed = np.any(unknown[:, columns], axis=1)
                self._bins[name] += int(np.count_nonzero(lapsed & bins.open))
                now += [name] if lapsed[-1] else []
        blank = unknown[:, self._judged].all(axis=1) & bins.open & bool(self._judged)
        self.now, self.blind = tuple(now), bool(blank[-1])
        return bins[~blank] if blank.any() else bins
