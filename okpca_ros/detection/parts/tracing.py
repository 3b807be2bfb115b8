"""OKPCA's outputs for each new bin. Each point is traced only once."""

import math
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.core.one_point import (
    column_means,
    drop_first_row,
    expanded,
    kernels_with,
    squared_distance,
    times_matrix,
)
from okpca_ros.detection.parts.context import REACH
from okpca_ros.detection.parts.dynamics import Dynamics
from okpca_ros.detection.views import RADIUS, squash


class _Path(NamedTuple):
    """A fit, as compiled code takes it, and the points of the latest window."""

    places: Array
    lags: Array
    standard: Array  # each signal's mean and scale
    whiteners: Array  # of the points and of the windows' means: a matrix, and the mean below it
    support: Array  # expanded
    coefficients: Array
    centre_products: Array
    width: float
    smoothing: int
    embedded: Array
    squashed: Array
    products: Array


@compiled
def _whiten(point: Array, whitener: Array, out: Array) -> float:
    """Gives the squared norm. It spoils the point."""
    for place in range(len(point)):
        point[place] -= whitener[-1, place]
    times_matrix(point, whitener[:-1], out)
    square = 0.0
    for value in out:
        square += value * value
    return square


@compiled
def _add_point(path: _Path, levels: Array, row: int, point: Array, kernels: Array) -> None:
    drop_first_row(path.embedded)
    drop_first_row(path.squashed)
    drop_first_row(path.products)
    size, squashed = len(path.places), path.squashed[-1]
    for place in range(len(point)):
        lag, signal, total = path.lags[place // size], place % size, 0.0
        for back in range(lag, lag + path.smoothing):
            total += levels[row - back, path.places[signal]]
        value = (total / path.smoothing - path.standard[0, signal]) / path.standard[1, signal]
        point[place] = path.embedded[-1, place] = value
    shrink = 1 / math.sqrt(1 + _whiten(point, path.whiteners[0], squashed) / RADIUS**2)
    for place in range(len(point)):
        squashed[place] *= shrink
    kernels_with(squashed, path.support, path.width, kernels)
    times_matrix(kernels, path.coefficients, path.products[-1])


@compiled
def _error(path: _Path, products: Array) -> float:
    """R of the window."""
    window, pairs = len(path.squashed), 0.0
    for one in range(window):
        for other in range(one):
            distance = squared_distance(path.squashed[one], path.squashed[other])
            pairs += math.exp(-distance / path.width)
    column_means(path.products, products)
    error = (window + 2 * pairs) / window**2 - 2 * products[0] + path.centre_products[0]
    for component in range(1, len(products)):
        error -= (products[component] - path.centre_products[component]) ** 2
    return float(max(error, 0.0))


@compiled
def _follow(path: _Path, levels: Array) -> None:
    point, whitened = np.empty(path.embedded.shape[1]), np.empty(path.embedded.shape[1])
    kernels, products = np.empty(len(path.coefficients)), np.empty(len(path.centre_products))
    for row in range(REACH, len(levels)):
        _add_point(path, levels, row, point, kernels)
        column_means(path.embedded, point)
        distance = math.sqrt(_whiten(point, path.whiteners[1], whitened))
        levels[row, -2] = math.sqrt(_error(path, products)) + 0 * distance  # NaN with it
        levels[row, -1] = distance


@twin_of(_follow)
def _follow_by_numpy(path: _Path, levels: Array) -> None:
    signals = (levels[:, path.places] - path.standard[0]) / path.standard[1]
    backs = path.lags[:, None] + np.arange(path.smoothing)
    points, means = path.whiteners
    for row in range(REACH, len(levels)):
        embedded = signals[row - backs].mean(axis=1).ravel()
        point = squash((embedded[None] - points[-1]) @ points[:-1])[0]
        own = point @ point / (path.width * math.log(2))
        products = np.exp2(point @ path.support[:-1] + path.support[-1] - own) @ path.coefficients
        for table, last in zip(path[-3:], (embedded, point, products), strict=True):
            table[:] = np.vstack([table[1:], last])
        distances = ((path.squashed[:, None] - path.squashed) ** 2).sum(axis=2)
        mean, centre = path.products.mean(axis=0), path.centre_products
        error = np.exp(-distances / path.width).mean() - 2 * mean[0] + centre[0]
        levels[row, -2] = np.sqrt(np.maximum(error - ((mean - centre)[1:] ** 2).sum(), 0.0))
        levels[row, -1] = np.linalg.norm((path.embedded.mean(axis=0) - means[-1]) @ means[:-1])


class Tracer:
    """Follows one unbroken stretch."""

    def __init__(self, dynamics: Dynamics) -> None:
        view, subspace = dynamics.view, dynamics.view.subspace
        sizes = len(view.points.mean), len(view.points.mean), len(subspace.centre_products)
        embedded, squashed, products = (np.full((view.shape.window, n), np.nan) for n in sizes)
        self._path = _Path(
            dynamics.places.astype(np.int64),
            np.array(view.shape.lags, np.int64),
            np.array([dynamics.mean, dynamics.scale]),
            np.array([[*each.matrix, each.mean] for each in (view.points, view.means)]),
            expanded(subspace.support, subspace.width),
            np.array(as_floats(subspace.coefficients)),
            np.array(subspace.centre_products),
            float(subspace.width),
            view.shape.smoothing,
            embedded,
            squashed,
            products,
        )

    def fill_in(self, levels: Array) -> None:
        """The last roles, OUTPUTS, of all rows but the first REACH.

        They are NaN until a window is full, and while it holds a signal that is unknown.
        """
        _follow(self._path, levels)
