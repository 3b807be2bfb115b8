"""The verdict on a flight and on each part, as people should weigh it."""

from collections.abc import Collection
from typing import Any, NamedTuple

from okpca_ros.detection.alarms import LIMIT
from okpca_ros.detection.model import Model
from okpca_ros.phrases import duration, listed, quantity
from okpca_ros.report.sensitivity import Statement, blind_channels, knows_parts, statements
from okpca_ros.workflows.scoring import Score

# An alarm is marginal if it stays this near the limit, and is over it for no longer than this.
_MARGINAL_PEAK, _MARGINAL_SECONDS = 1.25 * LIMIT, 2.0
_ROUNDING = 1e-3  # s, of an alarm's times
_LEAD_IN = 1.0  # s before an alarm's start: it is raised only once the score has stayed high
_LISTED_CHANNELS = 6  # with no role and no fault; more share one tile

# Each kind of flight with its badge, the worst first.
BADGES = {
    "missed": "MISSED",
    "false": "FALSE ALARM",
    "fault": "FAULT",
    "marginal": "MARGINAL",
    "unscored": "UNSCORED",
    "ok": "OK",
}


class Tile(NamedTuple):
    part: str
    kind: str  # its colour
    word: str
    note: str


def seconds_over(score: Score, alarm: dict[str, Any] | None = None) -> float:
    """The time above the limit, in one alarm or in the whole flight."""
    verdicts = score.verdicts
    rows = verdicts.scores > LIMIT
    if alarm:
        rows &= verdicts.times >= alarm["start"] - _LEAD_IN
        rows &= verdicts.times <= alarm["end"] + _ROUNDING
    return float(verdicts.seconds[rows].sum())


def is_marginal(score: Score, alarm: dict[str, Any]) -> bool:
    slight = bool(alarm["peak_score"] < _MARGINAL_PEAK)
    return slight and 0 < seconds_over(score, alarm) <= _MARGINAL_SECONDS


def strength(score: Score, alarm: dict[str, Any]) -> str:
    return (
        f"peak {alarm['peak_score']:.2f}, over the limit for {duration(seconds_over(score, alarm))}"
    )


def main_alarm(score: Score) -> int:
    """The place of the first that is not marginal, as later ones may be its effects."""
    return next((n for n, alarm in enumerate(score.alarms) if not is_marginal(score, alarm)), 0)


def kind_of(score: Score, labelled: bool = False, fault_start: float | None = None) -> str:
    """A key of BADGES."""
    if labelled and score.state != "unscored":
        if fault_start is None:
            return "false" if score.alarms else "ok"
        if not any(alarm["start"] >= fault_start for alarm in score.alarms):
            return "missed"
    if score.alarms and all(is_marginal(score, alarm) for alarm in score.alarms):
        return "marginal"
    return score.state


def part_kind(score: Score, part: str) -> str:
    """Its state, or `marginal` if only such alarms name it."""
    own = [alarm for alarm in score.alarms if alarm.get("part") == part]
    return "marginal" if own and all(is_marginal(score, a) for a in own) else score.parts[part]


def _tile(score: Score, part: str, note: str) -> Tile:
    """The note is for a sound part."""
    kind = part_kind(score, part)
    start = next((alarm["start"] for alarm in score.alarms if alarm.get("part") == part), None)
    if kind == "marginal":
        return Tile(part, kind, "marginal", f"briefly, at {start:.1f} s")
    if kind == "fault":
        note = "over its limit in the alarm" if start is None else f"from {start:.1f} s"
        return Tile(part, kind, "faulty", note)
    if kind == "unwatched":
        why = "too little was judged" if score.reason else "its data is missing or too slow here"
        return Tile(part, kind, "unwatched", why)
    return Tile(part, kind, "sound", note)


def _accuracy(statement: Statement, reduced: bool) -> str:
    if reduced:
        return "by fewer indicators"
    if (size := statement.get("in_flight")) is None:
        return "no plain failure"
    return f"to within {quantity(size, statement.get('unit') or '')}"


def part_tiles(score: Score, model: Model, reduced: Collection[str], missed: bool) -> list[Tile]:
    """Faults come first. A `reduced` part lacks the indicator that the card states it by."""
    if not knows_parts(model) or not score.parts:
        return []
    said, blind, tiles = statements(model), blind_channels(model), []
    watched = [part for part in said if said[part]["watched"]]
    # A channel may have another name in the recording.
    trained_as = dict(zip(score.parts, watched)) if len(watched) == len(score.parts) else {}
    for part in score.parts:
        name = part if part in said else trained_as.get(part, "")
        tile = _tile(score, part, _accuracy(said.get(name, {}), part in reduced))
        if tile.kind == "ok" and name in blind:
            tile = Tile(part, "unwatched", "blind to offsets", "nothing predicts it well")
        elif tile.kind == "ok" and missed:
            tile = Tile(part, "silent", "no alarm", "")
        tiles.append(tile)
    plain = [tile for tile in tiles if tile.part in score.channels and tile.kind == "ok"]
    if len(plain) > _LISTED_CHANNELS:
        tiles = [tile for tile in tiles if tile not in plain]
        names = listed([tile.part for tile in plain], 2)
        tiles.append(Tile(f"{len(plain)} other channels", "ok", "sound", names))
    for part in [part for part in said if part not in watched]:
        tiles.append(Tile(part, "unwatched", "unwatched", said[part].get("reason") or ""))
    order = ("fault", "marginal", "ok", "silent", "unwatched")
    return sorted(tiles, key=lambda tile: order.index(tile.kind))
