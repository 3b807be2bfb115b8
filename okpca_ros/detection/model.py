"""The model: everything that judging needs, and where it came from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import Subspace
from okpca_ros.core.trajectory import Runs, Trajectory
from okpca_ros.detection.features import Features
from okpca_ros.detection.frontend import Ranges
from okpca_ros.detection.sources import Inputs
from okpca_ros.detection.views import INDICES, Measures, View


def measure_views(views: tuple[View, ...], features: Array) -> list[Measures]:
    """Measure the windows that all views can see, which end at the same bins."""
    history = max(view.shape.history for view in views)
    return [view.measure(features[history - view.shape.history :]) for view in views]


@dataclass(frozen=True)
class WindowScorer:
    features: Features
    views: tuple[View, ...]
    limits: Array  # (views, len(INDICES))

    @cached_property
    def history(self) -> int:
        return max(view.shape.history for view in self.views)

    @property
    def error_limit(self) -> float:
        """The limit on R, which is reported for the first view."""
        return float(self.limits[0, 0] ** 2)

    def shares(self, measures: list[Measures]) -> Array:
        """Each index as a share of its limit. The score is the largest."""
        return np.concatenate([m.indices for m in measures], axis=1) / self.limits.ravel()

    def blame(self, measures: list[Measures], rows: Array) -> Array:
        """Blame by the linear indices, each heard by how close it is to its limit."""
        shares = self.shares(measures)[rows].reshape(len(rows), len(self.views), len(INDICES))
        weights = (shares[:, :, 1:] / shares[:, :, 1:].max(axis=(1, 2), keepdims=True)) ** 4
        total: Array = np.zeros(1)
        for place, (view, measured) in enumerate(zip(self.views, measures, strict=True)):
            for kind, deviations in enumerate(measured.deviations):
                total = total + weights[:, place, kind, None] * view.blame(deviations[rows], kind)
        return total


def channel_summary(trajectory: Trajectory) -> Array:
    """Each channel's mean, then its spread."""
    weights = trajectory.weights / trajectory.duration
    mean = weights @ trajectory.states
    return np.concatenate([mean, np.sqrt(weights @ (trajectory.states - mean) ** 2)])


@dataclass(frozen=True)
class TrajectoryScorer:
    subspace: Subspace
    error_limit: float
    shortest: float  # s. R depends on length, so a shorter fragment is not judged.
    max_length: float
    summary_mean: Array
    summary_scale: Array

    def error(self, trajectory: Trajectory) -> float:
        return float(self.subspace.reconstruction_error(Runs.of([trajectory]))[0])

    def blame(self, trajectory: Trajectory) -> Array:
        surprise = (channel_summary(trajectory) - self.summary_mean) / self.summary_scale
        return (surprise**2).reshape(2, -1).sum(axis=0)


@dataclass(frozen=True)
class Model:
    inputs: Inputs
    scorer: WindowScorer | TrajectoryScorer
    extremes: Array  # (channels, 2): the lowest and highest healthy sample
    bands: Array  # (channels, 2): where 99 % of healthy flight lies
    provenance: dict[str, Any]

    @property
    def healthy(self) -> Ranges:
        """The ranges by which messages are screened. A setpoint may be anywhere."""
        ranges = dict(zip(self.inputs.channels, map(tuple, self.extremes.tolist()), strict=True))
        return {
            name: ranges[name]
            for source in self.inputs.sources
            if not source.setpoint
            for name in source.sampled_channels
        }
