"""Two plain detectors on our channels, bins and gate.

Each gets hindsight: the lowest limit that gives no false alarm on the very flights that are judged.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.covariance import LedoitWolf
from sklearn.linear_model import Ridge

from benchmarks.counting import Outcome
from okpca_ros import Score
from okpca_ros.core.arrays import Array

_WINDOW, _ORDER = 15, 3  # bins
Measure = Callable[[Array], Array]  # from a flight's rows to a score for each of its last ones
Rival = Callable[[list[Array]], Measure]


class Contest(NamedTuple):
    training: list[Score]
    judged: list[Outcome]


def _windows(rows: Array, length: int) -> Array:
    return sliding_window_view(rows, length, axis=0)


def mahalanobis(training: list[Array]) -> Measure:
    """The distance of each window's means and log spreads."""

    def features(rows: Array) -> Array:
        windows = _windows(rows, _WINDOW)
        return np.hstack([windows.mean(axis=2), np.log(np.diff(windows).std(axis=2) + 1e-3)])

    fit = LedoitWolf().fit(np.concatenate(list(map(features, training))))
    return lambda rows: fit.mahalanobis(features(rows))


def autoregression(training: list[Array]) -> Measure:
    """The worst channel's mean error, or mean size of error, in predicting the next bin."""

    def past(rows: Array) -> Array:
        return _windows(rows[:-1], _ORDER).reshape(len(rows) - _ORDER, -1)

    def errors(rows: Array) -> Array:
        windows = _windows(rows[_ORDER:] - fit.predict(past(rows)), _WINDOW)
        return np.hstack([windows.mean(axis=2), np.abs(windows).mean(axis=2)])

    targets = np.concatenate([rows[_ORDER:] for rows in training])
    fit = Ridge().fit(np.concatenate(list(map(past, training))), targets)
    usual = np.concatenate(list(map(errors, training)))
    middle, spread = usual.mean(axis=0), usual.std(axis=0) + 1e-9
    return lambda rows: np.abs((errors(rows) - middle) / spread).max(axis=1)


def _is_long(score: Score) -> bool:
    return len(score.verdicts) > _WINDOW + _ORDER


def _peaks(rival: Rival, contest: Contest) -> tuple[list[float], list[float]]:
    """The highest score of each healthy stretch, and of each fault before its deadline."""
    flown = [score.verdicts.values for score in contest.training if _is_long(score)]
    every = np.concatenate(flown)
    middle, spread = np.nanmean(every, axis=0), np.nanstd(every, axis=0) + 1e-9
    measure = rival([np.nan_to_num((rows - middle) / spread) for rows in flown])
    healthy, faulty = [], []
    for case, score, _ in contest.judged:
        if _is_long(score):
            values = measure(np.nan_to_num((score.verdicts.values - middle) / spread))
            delays = score.verdicts.times[-len(values) :] - case.onset
            healthy.append(values[delays < 0].max(initial=0))
            faulty.append(values[(delays >= 0) & (delays <= case.deadline)].max(initial=0))
    return healthy, faulty


def found(rival: Rival, contests: list[Contest]) -> int:
    peaks = [_peaks(rival, contest) for contest in contests]
    limit = max(max(healthy) for healthy, _ in peaks)
    return sum(peak > limit for _, faulty in peaks for peak in faulty)
