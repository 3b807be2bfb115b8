"""One topic's clock steps while the others' go on: put the topics back on the lead's clock.

A step is a jump of the stamps that the times of receipt do not share. It is undone only where that
brings the topic nearer to the lead, so a time sync that mends a wrong clock is welcome. Ordinary
delays, holes and the speed of a replay move no stamp.
"""

from collections import deque

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type
from okpca_ros.core.jit import compiled
from okpca_ros.signals.guards.stamp_wraps import WRAP
from okpca_ros.signals.samples import SECOND, Samples
from okpca_ros.signals.sources import Source

_LEAST_STEP = 0.08 * SECOND  # less than a bin does no harm
_LEAST_UNSEEN_STEP = 0.5 * SECOND  # between two messages of a topic published on change
_TOGETHER = 3 * SECOND // 10  # Steps this near in time are one step of all clocks.
_HEAD_START = SECOND // 20  # A message may come this far ahead of the lead without waiting.
_LONGEST_PAUSE = 86_400 * SECOND
_LEAD_MEMORY = 2000  # samples
_MAX_WAITING = 20_000

# What is known at each sample. An offset is the stamp less the time of receipt.
_SIZE, _OFFSET, _TOTAL, _NOISE = range(4)
_SEEN, _STAMP, _RECEIVED, _MEAN, _SUSPECT = 0, 4, 5, 6, 7
_BEGUN, _LEAD_TOTAL, _WRAPS, _SHIFT, _HORIZON = range(5)


@compiled
def _find_steps(
    stamps: Array, received: Array, period: float, held: bool, state: Array, out: Array
) -> None:
    """A streaming topic's step counts from its second sample, as one may be a stray."""
    for row in range(len(stamps)):
        stamp, receipt = float(stamps[row]), float(received[row])
        offset, interval = stamp - receipt, stamp - state[_STAMP]
        size, beyond = offset - state[_OFFSET], interval - period
        if not state[_SEEN]:
            state[_SEEN], state[_MEAN], size = 1.0, offset, 0.0
        shown = period > 0 and abs(size) > _LEAST_STEP and size * beyond > 0
        jumped = shown or (held and abs(size) > _LEAST_UNSEEN_STEP)
        jumped = jumped and abs(beyond) > _LEAST_STEP and interval != 0
        jumped = jumped and receipt > state[_RECEIVED]
        confirmed = held or abs(size - state[_SUSPECT]) < abs(size) / 2
        state[_SUSPECT] = size if jumped and not confirmed else 0.0
        step = size if jumped and confirmed else 0.0
        if not state[_SUSPECT] and interval != 0:
            state[_STAMP], state[_RECEIVED], state[_OFFSET] = stamp, receipt, offset
            state[_TOTAL] += step
            state[_MEAN] += step
            stray = min(max(offset - state[_MEAN], -10.0 * SECOND), 10.0 * SECOND)
            state[_MEAN] = offset - 0.98 * stray
            state[_NOISE] += 0.02 * (abs(stray) - state[_NOISE])
        out[row, _SIZE] = step
        for part in (_OFFSET, _TOTAL, _NOISE):
            out[row, part] = state[part]


@compiled
def _follow(
    stamps: Array,
    received: Array,
    steps: Array,
    overdue: int,
    lead_received: Array,
    lead: Array,
    state: Array,
    out: Array,
) -> int:
    """Move stamps until one must wait for the lead. Zero each step that was not undone."""
    for row in range(len(stamps)):
        until = received[row] + (_TOGETHER if steps[row] else -_HEAD_START)
        if 0 < state[_HORIZON] - until <= _TOGETHER + _HEAD_START:
            until = int(state[_HORIZON])
        if row >= overdue and (not len(lead) or until > lead_received[-1]):
            return row
        before = shift = state[_SHIFT]
        if len(lead):
            then = lead[max(np.searchsorted(lead_received, until) - 1, 0)]
            skew = float(stamps[row]) - float(received[row]) - then[_OFFSET]
            if not state[_BEGUN]:  # Its stamps may have wrapped before the recording began.
                wraps = np.rint(-skew / WRAP)
                fits = abs(wraps) <= 24 and abs(skew + wraps * WRAP) < SECOND
                state[_BEGUN], state[_WRAPS] = 1.0, wraps * WRAP if fits else 0.0
            skew += state[_WRAPS]
            change = then[_TOTAL] - state[_LEAD_TOTAL] - steps[row]
            nearer = abs(skew + shift + change) < abs(skew + shift) - abs(change) / 2
            if nearer and abs(change) > _LEAST_STEP + 3 * then[_NOISE]:
                shift += change
            if not _LEAST_STEP < abs(shift) < 4e18 or 2 * abs(skew) < abs(skew + shift):
                shift = 0.0
            state[_LEAD_TOTAL], state[_SHIFT], state[_HORIZON] = then[_TOTAL], shift, until
        if shift == before:
            steps[row] = 0.0
        out[row] = stamps[row] + int(shift) + int(state[_WRAPS])
    return len(stamps)


