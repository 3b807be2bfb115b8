"""Labelled flights, and how the alarms in them are counted."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import okpca_ros
from okpca_ros import Model, Score
from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import STALE, WARN
from okpca_ros.detection.parts.scorer import PartScorer

DEADLINE = 10.0  # s
Table = dict[str, Array]  # the time first, in seconds from 0


@dataclass(frozen=True)
class Case:
    flight: Path | Table
    fault: str = ""
    onset: float = math.inf  # s; 0 for damage that is there from take-off, which has no deadline
    part: str = ""  # that an alarm should name, if the label says
    deadline: float = DEADLINE
    copy: bool = False  # Its healthy start is that of another case, and counts there.

    def finds(self, start: float) -> bool:
        """Whether an alarm that starts then has found the fault."""
        return start >= self.onset and (self.onset == 0 or start - self.onset <= self.deadline)


class Split(NamedTuple):
    training: Sequence[Path | Table]
    cases: list[Case]


class Outcome(NamedTuple):
    case: Case
    score: Score
    take_off: float  # s: when the flight gate first opened

    @property
    def alarm(self) -> dict[str, Any] | None:
        """The one that found the fault."""
        return next((a for a in self.score.alarms if self.case.finds(a["start"])), None)


def scorer_of(model: Model) -> PartScorer:
    assert isinstance(model.scorer, PartScorer)
    return model.scorer


def outcomes(model: Model, cases: Sequence[Case], detailed: bool = False) -> Iterator[Outcome]:
    scores = okpca_ros.score_many(model, [case.flight for case in cases], detailed=detailed)
    for case, score in zip(cases, scores, strict=True):
        first_verdict = float(score.verdicts.times.min(initial=math.inf))
        yield Outcome(case, score, first_verdict - scorer_of(model).history * score.step)


@dataclass
class Tally:
    recordings: int = 0
    lost: int = 0
    false_alarms: list[str] = field(default_factory=list)  # each in words
    hours: float = 0.0  # of healthy flight that was judged
    healthy_verdicts: int = 0
    warnings: int = 0  # among those
    delays: dict[str, list[float]] = field(default_factory=dict)  # by fault; infinite if missed
    take_off_delays: list[float] = field(default_factory=list)  # of the damage that was found
    named: list[bool] = field(default_factory=list)  # for each found fault whose part is known

    def add(self, judged: Iterable[Outcome]) -> "Tally":
        for outcome in judged:
            self.recordings += 1
            self.lost += outcome.score.state == "unscored"
            if not outcome.case.copy:
                self._add_healthy_part(outcome.case.onset, outcome.score)
            if outcome.case.fault:
                self._add_fault(outcome)
        return self

    def _add_healthy_part(self, onset: float, score: Score) -> None:
        self.false_alarms += [
            f"{Path(score.recording).name} at {alarm['start']:.0f} s: {alarm['finding']}"
            for alarm in score.alarms
            if alarm["start"] < onset
        ]
        self.hours += min(score.scored_seconds, onset) / 3600
        levels = score.verdicts.levels[score.verdicts.times < onset]
        self.healthy_verdicts += int(np.count_nonzero(levels != STALE))
        self.warnings += int(np.count_nonzero(levels == WARN))

    def _add_fault(self, outcome: Outcome) -> None:
        case, alarm = outcome.case, outcome.alarm
        delay = alarm["start"] - (case.onset or outcome.take_off) if alarm else math.inf
        self.delays.setdefault(case.fault, []).append(delay)
        if alarm and case.onset == 0:
            self.take_off_delays.append(delay)
        if alarm and case.part:
            self.named.append(alarm["part"] == case.part)

    @property
    def all_delays(self) -> list[float]:
        return [delay for some in self.delays.values() for delay in some]

    @property
    def found(self) -> int:
        return int(np.isfinite(self.all_delays).sum())

    @property
    def false_text(self) -> str:
        return f"{len(self.false_alarms)} in {self.hours:.2f} h"

    @property
    def warn_text(self) -> str:
        return f"{100 * self.warnings / self.healthy_verdicts:.1f} %" if self.hours else ""

    @property
    def kinds_text(self) -> str:
        return "; ".join(f"{k} {count_text(np.isfinite(d))}" for k, d in self.delays.items())


def count_text(flags: "Sequence[bool] | Array") -> str:
    return f"{sum(flags)} of {len(flags)}" if len(flags) else ""


def delay_text(delays: Sequence[float]) -> str:
    """The median and the longest, of the faults that were found."""
    found = [delay for delay in delays if math.isfinite(delay)]
    return f"{np.median(found):.1f} s ({max(found):.1f} s)" if found else ""
