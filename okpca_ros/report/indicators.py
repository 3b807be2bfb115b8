"""The indicators of a score, in the units that people read."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR
from okpca_ros.detection.model import Model
from okpca_ros.detection.parts.diagnosis import Names, in_unit
from okpca_ros.detection.parts.indicators import MULTIPLE, PERCENT, TIMES
from okpca_ros.detection.parts.judge import Band
from okpca_ros.detection.parts.scorer import PartScorer
from okpca_ros.report.sensitivity import statements, title_of
from okpca_ros.workflows.scoring import Score

_LARGEST_LOGARITHM = 50.0


class Shown(NamedTuple):
    """One column of `Verdicts.indicators`."""

    column: int
    key: str
    title: str
    stored_unit: str
    both_ways: bool
    least_change: float | None  # that the card states, if it states its part by this indicator

    @property
    def unit(self) -> str:
        return in_unit(0.0, self.stored_unit)[1]

    @property
    def usual(self) -> float:
        return in_unit(0.0, self.stored_unit)[0]

    @property
    def scale(self) -> str:
        """What its numbers are."""
        if self.unit == TIMES:
            return "times the usual"
        return self.unit if "usual" in self.unit else f"{self.unit} from the usual".strip()

    def planes(self, score: Score, rows: "Array | slice" = slice(None)) -> Array:
        """(planes, rows): `in_unit`, for whole arrays."""
        residuals = score.verdicts.indicators[rows, :, self.column].T.astype(float)
        if self.stored_unit in (PERCENT, TIMES):
            ratios = np.exp(np.minimum(residuals, _LARGEST_LOGARITHM))
            return ratios if self.stored_unit == TIMES else 100 * (ratios - 1)
        return 1 + residuals if self.stored_unit == MULTIPLE else residuals


def known_median(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


class Catalogue:
    """The indicators of each part that a model watches, in the order of `Score.parts`."""

    def __init__(self, model: Model) -> None:
        self.columns: dict[int, Shown] = {}
        self._by_part: dict[str, list[Shown]] = {}
        self._width = 0
        if not isinstance(scorer := model.scorer, PartScorer):
            return
        names, said = Names(scorer, model.inputs), statements(model)
        self._width = len(scorer.layout.columns)
        for place in np.flatnonzero(scorer.watched & ~scorer.warns).tolist():
            indicator, member, _ = scorer.layout.columns[place]
            part, title = names.parts[place], title_of(indicator.key)
            if member and "{name}" not in indicator.part:
                title += f", {member}"
            statement = said.get(part, {})
            stated = statement.get("indicator") == indicator.key
            unit = indicator.unit if indicator.floor else "share of the time"
            least = statement.get("in_flight") if stated else None
            shown = Shown(place, indicator.key, title, unit, indicator.both_ways, least)
            self.columns[place] = shown
            self._by_part.setdefault(part, []).append(shown)

    def covers(self, score: Score) -> bool:
        """Whether the score is detailed, and of this model."""
        table = score.verdicts.indicators
        fits = table.ndim == 3 and table.shape[2] == self._width
        return fits and len(table) > 0 and len(score.parts) == len(self._by_part)

    def of_parts(self, score: Score) -> dict[str, list[Shown]]:
        """By the score's names, as a channel may have another in its recording."""
        return dict(zip(score.parts, self._by_part.values())) if self.covers(score) else {}

    def reduced_parts(self, score: Score) -> list[str]:
        """Those whose stated indicator this recording cannot give."""
        reduced = []
        for part, candidates in self.of_parts(score).items():
            stated = [shown.column for shown in candidates if shown.least_change is not None]
            if stated and np.isnan(score.verdicts.indicators[:, Band.VALUE, stated]).all():
                reduced.append(part)
        return reduced

    def behind_alarms(self, score: Score) -> list[Shown | None]:
        columns = score.alarm_columns if self.covers(score) else []
        return [self.columns.get(column) for column in columns] or [None] * len(score.alarms)

    def most_telling(self, scores: Sequence[Score], candidates: list[Shown]) -> Shown | None:
        """The one behind most alarms; or longest outside its band; or the one on the card."""
        alarms = Counter(column for score in scores for column in score.alarm_columns)

        def merit(shown: Shown) -> tuple[bool, int, int, bool, float]:
            known, outside, nearest = False, 0, 0.0
            for score in scores:
                table = score.verdicts.indicators[:, :, shown.column]
                median, low, high = (table[:, b] for b in (Band.MEDIAN, Band.LOW, Band.HIGH))
                known = known or bool(np.isfinite(table[:, Band.VALUE]).any())
                outside += int(np.count_nonzero((median > high) | (median < low)))
                nearest = max(nearest, abs(known_median(median) or 0.0))
            stated = shown.least_change is not None
            return known, alarms[shown.column], outside, stated, nearest if stated else 0.0

        merits = {shown: merit(shown) for shown in candidates}
        best = max(merits, key=merits.__getitem__)
        return best if merits[best][0] else None

    def motor_shares(self, score: Score) -> list[dict[str, object]]:
        """Each motor's share and its limit: during the alarms, or else over the whole flight."""
        in_alarm = score.verdicts.levels == ERROR
        rows = in_alarm if in_alarm.any() else ~in_alarm
        bars: list[dict[str, object]] = []
        for part, candidates in self.of_parts(score).items():
            for shown in (each for each in candidates if each.key == "motor share"):
                planes = shown.planes(score, rows)
                if (share := known_median(planes[Band.VALUE])) is not None:
                    limit, faulty = known_median(planes[Band.HIGH]), score.parts[part] == "fault"
                    bars.append({"part": part, "share": share, "limit": limit, "faulty": faulty})
        return bars
