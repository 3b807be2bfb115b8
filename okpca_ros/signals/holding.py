"""Topics that keep their value between messages: setpoints, flags and slow sensors."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.signals import segments
from okpca_ros.signals.cleaning import Cleaner
from okpca_ros.signals.samples import SECOND, Bins, Samples

_JUMP = SECOND  # A stamp further back than this is a new run of the clock.
_ALONE = 2 * SECOND  # How long a new run waits for the lead's clock to jump as well.
_STREAK = 3  # So many short intervals in a row show a stream, which then must not stop.
# Bins to wait, in flight, for a late message.
_PATIENCE_ON_CHANGE, _PATIENCE_OPTIONAL, _PATIENCE_NEEDED = 2, 12, 20


@compiled
def _hold(stamps: Array, values: Array, starts: Array, step: int, out: Array) -> None:
    """Each bin's time-weighted mean. No bin starts before the first stamp."""
    row = 0
    for bin_ in range(len(starts)):
        reached, end = starts[bin_], starts[bin_] + step
        while reached < end:
            while row + 1 < len(stamps) and stamps[row + 1] <= reached:
                row += 1
            until = min(end, stamps[row + 1]) if row + 1 < len(stamps) else end
            for column in range(values.shape[1]):
                out[bin_, column] += values[row, column] * ((until - reached) / step)
            reached = until


class HeldTopic:
    """Keeps one topic's messages until the bins that they apply to come by.

    A row of values is the channels, whether the gate is shut, and when the row runs out.
    """

    def __init__(self, cleaner: Cleaner, step: int) -> None:
        self.cleaner = cleaner
        self.streaming = False
        self.trouble = ""
        self._step = step
        self._runs: list[Samples] = []
        self._streak = 0
        self._stopped = False

    @property
    def patience(self) -> int:
        """How many bins may wait for it in flight."""
        dispensable = self.cleaner.source.dispensable
        if not self.streaming or (dispensable and self._stopped):
            return _PATIENCE_ON_CHANGE
        return _PATIENCE_OPTIONAL if dispensable else _PATIENCE_NEEDED

    def push(self, samples: Samples) -> None:
        self._stopped = False
        rows = self.cleaner.convert(samples)
        if self.cleaner.listener and len(rows):
            self.cleaner.listener(rows)
        values = np.zeros((len(rows), rows.channels.shape[1] + 2))
        values[:, :-2], values[:, -2] = rows.channels, ~rows.open
        if rows.codes.any():
            invalid = rows.codes == segments.INVALID
            self.cleaner.counts[segments.INVALID] += int(invalid.sum())
            values[invalid, :-1] = np.nan  # What it should hold from here on is unknown.
        pending = Samples(rows.stamps, rows.received, values)
        while len(pending):
            pending = self._extend_run(pending)

    def _extend_run(self, samples: Samples) -> Samples:
        """Take samples up to the next jump of the clock, and give back the rest."""
        stamps, source = samples.stamps, self.cleaner.source
        if not self._runs or stamps[0] < self._runs[-1].stamps[-1] - _JUMP:
            self._runs.append(samples[:0])
            self._streak = 0
        run = self._runs[-1]
        latest = run.stamps[-1:] if len(run) else stamps[:1] - 1000 * SECOND
        ahead = stamps - np.maximum.accumulate(np.concatenate([latest, stamps[:-1]]))
        kept, stop = samples, len(stamps)
        if ahead.min() <= 0:
            stop = int(np.argmax(ahead < -_JUMP)) or stop
            ahead = ahead[:stop]
            self.cleaner.counts[segments.REPEATED] += int((ahead == 0).sum())
            self.cleaner.counts[segments.OUT_OF_ORDER] += int((ahead < 0).sum())
            kept, ahead = samples[:stop][ahead > 0], ahead[ahead > 0]
        if len(kept) and source.rate:
            places = np.arange(len(kept))
            pauses = np.where(ahead > source.timeout * SECOND, places, -1 - self._streak)
            streaks = places - np.maximum.accumulate(pauses)
            kept.values[:, -1] = streaks >= _STREAK
            self._streak = int(streaks[-1])
            self.streaming = self._streak >= _STREAK
        self._runs[-1] = Samples.concatenate([run, kept])
        return samples[stop:]

    def restart(self, first: Bins) -> None:
        """The lead's clock has jumped back to this bin: forget the run that was left behind."""
        start = int(first.index[0]) * self._step
        if len(self._runs) > 1 or (self._runs and self._runs[0].stamps[-1] > start + _JUMP):
            del self._runs[0]

    def settled(self, bins: Bins) -> int:
        """How many of these bins, of one run of the clock, no later message can change."""
        if len(self._runs) != 1:
            return len(bins) if self._runs else 0
        return int(np.searchsorted(bins.index, self._runs[0].stamps[-1] // self._step))

    def means(self, bins: Bins) -> Array:
        """The channels and the gate's shut share in each bin; NaN where they are unknown."""
        runs, source = self._runs, self.cleaner.source
        while len(runs) > 1 and runs[1].received[0] < bins.received[0] - _ALONE:
            if source.tolerant and runs[1].received[0] < runs[0].received[-1]:
                break  # The receipts went back too, as in a log: the lead's jump is still to come.
            del runs[0]
        out = np.full((len(bins), len(source.sampled_channels) + 2), np.nan)
        starts = bins.index * self._step
        first = int(np.searchsorted(starts, runs[0].stamps[0])) if runs else len(bins)
        if first == len(bins):
            self.trouble = f"no {source.label} message is stamped before the other topics' data"
            return out[:, :-1]
        run, starts, known = runs[0], starts[first:], out[first:]
        known[:] = 0.0
        _hold(run.stamps, run.values, starts, self._step, known)
        latest = np.searchsorted(run.stamps, starts, side="right") - 1
        overdue = starts - run.stamps[latest] > source.timeout * SECOND
        stopped = overdue & (run.values[latest, -1] > 0)
        invalid = np.isnan(known[-1, -2])
        self.trouble = self.cleaner.explain(segments.INVALID) if invalid else ""
        self._stopped = bool(stopped[-1])
        if stopped[-1]:
            self.trouble = f"{source.label} has stopped"
        known[stopped] = np.nan
        runs[0] = run[latest[-1] :]
        return out[:, :-1]

    def keep_latest(self, count: int) -> None:
        """Bound the memory while no bins come to use the messages."""
        if len(self._runs) > 2 or (self._runs and len(self._runs[-1]) > count):
            self._runs = [run[-count:] for run in self._runs[-2:]]
