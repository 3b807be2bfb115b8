"""A view turns features into a path in a whitened space, and measures each window of that path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.fitting import fit_landmarks
from okpca_ros.core.subspace import Subspace, moving_mean
from okpca_ros.core.trajectory import Runs
from okpca_ros.detection.archive import Archive, flattened, require
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.whitening import Whitener, fit_whitener, typical_square
from okpca_ros.signals.samples import Rows

RADIUS = 1.5  # in typical norms: further points are drawn in towards a sphere of this radius
_WIDTH = 20.0  # in typical squared norms, so that the whole sphere lies within the kernel's reach
_MAX_WINDOWS = 4_000
_MAX_HISTORY = 1000  # bins
_WHITENERS = ("points", "means")


@dataclass(frozen=True)
class Shape:
    """Which features a view takes, and over which times. Lengths are in bins."""

    name: str
    owners: tuple[int, ...]  # the channel of each feature taken, from the first on
    lags: tuple[int, ...]
    smoothing: int
    window: int
    whitened: bool  # or else the features stay as they are, standardised one by one
    guarded: bool  # whether the unbounded distance is measured beside R

    @property
    def reach(self) -> int:
        """The bins behind one point."""
        return max(self.lags) + self.smoothing

    @property
    def history(self) -> int:
        """The bins behind one verdict."""
        return self.reach + self.window - 1

    def embed(self, features: Array) -> Array:
        """Smooth, then join each row with earlier ones: a kernel alone forgets their order."""
        smooth = moving_mean(features[:, : len(self.owners)], self.smoothing)
        first = max(self.lags)
        return np.concatenate(
            [smooth[first - lag : len(smooth) - lag] for lag in self.lags], axis=1
        )


def dynamics_shape(channels: int, window: int) -> Shape:
    """How the recent past leads to the present, which a drifted gain changes."""
    levels = tuple(range(channels))
    return Shape("dynamics", levels, (0, 3, 6), 5, window, whitened=True, guarded=True)


def squash(points: Array) -> Array:
    """Keep each point's direction but bound its length.

    A short violent manoeuvre then weighs little in a window, and a gross fault cannot leave the
    kernel's reach, where its reconstruction error would fall again.
    """
    return points / np.sqrt(1 + (points**2).sum(axis=1, keepdims=True) / RADIUS**2)


@dataclass(frozen=True)
class Index:
    """One measure of each window. It grows in proportion to a small deviation."""

    values: Array
    deviations: Array  # the window's whitened mean, which blame takes apart


@dataclass(frozen=True)
class Trace(Rows):
    embedded: Array
    squashed: Array
    products: Array


@dataclass(frozen=True)
class View:
    shape: Shape
    points: Whitener  # to a typical norm of one
    means: Whitener  # of the windows' means
    subspace: Subspace

    def trace(self, features: Array) -> Trace:
        """The path through this view. Its first point takes `shape.reach` rows of features."""
        embedded = self.shape.embed(features)
        squashed = squash(self.points(embedded))
        return Trace(embedded, squashed, self.subspace.point_products(squashed))

    def measure(self, trace: Trace) -> list[Index]:
        """The root of R and, if guarded, the Mahalanobis distance of the window's mean."""
        window = self.shape.window
        errors = self.subspace.sliding_error(trace.squashed, window, trace.products)
        indices = [Index(np.sqrt(errors), moving_mean(trace.squashed, window))]
        if self.shape.guarded:
            means = self.means(moving_mean(trace.embedded, window))
            indices.append(Index(np.sqrt((means**2).sum(axis=1)), means))
        return indices

    @cached_property
    def blamers(self) -> list["Blamer"]:
        """One for each index."""
        owners = np.tile(self.shape.owners, len(self.shape.lags))
        whiteners = [self.points, self.means][: 1 + self.shape.guarded]
        return [Blamer(whitener.matrix, owners) for whitener in whiteners]


class Blamer:
    """Gives the share of a whitened deviation that a fault in each channel alone could explain."""

    def __init__(self, matrix: Array, owners: Array) -> None:
        sizes = np.bincount(owners)
        self._bases = np.hstack([np.linalg.qr(matrix[owners == c].T)[0] for c in range(len(sizes))])
        self._firsts = np.cumsum(sizes) - sizes

    def __call__(self, deviations: Array) -> Array:
        explained = np.add.reduceat((deviations @ self._bases) ** 2, self._firsts, axis=1)
        return explained / ((deviations**2).sum(axis=1, keepdims=True) + 1e-300)


def fit_view(shape: Shape, pieces: list[Array], idle: Array, settings: TrainingSettings) -> View:
    """Fit to unbroken pieces of features, each at least one history long."""
    embedded = [shape.embed(piece) for piece in pieces]
    idle = np.tile(idle[: len(shape.owners)] > 0, len(shape.lags))
    rows = np.concatenate(embedded)
    points = means = Whitener(rows.mean(axis=0), np.eye(rows.shape[1]))
    if shape.whitened:
        points = fit_whitener(rows, robust=True, idle=idle)
    if shape.whitened and shape.guarded:
        window_means = np.concatenate([moving_mean(path, shape.window) for path in embedded])
        means = fit_whitener(window_means, robust=False, idle=idle)
    points = Whitener(points.mean, points.matrix / np.sqrt(typical_square(points(rows))))
    squashed = [squash(points(piece)) for piece in embedded]

    offsets = np.cumsum([0] + [len(path) for path in squashed])
    starts = np.concatenate(
        [np.arange(first, stop - shape.window + 1) for first, stop in zip(offsets, offsets[1:])]
    )
    starts = starts[:: -(-len(starts) * max(shape.window, 15) // (15 * _MAX_WINDOWS))]
    windows = np.concatenate(squashed)[starts[:, None] + np.arange(shape.window)]
    subspace = fit_landmarks(
        Runs.of_windows(windows), settings.width or _WIDTH, settings.components, settings.landmarks
    )
    return View(shape, points, means, subspace)


def view_arrays(view: View) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for part in (*_WHITENERS, "subspace"):
        arrays |= flattened(f"{view.shape.name}.{part}", getattr(view, part))
    return arrays


def read_subspace(archive: Archive, prefix: str, size: int) -> Subspace:
    support = archive.array(f"{prefix}.support", None, size)
    coefficients = archive.array(f"{prefix}.coefficients", len(support), None)
    require(coefficients.size, f"{prefix} is empty")
    products = archive.array(f"{prefix}.centre_products", coefficients.shape[1])
    return Subspace(archive.positive(f"{prefix}.width"), support, coefficients, products)


def read_view(archive: Archive, shape: Shape) -> View:
    lengths = (*shape.lags, shape.smoothing - 1, shape.window - 1)
    require(all(type(length) is int and length >= 0 for length in lengths), "bad lengths")
    require(shape.history <= _MAX_HISTORY, "its window is too long")
    size = len(shape.owners) * len(shape.lags)
    points, means = (
        Whitener(
            archive.array(f"{shape.name}.{part}.mean", size),
            archive.array(f"{shape.name}.{part}.matrix", size, size),
        )
        for part in _WHITENERS
    )
    return View(shape, points, means, read_subspace(archive, f"{shape.name}.subspace", size))
