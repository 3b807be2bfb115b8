"""Each channel's residual from flight to flight, for models that know no parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import LIMIT
from okpca_ros.phrases import quantity
from okpca_ros.report.findings import residuals
from okpca_ros.workflows.scoring import Score

CHANCE = 0.01  # that flights in no order are said to drift in some channel
_LEAST_DRIFT = 0.5  # of the width of the middle half of a flight's residuals


@dataclass
class Trend:
    channel: str  # or a part
    flights: list[int] = field(default_factory=list)  # their places in the order given
    quartiles: list[list[float]] = field(default_factory=list)
    drift: float = 0.0  # from the first flights to the last, or 0 if it may be chance
    standing: float = 0.0  # how far the flights lie apart, in widths of their middle halves
    title: str = ""  # of a part's indicator
    unit: str = ""
    usual: float = 0.0
    band: tuple[float | None, float | None] = (None, None)  # its limits in a usual flight
    states: list[str] = field(default_factory=list)  # the part's, in each of `flights`

    @property
    def sentence(self) -> str:
        way = "risen" if self.drift > 0 else "fallen"
        size = quantity(abs(self.drift), self.unit.removesuffix("from the usual"))
        return f"has {way} by {size} from the first flights to the last."

    def add(self, flight: int, values: Array) -> None:
        if len(values := values[np.isfinite(values)]):
            self.flights.append(flight)
            self.quartiles.append(np.percentile(values, [25, 50, 75]).tolist())

    def assess(self, chance: float) -> None:
        from scipy.stats import kendalltau  # slow to import, and one flight has no trend

        low, medians, high = np.array(self.quartiles).T
        width = float(np.median(high - low)) or 1e-12
        self.standing = float(np.ptp(medians)) / width
        few = max(1, len(medians) // 5)
        drift = float(np.median(medians[-few:]) - np.median(medians[:few]))
        if abs(drift) > _LEAST_DRIFT * width and kendalltau(self.flights, medians)[1] < chance:
            self.drift = drift


def score_trend(scores: Sequence[Score]) -> Trend:
    trend = Trend("score", band=(None, LIMIT))
    for place, score in enumerate(scores):
        trend.add(place, score.verdicts.scores)
    return trend


def trends(
    scores: Sequence[Score], bands: Sequence[Array], sensitivity: Mapping[str, float | None]
) -> list[Trend]:
    """Those that drift come first, then those in which flights differ most.

    Wear drags other channels along, so drifts go by their share of the offset that would alarm.
    """
    found: dict[str, Trend] = {}
    for place, (score, band) in enumerate(zip(scores, bands, strict=True)):
        for column, channel in enumerate(score.channels[: score.verdicts.values.shape[1]]):
            found.setdefault(channel, Trend(channel)).add(place, residuals(score, band, column))
    shown = [trend for trend in found.values() if len(trend.flights) > 1]
    for trend in shown:
        trend.assess(CHANCE / len(shown))

    def rank(trend: Trend) -> tuple[bool, float, float]:
        alarming = sensitivity.get(trend.channel) or np.inf
        return not trend.drift, -abs(trend.drift) / alarming, -trend.standing

    return sorted(shown, key=rank)
