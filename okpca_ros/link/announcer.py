"""What the pilot is told, and when."""

import math
import re
import unicodedata
from collections.abc import Callable

from okpca_ros.detection.alarms import ERROR, STALE, Diagnosis
from okpca_ros.workflows.results.status import NO_DATA, Status

# Of MAV_SEVERITY. QGroundControl speaks NOTICE and above, and Mission Planner WARNING and above.
CRITICAL, WARNING, NOTICE = 2, 4, 5
LONGEST_TEXT = 50
_REPEAT = 10.5  # s, so that even after a radio's uneven delays there are ten between two
_SILENT = 1.0  # s of STALE for lack of data, before the pilot is told
_STUCK = 10.0  # s of STALE for other reasons: longer than a warm-up, or the wait after a touchdown
_BLIND_REPEAT, _BLIND_TIMES = 30.0, 3  # s; it may have landed unseen, so this must end


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text.replace("°", " deg").replace("µ", "u"))
    return " ".join(text.encode("ascii", "ignore").decode().split())


def announcement(diagnosis: Diagnosis) -> str:
    """The most that fits one STATUSTEXT, with the part first, and never cut within a number."""
    part, finding, advice = map(_plain, diagnosis[:3])
    choices = (
        finding if finding.startswith(f"{part} ") else f"{part}: {finding}",
        f"{part} fault: {advice}",
        f"{part} fault: {re.split('[,;:]| and | for ', advice)[0]}",
        f"{part} fault",
    )
    return next((text for text in choices if len(text) <= LONGEST_TEXT), part[:LONGEST_TEXT])


class Announcer:
    def __init__(self, say: Callable[[int, str], bool]) -> None:
        """`say` takes a severity and a text, and tells whether it could be sent."""
        self._say = say
        self._told: dict[str, float] = {}  # when each part was last announced
        self._alarm_told_at = -math.inf  # for the alarm that holds
        self._stale_since: float | None = None  # in flight
        self._blind_told_at = -math.inf
        self._blind_count = 0  # since it last judged

    def hear(self, status: Status, flying: bool, now: float) -> None:
        """Call it for each new status, and often while one lasts."""
        if status.level == STALE:
            self._hear_stale(status.reason, flying, now)
            return
        if status.level == ERROR:
            self._hear_fault(status.diagnosis, now)
        else:
            self._alarm_told_at = -math.inf
            if self._blind_count:
                self._say(NOTICE, "okpca is watching again")
        self._stale_since, self._blind_count = None, 0

    def stop(self, flying: bool) -> None:
        if flying and not self._blind_count:
            self._say(WARNING, "okpca is blind: it was stopped")

    def _hear_fault(self, diagnosis: Diagnosis, now: float) -> None:
        last = max(self._alarm_told_at, self._told.get(diagnosis.part, -math.inf))
        if now - last >= _REPEAT and self._say(CRITICAL, announcement(diagnosis)):
            self._alarm_told_at = self._told[diagnosis.part] = now

    def _hear_stale(self, reason: str, flying: bool, now: float) -> None:
        if not flying:
            self._stale_since, self._blind_count = None, 0
            return
        if self._stale_since is None:
            self._stale_since = now
        silent = reason.startswith(NO_DATA)
        lasted = now - self._stale_since >= (_SILENT if silent else _STUCK)
        rested = now - self._blind_told_at >= (_BLIND_REPEAT if self._blind_count else _REPEAT)
        text = f"okpca is blind: {'no data' if silent else 'it cannot judge this data'}"
        if lasted and rested and self._blind_count < _BLIND_TIMES and self._say(WARNING, text):
            self._blind_told_at, self._blind_count = now, self._blind_count + 1
