"""Streams that the bins go on without."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.binning import Binner
from okpca_ros.signals.cleaning import Cleaner
from okpca_ros.signals.samples import SECOND, Bins, Samples

_PATIENCE = 1.0  # s to wait, in flight, for a stream that may have stopped
_ALONE = 2 * SECOND  # How long a new run of its clock waits for the lead's clock to jump as well.


class OptionalStream:
    """Keeps one topic's bins until the lead's bins with the same indices come by."""

    def __init__(self, cleaner: Cleaner, step: int) -> None:
        self.cleaner = cleaner
        self._binner = Binner(cleaner.source, step, cleaner.roles)
        self._step = step
        self._patience = round(max(_PATIENCE, cleaner.source.max_gap) * SECOND / step)
        self._runs: list[Bins] = []  # A new one starts wherever the clock goes back.
        self._given_up: int | None = None  # the latest bin that went on without it

    @property
    def patience(self) -> int:
        """How many bins may wait for it in flight: none, once it has stopped."""
        return self._patience if self._given_up is None else 0

    def push(self, samples: Samples | None, final: bool) -> None:
        bins, runs = self._binner.push(self.cleaner.clean(samples, final)), self._runs
        if not len(bins):
            return
        if self._given_up is not None and bins.index[-1] > self._given_up - self._patience:
            self._given_up = None
        jumps = (bins.index[1:] <= bins.index[:-1]).nonzero()[0] + 1
        for start, stop in zip([0, *jumps], [*jumps, len(bins)]):
            run = bins[start:stop] if len(jumps) else bins
            if runs and run.index[0] > runs[-1].index[-1]:
                runs[-1] = Bins.concatenate([runs[-1], run])
            else:
                runs.append(run)

    def restart(self, first: Bins) -> None:
        """The lead's clock has jumped back to this bin: forget the run that was left behind."""
        runs, self._given_up = self._runs, None
        if len(runs) > 1 or (runs and self._is_left_behind(runs[0], first)):
            del runs[0]

    def _is_left_behind(self, run: Bins, first: Bins) -> bool:
        return bool(run.index[0] > first.index[0] + SECOND // self._step)

    def before_resync(self, bins: Bins) -> int:
        """How many of these bins came before its clock alone was set back, as a time sync does."""
        runs = self._runs
        while len(runs) > 1 and runs[1].received[0] > runs[0].received[-1]:
            later = (bins.received > runs[1].received[0] + _ALONE).nonzero()[0]
            if not len(later) or later[0]:
                return int(later[0]) if len(later) else len(bins)
            del runs[0]
        return len(bins)

    def settled(self, bins: Bins) -> int:
        """How many of these bins, of one run of the clock, no later message can change."""
        if len(self._runs) != 1:
            return len(bins) if self._runs else 0
        run = self._runs[0]
        # Stamps far ahead of the lead's show nothing until the receipts have come as far.
        passed = (bins.index <= run.index[-1]) & (
            (bins.index >= run.index[0]) | (bins.received <= run.received[-1] + _ALONE)
        )
        return len(bins) if passed.all() else int(passed.argmin())

    def take(self, bins: Bins) -> tuple["Array | slice", Bins]:
        """The places among these bins for which it has one, and its own bins for them."""
        runs, count = self._runs, len(bins)
        if not runs or (len(runs) == 1 and runs[0].index[-1] < bins.index[-1]):
            self._given_up = int(bins.index[-1])
        if not runs:
            return slice(0), Bins.empty()
        run = runs[0]
        rows = np.minimum(np.searchsorted(run.index, bins.index), len(run) - 1)
        found = run.index[rows] == bins.index
        runs[0] = run[rows[-1] :]
        if np.count_nonzero(found) == count:
            return slice(count), run[rows]
        return found, run[rows[found]]

    def keep_latest(self, count: int) -> None:
        """Bound the memory while no bins of the lead come to use these."""
        if len(self._runs) > 2 or (self._runs and len(self._runs[-1]) > count):
            self._runs = [run[-count:] for run in self._runs[-2:]]
