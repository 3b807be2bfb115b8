"""Scores to alarms. An alarm rises after a few scores over the limit and clears far more slowly."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array

OK, WARN, ERROR, STALE = range(4)  # the levels of diagnostic_msgs/DiagnosticStatus
LEVEL_NAMES = ("OK", "WARN", "ERROR", "STALE")
LIMIT = 1.0
_NAMED_CHANNELS = 3


@dataclass(frozen=True)
class Debounce:
    """Lengths are in verdicts."""

    raise_after: int = 3
    clear_after: int = 50
    clear_below: float = 0.8


class Diagnosis(NamedTuple):
    part: str = ""
    finding: str = ""
    advice: str = ""
    column: int = -1  # the indicator behind it


@dataclass
class Alarm:
    start: float
    end: float  # the last verdict so far, until it is cleared
    peak_score: float
    blame: Array  # for each channel, summed over the verdicts above the limit
    cleared: bool = False
    diagnosis: Diagnosis = field(default_factory=Diagnosis)  # empty if the model knows no parts


def suspects(blame: Array, channels: tuple[str, ...]) -> list[str]:
    return [channels[c] for c in np.argsort(-blame, kind="stable")[:_NAMED_CHANNELS]]


class AlarmLogic:
    """An alarm outlasts any stretch that cannot be judged: only healthy scores clear it."""

    def __init__(self, debounce: Debounce, remembered: int | None = None) -> None:
        self.alarms: deque[Alarm] = deque(maxlen=remembered)
        self.active: Alarm | None = None
        self._debounce = debounce
        self._over = self._under = 0
        self._blame: Array = np.zeros(1)
        self.diagnosis = Diagnosis()  # like `blame`

    @property
    def blame(self) -> Array:
        """The evidence so far, in an alarm or on the way to one."""
        return self._blame

    def interrupt(self) -> None:
        self._over = self._under = 0

    def update(self, times: Array, scores: Array, blame_for: Callable[[Array], Array]) -> Array:
        """Give each verdict its level. `blame_for` gives the blame of the rows asked for."""
        levels = np.zeros(len(scores), np.int8)
        over = scores > LIMIT
        if not over.any() and not self.active:
            self._over = 0
            return levels
        blames = iter(blame_for(np.flatnonzero(over)) if over.any() else ())
        for row, (time, score) in enumerate(zip(times.tolist(), scores.tolist(), strict=True)):
            self._hear(score, blames)
            self._under = self._under + 1 if score <= self._debounce.clear_below else 0
            if not self.active and self._over >= self._debounce.raise_after:
                self._raise(time, score)
            self._extend(time, score)
            if self._under >= self._debounce.clear_after:
                self.clear()
            levels[row] = ERROR if self.active else WARN if self._over else OK
        return levels

    def record(
        self, times: Array, scores: Array, levels: Array, blame_for: Callable[[Array], Array]
    ) -> None:
        """Keep the accounts of verdicts whose levels were decided elsewhere."""
        if not self.active and not np.count_nonzero(levels):
            self._over = 0
            return
        over = np.flatnonzero(scores > LIMIT)
        blames = iter(blame_for(over) if len(over) else ())
        for time, score, level in zip(times.tolist(), scores.tolist(), levels.tolist()):
            self._hear(score, blames)
            self.note(time, score, level)

    def suspect(self, blame: Array, diagnosis: Diagnosis) -> None:
        self._blame, self.diagnosis = blame, diagnosis

    def note(self, time: float, score: float, level: int) -> None:
        """Take in one verdict whose level was decided elsewhere."""
        if level == ERROR and not self.active:
            self._raise(time, score)
        self._extend(time, score)
        if level != ERROR:
            self.clear()

    def clear(self) -> None:
        if self.active:
            self.active.cleared, self.active = True, None

    def _hear(self, score: float, blames: Iterator[Array]) -> None:
        if score > LIMIT:
            earlier = self._blame if self._over or self.active else np.zeros(1)
            self._blame = earlier + next(blames)
        self._over = self._over + 1 if score > LIMIT else 0

    def _raise(self, time: float, score: float) -> None:
        self.active = Alarm(time, time, score, self._blame)
        self.alarms.append(self.active)

    def _extend(self, time: float, score: float) -> None:
        if alarm := self.active:
            alarm.end, alarm.blame, alarm.diagnosis = time, self._blame, self.diagnosis
            alarm.peak_score = max(alarm.peak_score, score)


def count_alarms(segments: list[Array]) -> int:
    """The alarms that these stretches of scores raise, each taken by itself."""
    count = 0
    for scores in segments:
        logic = AlarmLogic(Debounce())
        logic.update(scores, scores, lambda rows: np.zeros((len(rows), 1)))
        count += len(logic.alarms)
    return count
