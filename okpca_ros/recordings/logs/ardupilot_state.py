"""Whether an ArduPilot vehicle is armed and has landed, which its logs tell in several ways."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import Table
from okpca_ros.signals.samples import SECOND

FLIGHT = "FLIGHT"
Reports = list[tuple[Array, Array]]  # stamps, and whether the flag is set from then on
_SHORTEST_FLIGHT = 2 * SECOND  # ArduCopter needs a second to detect a landing.


def _flew_until(landing: int, start: int, armed: "tuple[Array, Array] | None") -> bool:
    """Whether a log's first "landed" ends a flight. It is also said once at boot."""
    before = landing - _SHORTEST_FLIGHT
    if before < start or armed is None:
        return before >= start
    stamps, values = armed
    return bool(values[np.searchsorted(stamps, before, side="right") - 1])


def flight_table(start: int, flags: dict[str, Reports], events: bool) -> dict[str, Table]:
    """A row at the start, and one for each change. An event implies the opposite before it."""
    changes: dict[str, tuple[Array, Array]] = {}
    for name, reports in sorted(flags.items()):
        if any(len(stamps) for stamps, _ in reports):
            stamps, values = map(np.concatenate, zip(*reports, strict=True))
            order = np.argsort(stamps, kind="stable")
            stamps, values = np.maximum(stamps[order], start), values[order].astype(bool)
            changed = events
            if events and name == "landed" and values[0]:
                changed = _flew_until(int(stamps[0]), start, changes.get("armed"))
            values = np.concatenate([[values[0] != changed], values])
            news = np.concatenate([[True], values[1:] != values[:-1]])
            changes[name] = np.concatenate([[start], stamps])[news], values[news]
    if not changes:
        return {}
    times = np.unique(np.concatenate([stamps for stamps, _ in changes.values()]))
    columns = {
        name: values[np.searchsorted(stamps, times, side="right") - 1].astype(np.uint8)
        for name, (stamps, values) in changes.items()
    }
    return {FLIGHT: Table(times, columns)}
