"""A flight's numbers, packed for the page's charts."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.judge import Band
from okpca_ros.report.indicators import Shown
from okpca_ros.workflows.scoring import Score

MAX_VALUES = 4_000_000  # in one page: about 20 MB, or four hours of 12 channels
_AROUND_ALARM = 15.0  # s on each side of its start that are never thinned
_WHOLE_ALARMS = 5  # in each flight


def _width(score: Score) -> int:
    verdicts = score.verdicts
    known = sum(np.isfinite(t).any(axis=0).sum() for t in (verdicts.values, verdicts.expected))
    indicators = len(score.parts) if verdicts.indicators.size else 0
    return 4 + int(known) + len(Band) * indicators


def strides(scores: Sequence[Score]) -> list[int]:
    """One row in how many each flight keeps. Short flights leave their share to long ones."""
    sizes = [len(score.verdicts) * _width(score) for score in scores]
    found, room = [1] * len(sizes), MAX_VALUES
    for done, place in enumerate(np.argsort(sizes, kind="stable").tolist()):
        found[place] = max(1, -(-sizes[place] * (len(sizes) - done) // max(room, 1)))
        room -= sizes[place] // found[place]
    return found


def _kept_rows(score: Score, stride: int) -> Array:
    """The worst verdict of every `stride`, and all around the first alarms."""
    times, scores = score.verdicts.times, score.verdicts.scores
    blocks = np.pad(scores, (0, -len(scores) % stride), constant_values=-1).reshape(-1, stride)
    kept = np.zeros(len(scores), bool)
    kept[blocks.argmax(axis=1) + stride * np.arange(len(blocks))] = True
    for alarm in score.alarms[:_WHOLE_ALARMS]:
        kept |= np.abs(times - alarm["start"]) <= _AROUND_ALARM
    return np.flatnonzero(kept)


def _packed(values: Array, kind: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(kind).tobytes()).decode()


def flight_data(
    score: Score,
    bands: Array,
    stride: int,
    fault_start: float | None,
    indicators: Sequence[Shown] = (),
) -> dict[str, Any]:
    """It holds numbers and our own words alone: what users wrote stays in the page's text."""
    verdicts, rows = score.verdicts, _kept_rows(score, stride)
    paused = np.diff(verdicts.times, prepend=0) > 1.5 * verdicts.seconds
    breaks = np.flatnonzero(np.diff(np.cumsum(paused)[rows])) + 1

    def series(column: Array) -> str:  # A NaN breaks the line where nothing was judged.
        return _packed(np.insert(column[rows].astype(float), breaks, np.nan))

    def if_known(column: Array) -> str | None:
        return series(column) if np.isfinite(column).any() else None

    times = verdicts.times[rows]
    positions = verdicts.positions[:, :2]
    positions = np.where(np.abs(positions) < 1e12, positions, np.nan)
    placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
    has_path = positions.shape[1] == 2 and len(placed) > 1
    return {
        "seconds": max(score.seconds, 0.1),
        "times": _packed(np.insert(times, breaks, times[breaks - 1]), "<f8"),
        "scores": series(verdicts.scores),
        "values": list(map(if_known, verdicts.values.T)),
        "expected": list(map(if_known, verdicts.expected.T)),
        "indicators": [
            {"planes": list(map(if_known, shown.planes(score))), "usual": shown.usual}
            for shown in indicators
        ],
        "bands": bands.tolist(),
        # From its start, as 32 bits cannot tell the metres of a map's coordinates.
        "path": list(map(series, (positions - positions[placed[0]]).T)) if has_path else [],
        "alarms": [
            {
                "start": alarm["start"],
                "end": alarm["end"],
                "suspects": list(map(score.channels.index, alarm["channels"])),
            }
            for alarm in score.alarms
        ],
        "unjudged": [[each["start"], each["end"], each["cause"]] for each in score.unjudged],
        "unfamiliar": [[each["start"], each["end"], each["reason"]] for each in score.unfamiliar],
        "faultStart": fault_start,
    }
