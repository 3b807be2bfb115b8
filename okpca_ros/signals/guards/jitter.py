"""Rows that are in order, under stamps that now and then step back a little."""

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type
from okpca_ros.core.jit import compiled
from okpca_ros.signals.samples import Samples

# ns: more than a scheduler's delays, and less than the step of two swapped rows at 50 Hz
_LARGEST_JITTER = 15_000_000


@compiled
def _hold_latest(stamps: Array, latest: int) -> None:
    for row in range(len(stamps)):
        if 0 < latest - stamps[row] < _LARGEST_JITTER:
            stamps[row] = latest
        latest = stamps[row]


class JitterRemover:
    """Gives such a row the latest stamp so far. The pipeline spreads rows that share a stamp."""

    def __init__(self) -> None:
        self._latest = 0

    def push(self, samples: Samples) -> Samples:
        stamps = samples.stamps
        if not len(stamps):
            return samples
        if stamps[0] < self._latest or (len(stamps) > 1 and (stamps[1:] < stamps[:-1]).any()):
            stamps = as_compiled_type(stamps.copy(), np.int64)
            _hold_latest(stamps, self._latest)
            samples = Samples(stamps, samples.received, samples.values)
        self._latest = int(stamps[-1])
        return samples
