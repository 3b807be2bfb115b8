"""The model: everything that judging needs, and where it came from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import Subspace
from okpca_ros.core.trajectory import Runs, Trajectory
from okpca_ros.detection.calibration import Scale
from okpca_ros.detection.features import Features
from okpca_ros.detection.frontend import Ranges
from okpca_ros.detection.sources import Inputs
from okpca_ros.detection.views import Index, View


def measure_views(views: tuple[View, ...], features: Array) -> list[Index]:
    """Measure the windows that all views can see, which end at the same bins."""
    history = max(view.shape.history for view in views)
    return [i for view in views for i in view.measure(features[history - view.shape.history :])]


def as_table(indices: list[Index]) -> Array:
    return np.array([index.values for index in indices]).T


@dataclass(frozen=True)
class WindowScorer:
    features: Features
    views: tuple[View, ...]
    scale: Scale

    @cached_property
    def history(self) -> int:
        return max(view.shape.history for view in self.views)

    @cached_property
    def reported(self) -> int:
        """The index whose R is published: that of the view with the longest memory."""
        view = max(range(len(self.views)), key=lambda place: self.views[place].shape.history)
        return sum(1 + earlier.shape.guarded for earlier in self.views[:view])

    @property
    def error_limit(self) -> float:
        return float(self.scale.limits[self.reported] ** 2)

    def blame(self, indices: list[Index], rows: Array) -> Array:
        """Each index's blame, heard by how it stands to its limit."""
        shares = as_table(indices)[rows] / self.scale.limits
        weights = (shares / shares.max(axis=1, keepdims=True)) ** 4
        blamers = (blamer for view in self.views for blamer in view.blamers)
        parts = [b(index.deviations[rows]) for b, index in zip(blamers, indices, strict=True)]
        return np.einsum("ri,irc->rc", weights, np.array(parts))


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
