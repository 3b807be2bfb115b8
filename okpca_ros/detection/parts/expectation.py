"""What each indicator should read in its context: a ridge regression on the context's features.

The model keeps covariances and no slopes. So when a topic is absent, the regression is solved again
on the features that are left, and the limits widen by what that costs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array

_REMEMBERED_FITS = 64


@dataclass(frozen=True)
class Moments:
    """Within flights: how flights differ from one another must not be explained away."""

    features: Array  # the covariance of the features
    cross: Array  # of the features with the indicators
    variance: Array  # of the indicators
    usual: Array  # each indicator's median, less what the features explain


class Fit(NamedTuple):
    slopes: Array  # (features, indicators)
    shares: Array  # of each feature in an indicator's measure of how far out the context is
    unexplained: Array  # the variance that is left


def solve(moments: Moments, explains: Array, ridge: float) -> Fit:
    slopes = np.zeros(explains.shape)
    alike: dict[bytes, list[int]] = {}
    for column, mask in enumerate(explains.T):
        alike.setdefault(mask.tobytes(), []).append(column)
    for columns in alike.values():
        if len(used := np.flatnonzero(explains[:, columns[0]])):
            matrix = moments.features[np.ix_(used, used)] + ridge * np.eye(len(used))
            places = np.ix_(used, np.array(columns))
            slopes[places] = np.linalg.solve(matrix, moments.cross[places])
    left = moments.variance - (slopes * moments.cross).sum(axis=0)
    shares = explains / np.maximum(explains.sum(axis=0), 1)
    return Fit(slopes, shares, np.maximum(left, ridge * moments.variance + 1e-300))


class Expectation:
    def __init__(self, moments: Moments, explains: Array, ridge: float) -> None:
        self._moments, self._explains, self._ridge = moments, explains, ridge
        self._whole = solve(moments, explains, ridge)
        self._fits: dict[bytes, Fit] = {}

    def _without(self, unknown: Array) -> Fit:
        if not (fit := self._fits.get(unknown.tobytes())):
            if len(self._fits) > _REMEMBERED_FITS:
                self._fits.clear()
            fit = solve(self._moments, self._explains & ~unknown[:, None], self._ridge)
            self._fits[unknown.tobytes()] = fit
        return fit

    def __call__(self, features: Array) -> tuple[Array, Array]:
        """Each indicator's expected value, and how uncertain that is: 1 in familiar flight."""
        unknown = np.isnan(features)
        if not np.count_nonzero(unknown):
            return self._predict(self._whole, features)
        expected, uncertainty = np.empty((2, len(features), len(self._moments.usual)))
        features = np.where(unknown, 0.0, features)
        edges = np.flatnonzero((unknown[1:] != unknown[:-1]).any(axis=1)) + 1
        for start, stop in zip([0, *edges], [*edges, len(features)]):
            fit = self._without(unknown[start])
            expected[start:stop], far = self._predict(fit, features[start:stop])
            uncertainty[start:stop] = far * np.maximum(fit.unexplained / self._whole.unexplained, 1)
        return expected, uncertainty

    def _predict(self, fit: Fit, features: Array) -> tuple[Array, Array]:
        distance = np.sqrt(np.maximum((features * features) @ fit.shares, 1.0))
        return features @ fit.slopes + self._moments.usual, distance
