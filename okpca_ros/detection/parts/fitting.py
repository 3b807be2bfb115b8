"""Fit the scaling and the regression, for all of training and without each fold."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.context import REACH, features_of
from okpca_ros.detection.parts.expectation import Expectation, Moments
from okpca_ros.detection.parts.flights import Piece
from okpca_ros.detection.parts.indicators import MULTIPLE, PERCENT, TIMES
from okpca_ros.detection.parts.layout import Layout, Scaling
from okpca_ros.detection.quantiles import quantiles

_SAMPLED_BINS = 5000  # enough for a median or a spread
_QUIET = 0.2  # of the usual: a moment of stillness must not be an event of its own
_WILD = 0.002  # the share at each end of a table's values that a fit draws in


class Measured(NamedTuple):
    """A piece's indicators in their own units, and its context's signals."""

    values: Array
    signals: Array
    fold: int
    settled: slice  # the rows that count


def measure(layout: Layout, piece: Piece, settling: int) -> Measured:
    values = layout.values(piece.levels, piece.roughness)
    settled = slice(max(settling - piece.before, 0), None)
    return Measured(values, layout.context.signals(piece.levels), piece.fold, settled)


@contextmanager
def unknown_allowed() -> Iterator[None]:
    """For statistics of columns that may be all NaN."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def median(table: Array) -> Array:
    return np.nan_to_num(quantiles(table, [0.5])[0])


def _tamed(table: Array) -> Array:
    return np.clip(table, *quantiles(table, [_WILD, 1 - _WILD]))


def _sample(measured: list[Measured], table_of: Callable[[Measured], Array]) -> list[Array]:
    stride = -(-sum(len(each.values) for each in measured) // _SAMPLED_BINS)
    return [table_of(each)[each.settled][::stride] for each in measured]


def fit_scaling(layout: Layout, measured: list[Measured]) -> Scaling:
    def sample(table_of: Callable[[Measured], Array]) -> Array:
        return np.concatenate(_sample(measured, table_of))

    units = np.array([column.indicator.unit for column in layout.columns])
    with unknown_allowed():
        values = sample(lambda each: each.values)
        usual = np.abs(median(values))
        usual = np.where(usual > 0, usual, np.nan_to_num(np.nanmean(np.abs(values), axis=0)))
        middle = median(sample(lambda each: each.signals[REACH:]))
        steps = sample(lambda each: np.abs(np.diff(each.signals[REACH - 1 :], axis=0)))
        calm = _QUIET * np.nan_to_num(np.nanmean(_tamed(steps), axis=0)) + 1e-9
        features = _tamed(sample(lambda each: features_of(each.signals, middle, calm)))
        mean, spread = (np.nan_to_num(of(features, axis=0)) for of in (np.nanmean, np.nanstd))
    return Scaling(
        quiet=usual * np.where((units == TIMES) & ~layout.flags("bounded"), _QUIET, 1e-3) + 1e-12,
        least=usual * np.where(units == PERCENT, _QUIET, 0.0),
        unit=np.where(units == MULTIPLE, usual + 1e-12, 1.0),
        middle=middle,
        calm=calm,
        feature_mean=mean,
        # A feature that never moved in training explains nothing, whatever it does later.
        feature_scale=np.where(spread > 1e-9 * np.maximum(np.abs(mean), 1e-3), spread, 1e30),
    )


class Regression:
    """Sums by fold, from which any fold can be left out at little cost."""

    def __init__(
        self, layout: Layout, scaling: Scaling, measured: list[Measured], ridge: float
    ) -> None:
        self._explains, self._ridge = layout.explains, ridge
        self._features = len(layout.explains)

        def table_of(each: Measured) -> Array:
            values = scaling.values(each.values, layout.is_ratio)
            return np.hstack([scaling.features(each.signals), values])

        samples = _sample(measured, table_of)
        self._samples = np.concatenate(samples)
        self._sample_folds = np.repeat([each.fold for each in measured], list(map(len, samples)))
        low, high = quantiles(self._samples, [_WILD, 1 - _WILD])
        size = self._samples.shape[1]
        self._sums = np.zeros((max(each.fold for each in measured) + 1, 2, size, size))
        for each in measured:
            table = np.clip(table_of(each)[each.settled], low, high)
            known = ~np.isnan(table)
            table[~known] = 0
            table = (table - table.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
            weights = known.astype(np.float32)
            self._sums[each.fold] += table.T @ table, weights.T @ weights

    def moments(self, without: int | None = None) -> Moments:
        products, counts = self._sums[np.arange(len(self._sums)) != without].sum(axis=0)
        # Over the geometric mean of the two counts, which keeps the matrix positive.
        roots = np.sqrt(np.maximum(np.diag(counts), 1))
        covariance, size = products / np.outer(roots, roots), self._features
        variance = np.diag(covariance)[size:]
        moments = Moments(
            covariance[:size, :size], covariance[:size, size:], variance, 0 * variance
        )
        samples = self._samples[self._sample_folds != without]
        expected, _ = Expectation(moments, self._explains, self._ridge)(samples[:, :size])
        return replace(moments, usual=median(samples[:, size:] - expected))


def mean_scatter(residuals: Iterable[Array]) -> Array:
    """The mean distance of residuals from the median of their piece."""
    total = count = np.zeros(1)
    for table in residuals:
        distances = np.abs(table - median(table[::5]))
        total = total + np.nansum(distances, axis=0)
        count = count + np.count_nonzero(~np.isnan(distances), axis=0)
    return total / np.maximum(count, 1) + 1e-12
