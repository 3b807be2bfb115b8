"""Which stretches of a recording have no verdict, and why.

Everything is noted by slot, the place of a stamp on the grid of bins, so chunks make no difference.
"""

from collections import Counter, defaultdict
from functools import partial
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.monitor import Monitor, Verdicts
from okpca_ros.signals import segments
from okpca_ros.signals.cleaning import Clean, Cleaner
from okpca_ros.signals.samples import SECOND, Bins

Stretch = dict[str, Any]  # start and end in seconds, a cause that is one of these, and a reason
GATE, WARM_UP, BAD_DATA = "gate", "warm_up", "bad_data"

_RAGGED = 2  # slots at the edge of a run that tell nothing
_MINOR = 0.2  # of the time of the main cause; a lesser one goes unmentioned
_BREAKS = {segments.CLOCK_JUMP: "the clock of {} jumped", segments.POSE_JUMP: "{} jumped in pose"}
_DROPS = {
    segments.INVALID: "{} is NaN, infinite or impossible",
    segments.TOO_SLOW: "{} comes slower than in training",
    segments.SPIKE: "{} has spikes",
    segments.FROZEN: "{} is frozen",
    segments.DOUBLED: "{} seems to have two publishers",
}


def _sorted(parts: list[Array]) -> Array:
    return np.unique(np.concatenate([np.empty(0, np.int64), *parts]))


def _between(slots: Array, first: int, stop: int) -> Array:
    return slots[np.searchsorted(slots, first) : np.searchsorted(slots, stop)]


