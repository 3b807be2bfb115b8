"""What a live monitor says at one moment, alike in the detector node and in `okpca watch`."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from okpca_ros.detection.alarms import (
    ERROR,
    LEVEL_NAMES,
    LIMIT,
    OK,
    STALE,
    WARN,
    Alarm,
    Diagnosis,
    suspects,
)
from okpca_ros.detection.monitor import Monitor, Verdicts
from okpca_ros.workflows.results.parts import FAULT, SOUND, UNWATCHED
from okpca_ros.workflows.scoring import diagnosis_of

NO_DATA = "no data"  # how the reason for STALE starts when messages have stopped
_STATES = {OK: SOUND, WARN: SOUND, ERROR: FAULT, STALE: UNWATCHED}
_NO_DIAGNOSIS = Diagnosis()


class PartStatus(NamedTuple):
    name: str
    level: int
    text: str
    score: float


@dataclass(frozen=True)
class Status:
    level: int = STALE
    reason: str = "starting"  # why it is stale
    suspects: tuple[str, ...] = ()  # when stale: those of a fault that has not cleared
    stamp: int = 0
    score: float = 0.0
    error: float = 0.0
    unwatched: tuple[str, ...] = ()  # the model's topics that it judges without
    diagnosis: Diagnosis = _NO_DIAGNOSIS  # of an alarm that holds, or of one that may come
    part_scores: tuple[tuple[str, float], ...] = ()  # NaN for a part that was not judged
    unfamiliar: tuple[str, ...] = ()  # the reasons
    time: float | None = None  # of the verdict, in seconds from the first sample

    @property
    def text(self) -> str:
        if self.unwatched:
            return f"{self._verdict}; not watching {', '.join(self.unwatched)}"
        return self._verdict

    @property
    def _verdict(self) -> str:
        if self.level == OK:
            return "healthy"
        # A model that knows no parts names channels.
        found = self.diagnosis.finding if self.part_scores else ", ".join(self.suspects)
        if self.level == ERROR:
            advice = f"; {self.diagnosis.advice}" if self.part_scores else ""
            return f"fault: {found}{advice}"
        if self.level == STALE:
            earlier = f"; a fault was confirmed before this: {found}" if found else ""
            return self.reason + earlier
        if self.unfamiliar and not found:
            return f"unfamiliar flight: {'; '.join(self.unfamiliar)}"
        return f"over the limit, unconfirmed: {found}"

    @property
    def parts(self) -> list[PartStatus]:
        return [
            PartStatus(name, *self._of_part(name, score), score) for name, score in self.part_scores
        ]

    @property
    def states(self) -> dict[str, str]:
        """Each part is ok, fault or unwatched."""
        return {name: _STATES[self._of_part(name, score)[0]] for name, score in self.part_scores}

    def summary(self) -> dict[str, Any]:
        """What `okpca watch --json` prints."""
        return {
            "level": LEVEL_NAMES[self.level],
            "part": self.diagnosis.part,
            "message": self.text,
            "finding": self.diagnosis.finding,
            "advice": self.diagnosis.advice,
            "time": None if self.time is None else round(self.time, 3),
            "score": None if self.level == STALE else self.score,
            "parts": self.states,
            "unfamiliar": list(self.unfamiliar),
            "unwatched": list(self.unwatched),
        }

    def _of_part(self, name: str, score: float) -> tuple[int, str]:
        named = self.diagnosis.part
        if name == named:
            return self.level, self._verdict
        if self.level == STALE:
            return STALE, self.reason
        if math.isnan(score):
            return STALE, "not watched: the data that it needs is absent"
        if score <= LIMIT:
            return OK, "healthy"
        if self.level == ERROR:
            return ERROR, f"over the limit too, though the alarm names {named}"
        return WARN, "over the limit, unconfirmed"


def _blame(monitor: Monitor, alarm: Alarm) -> tuple[tuple[str, ...], Diagnosis]:
    channels = monitor.model.inputs.channels
    return tuple(suspects(alarm.blame, channels)), diagnosis_of(alarm, channels)


def _alarm_at(monitor: Monitor, time: float) -> Alarm:
    """It may have cleared, or another have risen, later in the same batch of verdicts."""
    alarms = monitor.logic.alarms
    return next((alarm for alarm in reversed(alarms) if alarm.start <= time), alarms[-1])


def statuses_of(monitor: Monitor, verdicts: Verdicts) -> list[Status]:
    """One for each of the verdicts that the monitor has just given."""
    statuses, logic = [], monitor.logic
    columns = (verdicts.levels, verdicts.stamps, verdicts.times, verdicts.scores, verdicts.errors)
    rows = zip(*(c.tolist() for c in (*columns, verdicts.part_scores, verdicts.unfamiliar)))
    for level, stamp, time, score, error, part_scores, unfamiliar in rows:
        channels: tuple[str, ...] = ()
        diagnosis = _NO_DIAGNOSIS
        if level == ERROR and logic.alarms:
            channels, diagnosis = _blame(monitor, _alarm_at(monitor, time))
        elif level != OK and (score > LIMIT or not monitor.parts):
            suspicion = Alarm(time, time, score, logic.blame, diagnosis=logic.diagnosis)
            channels, diagnosis = _blame(monitor, suspicion)
        statuses.append(
            Status(
                level,
                reason="",
                suspects=channels,
                stamp=stamp,
                score=score,
                error=error,
                diagnosis=diagnosis,
                part_scores=tuple(zip(monitor.parts, part_scores)),
                unfamiliar=tuple(why for why, holds in zip(monitor.reasons, unfamiliar) if holds),
                time=time,
            )
        )
    return statuses


def stale_status(monitor: Monitor, reason: str) -> Status:
    alarm = monitor.logic.active
    channels, diagnosis = _blame(monitor, alarm) if alarm else ((), _NO_DIAGNOSIS)
    unjudged = tuple((part, math.nan) for part in monitor.parts)
    return Status(STALE, reason, channels, diagnosis=diagnosis, part_scores=unjudged)


class FlightTracker:
    """Whether the latest data that reached a monitor's gate was inside it."""

    def __init__(self) -> None:
        self.flying = False
        self._usable = self._gated = 0.0

    def foresee(self, finished: Monitor) -> None:
        """From a copy of the monitor, which has decided the data that was still waiting."""
        if finished.gated_seconds > self._gated:
            self.flying = False

    def follow(self, monitor: Monitor) -> None:
        usable, gated = monitor.usable_seconds, monitor.gated_seconds
        if usable > self._usable:
            self.flying = gated <= self._gated
        self._usable, self._gated = usable, gated
