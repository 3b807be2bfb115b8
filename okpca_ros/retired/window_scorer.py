"""The scorer of model format 1, on which that of format 2 builds."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.archive import flattened
from okpca_ros.detection.views import Index, Shape, Trace, View, dynamics_shape, view_arrays
from okpca_ros.retired.calibration import Scale
from okpca_ros.retired.features import Features
from okpca_ros.signals.sources import Inputs

if TYPE_CHECKING:
    from okpca_ros.detection.judging import Judge


def routine_shape(channels: int) -> Shape:
    """Plain levels, which show a defect that is there from take-off, if all flights are alike."""
    return Shape("routine", tuple(range(channels)), (0,), 6, 25, whitened=False, guarded=False)


def default_shapes(channels: int, rough_channels: tuple[int, ...], window: int) -> list[Shape]:
    """The views of a format 1 model."""
    levels = tuple(range(channels))
    everything = levels + rough_channels
    return [
        # How the channels go together: a shifted balance, a new vibration.
        Shape("balance", everything, (0,), 5, window, whitened=True, guarded=False),
        dynamics_shape(channels, window),
        # Plain levels, which stay reliable when there is too little data to whiten well.
        Shape("levels", levels, (0,), 1, window, whitened=False, guarded=True),
    ]


def history_of(views: tuple[View, ...]) -> int:
    return max(view.shape.history for view in views)


class WindowMeter:
    """Measures the windows of one unbroken stretch as it grows, tracing each point only once."""

    def __init__(self, views: tuple[View, ...]) -> None:
        self._views = views
        self._history = history_of(views)
        self._recent: Array = np.empty((0, 0))
        self._traces: dict[int, Trace] = {}

    @property
    def filled(self) -> int:
        """The bins at hand for the next window, up to one history."""
        return len(self._recent)

    def push(self, features: Array) -> list[Index]:
        """The indices of each window that ends in these rows, if any does."""
        if self.filled:
            features = np.concatenate([self._recent[1 - self._history :], features])
        self._recent = features[-self._history :]
        count = len(features) - self._history + 1
        indices: list[Index] = []
        for place, view in enumerate(self._views if count > 0 else ()):
            shape, known = view.shape, self._traces.get(place)
            trace = view.trace(features[1 - count - (shape.reach if known else shape.history) :])
            if known:
                trace = Trace.concatenate([known, trace])
            self._traces[place] = trace[count:]
            indices += view.measure(trace)
        return indices


def as_table(indices: list[Index]) -> Array:
    return np.array([index.values for index in indices]).T


@dataclass(frozen=True)
class WindowScorer:
    features: Features
    views: tuple[View, ...]
    scale: Scale
    longest_hole: ClassVar[int] = 0

    def judge(self, inputs: Inputs, live: bool) -> "Judge":
        from okpca_ros.retired.view_judge import ViewJudge  # which imports this module

        return ViewJudge(self)

    def entries(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = flattened("scale", self.scale) | flattened("features", self.features)
        for view in self.views:
            arrays |= view_arrays(view)
        return {"method": "window", "views": [asdict(view.shape) for view in self.views]}, arrays

    @cached_property
    def history(self) -> int:
        return history_of(self.views)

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
