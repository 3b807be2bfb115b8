"""ArduPilot's own warnings in the corpus's logs, counted by the same onsets and deadlines."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from pymavlink import mavutil

from benchmarks.counting import count_text
from benchmarks.output import chosen, note, table
from benchmarks.real.sets import SETS, SIMULATED_FIRMWARE

_LOGGED = ("octocopter", "crash_1", "crash_2", "crash_3", "phoenix", *SIMULATED_FIRMWARE)
# The subsystems of ERR that tell of the vehicle's health, and not of its radio, fence or mission.
_SUBSYSTEMS = {
    3: "compass",
    6: "battery failsafe",
    7: "GPS failsafe",
    11: "GPS",
    12: "crash check",
    16: "EKF check",
    17: "EKF failsafe",
    18: "barometer",
    24: "EKF lane switch",
    25: "thrust loss",
    26: "sensor failsafe",
    29: "vibration failsafe",
}
_TEXTS = re.compile(
    "vibration compensation on|gps glitch(?! cleared)|ekf variance|thrust loss|yaw imbalance|crash"
    "|lane switch|primary changed|yaw reset|mag anomaly|unhealthy|(ekf|battery) failsafe(?! cl)",
    re.IGNORECASE,
)


def _seconds(attitude: Any) -> float:
    fields = attitude.to_dict()
    if "TimeUS" in fields:
        return float(fields["TimeUS"] / 1e6)
    return float(fields.get("TimeMS", fields.get("time_boot_ms")) / 1e3)


def _warning(message: Any) -> str:
    if message.get_type() == "ERR":
        return _SUBSYSTEMS.get(message.Subsys, "") if message.ECode else ""
    text = message.Message if message.get_type() == "MSG" else message.text
    match = _TEXTS.search(text)
    return match[0] if match and not text.startswith("PreArm") else ""


def warnings(recording: Path) -> Iterator[tuple[float, str]]:
    """Each has the time of the attitude before it, as old logs and telemetry stamp none."""
    path, _, span = str(recording).partition("@")
    start, _, end = span.partition(":")
    first, now = None, 0.0
    with closing(mavutil.mavlink_connection(path)) as log:
        while message := log.recv_match(type=["ATT", "ATTITUDE", "ERR", "MSG", "STATUSTEXT"]):
            if message.get_type().startswith("ATT"):
                first = _seconds(message) if first is None else first
                now = _seconds(message) - first
            elif float(start or 0) <= now < float(end or math.inf) and (text := _warning(message)):
                yield now - float(start or 0), text


def _row(name: str) -> list[str]:
    note(name)
    found, false, remarks = [], [], Counter[str]()
    for case in SETS[name]()[-1].cases:
        assert isinstance(case.flight, Path)
        given = list(warnings(case.flight))
        early = sorted({text for time, text in given if time < case.onset})
        if case.onset:
            false.append(bool(early))
            remarks.update(f"healthy: {text}" for text in early)
        if case.fault:
            later = [(time, text) for time, text in given if time >= case.onset]
            found.append(any(case.finds(time) for time, _ in later))
            for time, text in later[:1]:
                remarks[f"{case.fault}: {text} after {time - case.onset:.0f} s"] += 1
    texts = "; ".join(f"{remark} ({count})" for remark, count in remarks.items())
    return [name, count_text(found), count_text(false), texts]


def main() -> None:
    rows = list(map(_row, chosen(__doc__, _LOGGED)))
    table(["Set", "Found", "Flights with a warning while healthy", "The first warnings"], rows)


if __name__ == "__main__":
    main()
