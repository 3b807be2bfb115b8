"""A view turns features into a path in a whitened space, and measures each window of that path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.fitting import fit_landmarks
from okpca_ros.core.subspace import Subspace, moving_mean
from okpca_ros.core.trajectory import Runs
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.whitening import Whitener, fit_whitener, typical_square

# What a view measures. Each grows in proportion to a small deviation.
INDICES = ("kernel", "drift", "distance")
_RADIUS = 1.5  # in typical norms: further points are drawn in towards a sphere of this radius
_WIDTH = 20.0  # in typical squared norms, so that the whole sphere lies within the kernel's reach
_MAX_WINDOWS = 4_000


@dataclass(frozen=True)
class Shape:
    """Which features a view takes, and over which times. Lengths are in bins."""

    name: str
    owners: tuple[int, ...]  # the channel of each feature taken, from the first on
    lags: tuple[int, ...]
    smoothing: int
    window: int

    @property
    def history(self) -> int:
        """The bins behind one verdict."""
        return max(self.lags) + self.smoothing + self.window - 1

    def embed(self, features: Array) -> Array:
        """Smooth, then join each row with earlier ones: a kernel alone forgets their order."""
        smooth = moving_mean(features[:, : len(self.owners)], self.smoothing)
        first = max(self.lags)
        return np.concatenate([smooth[first - lag : len(smooth) - lag] for lag in self.lags], axis=1)


def default_shapes(channels: int, rough_channels: tuple[int, ...], window: int) -> list[Shape]:
    levels = tuple(range(channels))
    return [
        Shape("dynamics", levels, (0, 3, 6), 5, window),
        Shape("levels", levels + rough_channels, (0,), 5, window),
    ]


def _squash(points: Array) -> Array:
    """Keep each point's direction but bound its length.

    A short violent manoeuvre then weighs little in a window, and a gross fault cannot leave the
    kernel's reach, where its reconstruction error would fall again.
    """
    return points / np.sqrt(1 + (points**2).sum(axis=1, keepdims=True) / _RADIUS**2)


@dataclass(frozen=True)
class Measures:
    indices: Array  # (windows, len(INDICES))
    deviations: tuple[Array, Array]  # the whitened vectors behind drift and distance


@dataclass(frozen=True)
class View:
    shape: Shape
    points: Whitener  # to a typical norm of one
    drift: Whitener  # of the window means of squashed points
    distance: Whitener  # of the window means of plain points, which have no bound
    subspace: Subspace

    def measure(self, features: Array) -> Measures:
        window = self.shape.window
        embedded = self.shape.embed(features)
        squashed = _squash(self.points(embedded))
        drift = self.drift(moving_mean(squashed, window))
        distance = self.distance(moving_mean(embedded, window))
        squares = np.empty((len(drift), len(INDICES)))
        squares[:, 0] = self.subspace.sliding_error(squashed, window)
        squares[:, 1] = (drift**2).sum(axis=1)
        squares[:, 2] = (distance**2).sum(axis=1)
        return Measures(np.sqrt(squares), (drift, distance))

    def blame(self, deviations: Array, kind: int) -> Array:
        """The share of each deviation that a fault in each channel alone could explain."""
        bases, firsts = self._bases[kind]
        explained = np.add.reduceat((deviations @ bases) ** 2, firsts, axis=1)
        return explained / ((deviations**2).sum(axis=1, keepdims=True) + 1e-300)

    @cached_property
    def _bases(self) -> list[tuple[Array, Array]]:
        owners = np.tile(self.shape.owners, len(self.shape.lags))
        sizes = np.bincount(owners)
        return [
            (
                np.hstack([np.linalg.qr(matrix[owners == c].T)[0] for c in range(len(sizes))]),
                np.cumsum(sizes) - sizes,
            )
            for matrix in (self.points.matrix @ self.drift.matrix, self.distance.matrix)
        ]


def fit_view(shape: Shape, pieces: list[Array], idle: Array, settings: TrainingSettings) -> View:
    """Fit to unbroken pieces of features, each at least one history long."""
    embedded = [shape.embed(piece) for piece in pieces]
    idle = np.tile(idle[: len(shape.owners)] > 0, len(shape.lags))
    rows = np.concatenate(embedded)
    robust = fit_whitener(rows, robust=True, idle=idle)
    points = Whitener(robust.mean, robust.matrix / np.sqrt(typical_square(robust(rows))))
    squashed = [_squash(points(piece)) for piece in embedded]

    def whiten_means(paths: list[Array]) -> Whitener:
        means = np.concatenate([moving_mean(path, shape.window) for path in paths])
        return fit_whitener(means, robust=False, idle=idle)

    offsets = np.cumsum([0] + [len(path) for path in squashed])
    starts = np.concatenate(
        [np.arange(first, stop - shape.window + 1) for first, stop in zip(offsets, offsets[1:])]
    )
    starts = starts[:: -(-len(starts) * max(shape.window, 15) // (15 * _MAX_WINDOWS))]
    windows = np.concatenate(squashed)[starts[:, None] + np.arange(shape.window)]
    subspace = fit_landmarks(
        Runs.of_windows(windows), settings.width or _WIDTH, settings.components, settings.landmarks
    )
    return View(shape, points, whiten_means(squashed), whiten_means(embedded), subspace)
