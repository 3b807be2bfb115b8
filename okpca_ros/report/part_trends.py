"""Each part from flight to flight, in which wear shows before it alarms."""

from collections.abc import Sequence

import numpy as np

from okpca_ros.detection.alarms import ERROR, LIMIT
from okpca_ros.detection.parts.judge import Band
from okpca_ros.report.indicators import Catalogue, Shown, known_median
from okpca_ros.report.trends import CHANCE, Trend
from okpca_ros.report.verdict import part_kind
from okpca_ros.workflows.scoring import Score

_NOTABLE = 0.2  # of the way from the usual value to the limit; a smaller drift needs no action


def _of_indicator(part: str, shown: Shown, scores: dict[int, Score]) -> Trend:
    trend = Trend(part, title=shown.title, unit=shown.scale, usual=shown.usual)
    limits = []
    for place, score in scores.items():
        planes = shown.planes(score)
        in_alarm = score.verdicts.levels == ERROR
        faulty = part_kind(score, part) == "fault" and in_alarm.any()
        trend.add(place, planes[Band.VALUE, in_alarm] if faulty else planes[Band.MEDIAN])
        limits.append([known_median(planes[plane]) for plane in (Band.LOW, Band.HIGH)])
    low, high = map(known_median, np.array(limits, float).T)
    trend.band = low, high
    return trend


def _of_score(part: str, scores: dict[int, Score]) -> Trend:
    """For scores that kept no indicators."""
    trend = Trend(part, title="score", band=(None, LIMIT))
    for place, score in scores.items():
        trend.add(place, score.verdicts.part_scores[:, list(score.parts).index(part)])
    return trend


def _matters(trend: Trend) -> bool:
    """Whether it drifts towards a limit, and far enough."""
    limit = trend.band[trend.drift > 0]
    return limit is not None and abs(trend.drift) > _NOTABLE * abs(limit - trend.usual)


def part_trends(scores: Sequence[Score], catalogue: Catalogue) -> list[Trend]:
    """Parts with a fault come first, then those that drift."""
    judged = {place: s for place, s in enumerate(scores) if s.parts and len(s.verdicts)}
    found = []
    for part in dict.fromkeys(part for score in judged.values() for part in score.parts):
        own = {place: score for place, score in judged.items() if part in score.parts}
        if all(map(catalogue.covers, own.values())):
            candidates = catalogue.of_parts(next(iter(own.values())))[part]
            shown = catalogue.most_telling(list(own.values()), candidates)
            trend = _of_indicator(part, shown, own) if shown else Trend(part)
        else:
            trend = _of_score(part, own)
        trend.states = [part_kind(scores[place], part) for place in trend.flights]
        if len(trend.flights) > 1:
            found.append(trend)
    for trend in found:
        trend.assess(CHANCE / len(found))
        trend.drift = trend.drift if _matters(trend) else 0.0
    return sorted(found, key=lambda trend: (-trend.states.count("fault"), not trend.drift))