class _StepFinder:
    def __init__(self, source: Source) -> None:
        self._period = SECOND / source.rate if source.rate else 0.0
        self._held = source.held
        self._state = np.zeros(8)

    @property
    def undecided(self) -> bool:
        return bool(self._state[_SUSPECT])

    def push(self, samples: Samples) -> Array:
        out = np.empty((len(samples), 4))
        stamps = as_compiled_type(samples.stamps, np.int64)
        received = as_compiled_type(samples.received, np.int64)
        _find_steps(stamps, received, self._period, self._held, self._state, out)
        return out


def _since_reset(received: Array) -> int:
    """Where the times of receipt last went back, as simulated time does."""
    resets = np.flatnonzero(received[1:] < received[:-1] - SECOND)
    return int(resets[-1]) + 1 if len(resets) else 0


class _Follower:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.state = np.zeros(5)
        self._finder = _StepFinder(source)
        self._waiting: Samples | None = None
        self._steps: Array = np.empty(0)

    def push(
        self, new: Samples | None, lead_received: Array, lead: Array, final: bool
    ) -> tuple[Samples | None, Array]:
        """The samples that need wait no longer, and the stamps at which a step was undone."""
        samples, steps = self._waiting, self._steps
        if new:
            found = self._finder.push(new)[:, _SIZE]
            samples = Samples.concatenate([samples, new]) if samples else new
            steps = np.concatenate([steps, found])
            if not self.source.held and found.any():
                start = max(len(steps) - len(found), 1)
                steps[start - 1 : -1], steps[-1] = steps[start:] + 0.0, 0.0
        if not samples:
            return None, steps
        count = len(samples) - (self._finder.undecided and not final)
        stamps, received = (
            as_compiled_type(t, np.int64) for t in (samples.stamps, samples.received)
        )
        overdue = count if final else max(count - _MAX_WAITING, _since_reset(received))
        out = np.empty(count, np.int64)
        done = _follow(
            stamps[:count], received, steps, overdue, lead_received, lead, self.state, out
        )
        self._waiting, self._steps = samples[done:], steps[done:]
        moved = Samples(out[:done], received[:done], samples.values[:done])
        return moved, moved.stamps[steps[:done] != 0]


class ClockAligner:
    def __init__(self, sources: tuple[Source, ...]) -> None:
        self.undone = 0  # steps of the other topics' clocks
        self.seams: deque[int] = deque(maxlen=100)  # the stamps at which they were undone
        self.lead_steps: deque[tuple[int, int]] = deque(maxlen=100)  # the stamp after; the size
        self._lead = sources[0]
        self._finder = _StepFinder(self._lead)
        self._followers = [_Follower(source) for source in sources[1:]]
        self._received: Array = np.empty(0, np.int64)
        self._known: Array = np.empty((0, 4))

    def leap(self, before: int, after: int) -> int:
        """How much of the time between two of the lead's stamps is only its clock stepping on."""
        size = sum(size for stamp, size in self.lead_steps if size > 0 and before < stamp <= after)
        unexplained = after - before - size  # The clock of receipt may have been set as well.
        return size if 0 <= unexplained < _LONGEST_PAUSE else after - before - 1

    def notes(self) -> list[str]:
        shifts = {f.source.label: f.state[_SHIFT] for f in self._followers if f.state[_SHIFT]}
        own = sum(size for _, size in self.lead_steps)
        left = [label for label, shift in shifts.items() if abs(shift - own) < abs(own) / 2]
        steps = [(self._lead.label, own, ", ".join(left))] if left else []
        steps += [(name, -shifts[name], self._lead.label) for name in shifts if name not in left]
        return [
            f"the clock of {label} stepped {size / SECOND:+.2f} s against {others}: "
            "they were aligned again by their times of receipt"
            for label, size, others in steps
        ]

    def push(self, chunk: dict[str, Samples], final: bool) -> dict[str, Samples]:
        aligned = {}
        if lead := chunk.get(self._lead.topic):
            aligned[self._lead.topic] = lead
            self._note_lead(lead)
        for follower in self._followers:
            topic = follower.source.topic
            samples, seams = follower.push(chunk.get(topic), self._received, self._known, final)
            if samples:
                aligned[topic] = samples
                self.undone += len(seams)
                self.seams.extend(seams.tolist())
        return aligned

    def _note_lead(self, lead: Samples) -> None:
        known = self._finder.push(lead)
        for row in known[:, _SIZE].nonzero()[0].tolist():
            self.lead_steps.append((int(lead.stamps[row]), int(known[row, _SIZE])))
        if self._followers:
            received = np.concatenate([self._received[-_LEAD_MEMORY:], lead.received])
            start = _since_reset(received)
            self._received = np.maximum.accumulate(received[start:])
            self._known = np.concatenate([self._known[-_LEAD_MEMORY:], known])[start:]
