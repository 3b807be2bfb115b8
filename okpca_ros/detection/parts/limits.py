"""Each indicator's limits: from how far held-out healthy flight went, and never under its floor."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.comparing import PAST, SPANS, TRAINING
from okpca_ros.detection.parts.expectation import Moments
from okpca_ros.detection.parts.indicators import LONG, Indicator
from okpca_ros.detection.parts.layout import Layout
from okpca_ros.detection.parts.tuning import Tuning
from okpca_ros.detection.quantiles import quantiles

_CONSTANT_SLACK = 0.01  # of its size: stands in for the spread of a channel that never moved
_DEFAULT_RATE = 0.1  # false alarms an hour
_RATE_POWER = 0.075  # Ten times as many false alarms allow limits that are 16 % lower.
_YES = 0.5  # between no and yes


def _briefness(tuning: Tuning, window: float = 0.0) -> Array:
    """A shorter span averages less away, so a change must be larger to mean as much."""
    spans = np.array([[tuning.short_span], [tuning.medium_span], [tuning.long_span]]) + window
    return np.sqrt(spans[LONG] / spans)


def _floors(indicator: Indicator, tuning: Tuning, usual: float, spread: float) -> Array:
    """(2, spans, 1), and infinite where a comparison is not made."""
    floors = np.full((2, SPANS, 1), getattr(tuning, indicator.floor) if indicator.floor else _YES)
    constant = spread <= 1e-9 * max(abs(usual), 1e-3)
    if indicator.floor == "channel":
        floors *= _CONSTANT_SLACK * max(abs(usual), 1) if constant else spread
    elif constant if indicator.floor else usual > _YES:
        floors[:] = math.inf  # Its source does not fill it in, or it is always so.
    if indicator.floor and indicator.part and not indicator.critical:
        floors *= _briefness(tuning, tuning.medium_span if indicator.bounded else 0.0)
        floors[TRAINING] *= 1 if indicator.floor == "motor" else tuning.take_off
    else:
        floors[PAST] = math.inf
    if not indicator.in_flight:
        floors[PAST] = math.inf
    if not indicator.from_take_off:
        floors[TRAINING] = math.inf
    floors[:, : indicator.quickest] = math.inf
    return floors


class Limits:
    def __init__(self, layout: Layout, tuning: Tuning, moments: Moments, rate: float) -> None:
        """`rate` is the false alarms an hour to aim for."""
        self._layout, self._tuning, self._usual = layout, tuning, moments.usual
        self._warns, self._yes_or_no = ~layout.flags("part"), ~layout.flags("floor")
        self._dial = (_DEFAULT_RATE / rate) ** _RATE_POWER
        each = zip(layout.columns, moments.usual, np.sqrt(moments.variance), strict=True)
        floors = [_floors(column.indicator, tuning, *healthy) for column, *healthy in each]
        self.floors = np.concatenate(floors, axis=2)

    def gains(self, peaks: Array) -> Array:
        """One over each limit, or 0. `peaks` has the highest lasting change of each episode."""
        limits = np.maximum(self._healthy(peaks), self.floors)
        limits *= np.where(self._yes_or_no | self._warns, 1.0, self._dial)
        limits[self._yes_or_no & (limits >= 1)] = math.inf
        return np.nan_to_num(1 / limits)

    def _healthy(self, peaks: Array) -> Array:
        layout, tuning = self._layout, self._tuning
        high, highest = quantiles(peaks, [tuning.quantile, 1.0])
        bounded = layout.flags("bounded")
        narrow = layout.flags("direct") | bounded
        limits = high * np.where(narrow, tuning.margin, tuning.wide_margin)
        limits[PAST] = np.where(bounded, tuning.beyond * high[PAST], limits[PAST])
        level = np.where(layout.is_ratio, 0.0, np.abs(self._usual))
        limits = np.where(self._warns, tuning.unfamiliar * (level + highest) - level, limits)
        # What is often so for a moment in healthy flight may be so for longer.
        limits = np.where(self._yes_or_no, np.fmax.reduce(high, 1, keepdims=True) / _YES, limits)

        # A flight's balance depends on where battery and load sit, and has no long tail. All
        # motors are alike in that, so each may move as far as any did.
        keys = np.array([column.indicator.key for column in layout.columns])
        moved = tuning.beyond * highest[TRAINING, LONG] * _briefness(tuning)
        limits[TRAINING][:, keys == "trim"] = moved[:, keys == "trim"]
        if (shares := keys == "motor share").any():
            any_motor = np.fmax.reduce(moved[:, keys == "balance"], axis=1, keepdims=True)
            limits[TRAINING][:, shares] = np.fmax(limits[TRAINING][:, shares], any_motor)

        # Where training was too short for a comparison, the widest of the others stands in.
        return np.where(np.isnan(limits), np.fmax.reduce(limits, axis=(0, 1)), limits)
