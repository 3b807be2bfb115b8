"""What a flight's verdicts say of each part, and where the flight was unfamiliar."""

from collections import deque
from typing import Any

import numpy as np

from okpca_ros.detection.alarms import ERROR, LIMIT
from okpca_ros.detection.monitor import Monitor, Verdicts

SOUND, FAULT, UNWATCHED = "ok", "fault", "unwatched"
_LASTING = 5.0  # s over its limit, for a part that no alarm names
_PAUSE = 1.0  # s: a shorter one does not end a stretch


class PartAccounts:
    """The same for any chunks of verdicts."""

    def __init__(self, monitor: Monitor, remembered: int | None = None) -> None:
        self._monitor = monitor
        self._seconds = self._in_alarm = 0.0
        self._unjudged, self._over = np.zeros((2, len(monitor.parts)))
        self._stretches: deque[dict[str, Any]] = deque(maxlen=remembered)
        self._latest: dict[str, dict[str, Any]] = {}  # the last stretch of each reason

    def push(self, verdicts: Verdicts) -> None:
        if not len(verdicts) or not self._monitor.parts:
            return
        seconds = verdicts.seconds
        self._seconds += len(seconds) * float(seconds[0])
        if np.count_nonzero(unknown := np.isnan(verdicts.part_scores)):
            self._unjudged += seconds @ unknown
        if not np.count_nonzero(verdicts.levels):
            return
        in_alarm = seconds * (verdicts.levels == ERROR)
        self._in_alarm += float(in_alarm.sum())
        self._over += in_alarm @ (verdicts.part_scores > LIMIT)
        for row, column in zip(*np.nonzero(verdicts.unfamiliar), strict=True):
            self._extend(self._monitor.reasons[column], float(verdicts.times[row]), seconds[row])

    def _extend(self, reason: str, time: float, step: float) -> None:
        stretch = self._latest.get(reason)
        if not stretch or time - stretch["end"] > _PAUSE + step:
            stretch = self._latest[reason] = {"start": round(time, 3), "end": 0, "reason": reason}
            self._stretches.append(stretch)
        stretch["end"] = round(time, 3)

    @property
    def unfamiliar(self) -> list[dict[str, Any]]:
        return [dict(stretch) for stretch in self._stretches]

    @property
    def parts(self) -> dict[str, str]:
        """A part is at fault if an alarm names it, or if it is over its limit for most of one."""
        named = {alarm.diagnosis.part for alarm in self._monitor.logic.alarms}
        states = {}
        for part, unjudged, over in zip(self._monitor.parts, self._unjudged, self._over):
            if part in named or over >= max(_LASTING, self._in_alarm / 2):
                states[part] = FAULT
            else:
                states[part] = SOUND if 2 * unjudged < self._seconds else UNWATCHED
        return states
