"""Each indicator's limits: from how far held-out healthy flight went, and never under its floor."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.comparing import PAST, SPANS, TRAINING
from okpca_ros.detection.parts.expectation import Moments
from okpca_ros.detection.parts.indicators import LONG
from okpca_ros.detection.parts.layout import Layout
from okpca_ros.detection.parts.tuning import Tuning
from okpca_ros.detection.quantiles import quantiles

_CONSTANT_SLACK = 0.01  # of its size: stands in for the spread of a channel that never moved
_DEFAULT_RATE = 0.1  # false alarms an hour
_RATE_POWER = 0.075  # Ten times as many false alarms allow limits that are 16 % lower.
_YES = 0.5  # between no and yes


def _briefness(tuning: Tuning) -> Array:
    """A shorter span averages less away, so a change must be larger to mean as much."""
    return np.sqrt(
        tuning.long_span / np.array([[tuning.short_span], [tuning.medium_span], [tuning.long_span]])
    )


def floors(layout: Layout, tuning: Tuning, moments: Moments) -> Array:
    """(2, spans, columns), and infinite where a comparison is not made."""
    table = np.empty((2, SPANS, len(layout.columns)))
    for place, column in enumerate(layout.columns):
        indicator, own = column.indicator, table[:, :, place : place + 1]
        own[:] = getattr(tuning, indicator.floor) if indicator.floor else _YES
        spread, usual = math.sqrt(moments.variance[place]), abs(moments.usual[place])
        constant = spread <= 1e-9 * max(usual, 1e-3)
        if indicator.floor == "channel":
            own *= _CONSTANT_SLACK * max(usual, 1) if constant else spread
        elif constant if indicator.floor else usual > _YES:
            own[:] = math.inf  # Its source does not fill it in, or it is always so.
        if indicator.floor and indicator.part and not indicator.critical:
            own *= _briefness(tuning)
            own[TRAINING] *= 1 if indicator.key == "motor share" else tuning.take_off
        else:
            own[PAST] = math.inf
        if not indicator.from_take_off:
            own[TRAINING] = math.inf
        own[:, : indicator.quickest] = math.inf
        if indicator.jumps:
            own[PAST, :LONG] = math.inf
    return table


def _healthy_limits(layout: Layout, tuning: Tuning, peaks: Array) -> Array:
    high, highest = quantiles(peaks, [tuning.quantile, 1.0])
    limits = high * np.where(layout.flags("direct"), tuning.margin, tuning.wide_margin)
    warns, yes_or_no = ~layout.flags("part"), ~layout.flags("floor")
    limits[:, :, warns] = tuning.beyond * highest[:, :, warns]
    # What is often so for a moment in healthy flight may be so for longer.
    limits[:, :, yes_or_no] = np.fmax.reduce(high[:, :, yes_or_no], axis=1, keepdims=True) / _YES

    # A flight's balance depends on where battery and load sit, and has no long tail. All motors
    # are alike in that, so each may move as far as any did.
    keys = np.array([column.indicator.key for column in layout.columns])
    moved = tuning.beyond * highest[TRAINING, LONG] * _briefness(tuning)
    limits[TRAINING][:, keys == "trim"] = moved[:, keys == "trim"]
    if (shares := keys == "motor share").any():
        any_motor = np.fmax.reduce(moved[:, keys == "balance"], axis=1, keepdims=True)
        limits[TRAINING][:, shares] = np.fmax(limits[TRAINING][:, shares], any_motor)

    # Where training was too short for a comparison, the widest of the others stands in.
    return np.where(np.isnan(limits), np.fmax.reduce(limits, axis=(0, 1)), limits)


def gains_for(
    layout: Layout, tuning: Tuning, floor: Array, peaks: Array, false_alarms_per_hour: float
) -> Array:
    """One over each limit, or 0. `peaks` has the highest lasting change of each episode."""
    limits = np.maximum(_healthy_limits(layout, tuning, peaks), floor)
    yes_or_no, dial = ~layout.flags("floor"), (_DEFAULT_RATE / false_alarms_per_hour) ** _RATE_POWER
    limits *= np.where(yes_or_no | ~layout.flags("part"), 1.0, dial)
    limits[yes_or_no & (limits >= 1)] = math.inf
    return np.nan_to_num(1 / limits)
