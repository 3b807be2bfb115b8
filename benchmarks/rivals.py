"""Detectors that judge a window by itself, with a limit from held-out flight and our debouncing."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.ensemble import IsolationForest

from benchmarks.flights import trained_on
from benchmarks.judgement import OURS, STEP, Detector, debounced, with_model
from okpca_ros import OKPCA, Trajectory
from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import moving_mean
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.whitening import fit_whitener
from okpca_ros.retired.calibration import (
    RecordedStretch,
    Scale,
    calibrate,
    folds,
    has_several_flights,
)
from okpca_ros.retired.features import Features, fit_features
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs

_WINDOW, _COMPONENTS = 15, 20  # as ours
_LAGS, _MEAN_LENGTH = (0, 5, 10), 20
_MOST_WINDOWS = 1500

# Fitted to stretches of features, a measure gives one number for each window of another stretch.
Measure = Callable[[Array], Array]


def _windows(features: Array) -> Array:
    return sliding_window_view(features, _WINDOW, axis=0).transpose(0, 2, 1)


def _some_windows(pieces: list[Array]) -> Array:
    windows = np.concatenate([_windows(piece) for piece in pieces])
    return windows[:: -(-len(windows) // _MOST_WINDOWS)]


def _flat(windows: Array) -> Array:
    return windows.reshape(len(windows), -1)


def _stacked_kpca(pieces: list[Array]) -> Measure:
    """Hoffmann's KPCA is OKPCA of runs that stand still for one second."""
    points = _flat(_some_windows(pieces))
    still = [Trajectory([0.0, 1.0], [point, point]) for point in points]
    subspace = OKPCA(2 * float(points.var(axis=0).sum()), _COMPONENTS, 256).fit(still).subspace
    return lambda features: np.sqrt(subspace.sliding_error(_flat(_windows(features)), 1))


def _delayed_means(features: Array) -> Array:
    means, first = moving_mean(features, _MEAN_LENGTH), max(_LAGS)
    return np.hstack([means[first - lag : len(means) - lag] for lag in _LAGS])


def _mahalanobis(pieces: list[Array]) -> Measure:
    whiten = fit_whitener(np.concatenate(list(map(_delayed_means, pieces))), robust=False)
    return lambda features: np.linalg.norm(whiten(_delayed_means(features)), axis=1)


def _means_and_spreads(features: Array) -> Array:
    windows = _windows(features)
    return np.hstack([windows.mean(axis=1), windows.std(axis=1)])


def _isolation_forest(pieces: list[Array]) -> Measure:
    forest = IsolationForest(random_state=0)
    forest.fit(np.concatenate(list(map(_means_and_spreads, pieces))))
    return lambda features: -forest.score_samples(_means_and_spreads(features))


class _Training:
    def __init__(self, inputs: Inputs, flights: list[Bins], history: int) -> None:
        owned = [(i, s) for i, f in enumerate(flights) for s in f.segments() if len(s) >= history]
        self._features: Features = fit_features(
            Bins.concatenate([segment for _, segment in owned]), inputs.rough_channels
        )
        self._channels = len(inputs.channels)
        self.pieces = [RecordedStretch(owner, self.levels(segment)) for owner, segment in owned]

    def levels(self, bins: Bins) -> Array:
        return self._features(bins)[:, : self._channels]


def _calibrated(
    fit: Callable[[list[Array]], Measure], history: int, inputs: Inputs, flights: list[Bins]
) -> Detector:
    training, held_out = _Training(inputs, flights, history), []
    for fitting, held in folds(training.pieces, history):
        measure = fit([piece.features for piece in fitting])
        held_out += [measure(piece.features)[:, None] for piece in held]
    hours = sum(map(len, held_out)) * STEP / 3600
    several = has_several_flights(training.pieces, history)
    rate = TrainingSettings.false_alarms_per_hour
    scale: Scale = calibrate(held_out, hours, rate, several, np.array([False]))[0]
    measure = fit([piece.features for piece in training.pieces])
    return lambda bins: debounced(
        bins, history, lambda s: scale(measure(training.levels(s))[:, None])
    )


def _papers_rule(inputs: Inputs, flights: list[Bins]) -> Detector:
    """Plain OKPCA of each window, against twice the largest training error."""
    training = _Training(inputs, flights, _WINDOW)
    windows = _some_windows([piece.features for piece in training.pieces])
    runs = [Trajectory(np.linspace(0, 1, _WINDOW), window) for window in windows]
    subspace = OKPCA(2.0 * len(inputs.channels), _COMPONENTS, 256).fit(runs).subspace
    limit = 2 * max(subspace.sliding_error(p.features, _WINDOW).max() for p in training.pieces)
    return lambda bins: debounced(
        bins, _WINDOW, lambda s: subspace.sliding_error(training.levels(s), _WINDOW) / limit
    )


def attitude_check(angles: Callable[[Bins], Array]) -> Detector:
    """PX4's default failure detector: roll or pitch beyond 60 degrees for 0.3 s."""
    return lambda bins: debounced(bins, 1, lambda s: np.abs(angles(s)).max(axis=1) / 60)


def train_all(inputs: Inputs, flights: list[Bins], rivals: bool = True) -> dict[str, Detector]:
    detectors = {OURS: with_model(trained_on(flights, inputs))}
    if rivals:
        history = max(_LAGS) + _MEAN_LENGTH
        detectors |= {
            "Mahalanobis": _calibrated(_mahalanobis, history, inputs, flights),
            "stacked KPCA": _calibrated(_stacked_kpca, _WINDOW, inputs, flights),
            "isolation forest": _calibrated(_isolation_forest, _WINDOW, inputs, flights),
            "paper's rule": _papers_rule(inputs, flights),
        }
    return detectors