class Logbook:
    """Listens to a monitor that has not been pushed yet."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._step = monitor, monitor.model.inputs.step
        self._binned = monitor.warm_up > 0  # The paper's method takes samples as they are.
        self._open: list[Array] = []
        self._closed: list[Array] = []
        self._drops: dict[str, list[Array]] = defaultdict(list)
        self._breaks: dict[str, list[Array]] = defaultdict(list)
        self._gaps: dict[str, list[Array]] = defaultdict(list)  # rows of first and last slot
        self._latest: dict[str, int] = {}
        monitor.intake.listener = self._hear_bins
        for cleaner in monitor.intake.cleaners:
            cleaner.listener = partial(self._hear_rows, cleaner)

    def _hear_bins(self, bins: Bins) -> None:
        self._note_sound(bins.index, bins.open)

    def _note_sound(self, slots: Array, is_open: Array) -> None:
        self._open.append(np.unique(slots[is_open]))
        self._closed.append(np.unique(slots[~is_open]))

    def _hear_rows(self, cleaner: Cleaner, rows: Clean) -> None:
        source, slots = cleaner.source, rows.stamps // self._step
        if source.dispensable and cleaner is not self._monitor.intake.cleaners[0]:
            return  # It costs only its own columns.
        if not self._binned:
            self._note_sound(slots[rows.codes >= 0], rows.open[rows.codes >= 0])
        for code in np.unique(rows.codes[rows.codes != 0]).tolist():
            hit = rows.codes == code
            if code in _BREAKS:
                self._breaks[_BREAKS[code].format(source.label)].append(slots[hit])
            if code == segments.INVALID:
                broken = ~np.isfinite(rows.channels) & hit[:, None]
                for column in np.flatnonzero(broken.any(axis=0)):
                    text = _DROPS[code].format(source.sampled_channels[column])
                    self._drops[text].append(np.unique(slots[broken[:, column]]))
                hit &= ~broken.any(axis=1)
            if code < 0 and hit.any():
                plain = f"{{}} was dropped ({segments.CAUSES[code].replace('_', ' ')})"
                text = _DROPS.get(code, plain).format(source.label)
                self._drops[text].append(np.unique(slots[hit]))
        stamps = rows.stamps[rows.codes != segments.OUT_OF_ORDER]
        if len(stamps):
            before = np.concatenate([[self._latest.get(source.topic, stamps[0])], stamps[:-1]])
            self._latest[source.topic] = int(stamps[-1])
            if source.rate and (late := stamps - before > source.longest_bridge * SECOND).any():
                self._gaps[source.label].append(
                    np.column_stack([before, stamps])[late] // self._step
                )

    def stretches(self, verdicts: Verdicts, seconds: float, delay: float) -> list[Stretch]:
        """`delay` is the time of the lead topic's first sample."""
        self._settle()
        step, intake = self._step / SECOND, self._monitor.intake
        origin = intake.first_stamps.get(intake.inputs.lead.topic, 0) / SECOND - delay
        # The stamp of time zero, which moves where the clock goes back.
        origins = verdicts.stamps / SECOND - verdicts.times
        origins = np.append(origins, origins[-1] if len(origins) else origin)
        starts = np.concatenate([[0.0], verdicts.times])
        ends = np.append(verdicts.times - verdicts.seconds, seconds)
        if len(verdicts) and seconds - starts[-1] < (1 + _RAGGED) * step:
            ends[-1] = starts[-1]  # The last bin is never whole.
        found = []
        for hole in np.flatnonzero(ends - starts > 1.5 * step):
            start, end, zero = float(starts[hole]), float(ends[hole]), float(origins[hole])
            parts = self._cut_at_gate(round((zero + start) / step), round((zero + end) / step))
            edges = [start, *(first * step - zero for first, _, _ in parts[1:]), end]
            for (first, stop, closed), begin, finish in zip(parts, edges, edges[1:]):
                cause, reason = self._gate() if closed else self._why(first, stop)
                times = {"start": round(begin, 3), "end": round(finish, 3)}
                found.append(times | {"cause": cause, "reason": reason})
        return found

    def _settle(self) -> None:
        self._open, self._closed = [_sorted(self._open)], [_sorted(self._closed)]
        sound = _sorted(self._open + self._closed)
        for text, parts in self._drops.items():  # What left its bin whole did no harm.
            self._drops[text] = [np.setdiff1d(_sorted(parts), sound)]
        for text, parts in self._breaks.items():
            self._breaks[text] = [_sorted(parts)]
        for label, parts in self._gaps.items():
            self._gaps[label] = [np.concatenate(parts)]

    def _cut_at_gate(self, first: int, stop: int) -> list[tuple[int, int, bool]]:
        closed = _between(self._closed[0], first, stop)
        parts, done = [], first
        for run in np.split(closed, np.flatnonzero(np.diff(closed) > 1 + _RAGGED) + 1):
            if len(run):
                begin = int(run[0]) if run[0] - done > _RAGGED else done
                if begin > done:
                    parts.append((done, begin, False))
                done = int(run[-1]) + 1 if stop - run[-1] - 1 > _RAGGED else stop
                parts.append((begin, done, True))
        return [*parts, (done, stop, False)] if done < stop else parts

    def _gate(self) -> tuple[str, str]:
        return GATE, f"outside the gate: {self._monitor.model.inputs.when}"

    def _troubles(self, first: int, stop: int) -> Counter[str]:
        """The slots lost to each."""
        lost = Counter(
            {text: len(_between(slots, first, stop)) for text, (slots,) in self._drops.items()}
        )
        intake = self._monitor.intake
        for source in [
            intake.inputs.lead,
            *(s for s in intake.inputs.present[1:] if not s.dispensable),
        ]:
            text = f"no data on {source.label}"
            for gaps in self._gaps.get(source.label, ()):
                inside = gaps[(gaps[:, 1] >= first) & (gaps[:, 1] <= stop + _RAGGED)]
                lost[text] += int((1 + inside[:, 1] - np.maximum(inside[:, 0], first)).sum())
            if source.topic not in self._latest:
                lost[text] += stop - first
                continue
            silent = [min(intake.first_stamps[source.topic] // self._step, stop) - first]
            if self._monitor.streams(source):
                silent.append(stop - max(self._latest[source.topic] // self._step, first))
            missing = stop - first - len(_between(self._open[0], first, stop))
            lost[text] += sum(count for count in silent if _RAGGED < count <= missing + _RAGGED)
        return +lost

    def _why(self, first: int, stop: int) -> tuple[str, str]:
        lost = self._troubles(first, stop)
        most = max(lost.values(), default=0)
        texts = [t for t in sorted(lost, key=lambda t: (-lost[t], t)) if lost[t] >= _MINOR * most]
        for text, (slots,) in sorted(self._breaks.items()):
            if len(_between(slots, first - _RAGGED, stop)):
                texts.append(text)
        sound = len(_between(self._open[0], first, stop))
        if texts:
            after = ", then warming up" if sound and self._binned else ""
            return BAD_DATA, "; ".join(texts[:3]) + after
        if 2 * sound < stop - first - 2 * _RAGGED:
            return BAD_DATA, "the topics have no sound data at the same stamps"
        return WARM_UP, "warming up" if self._binned else "too short a trajectory"
