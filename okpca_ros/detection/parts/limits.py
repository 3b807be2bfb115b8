"""Each indicator's limits: from how far held-out healthy flight went, and never under its floor."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.comparing import PAST, SPANS, TRAINING
from okpca_ros.detection.parts.expectation import Moments
from okpca_ros.detection.parts.layout import Layout
from okpca_ros.detection.parts.tuning import Tuning
from okpca_ros.detection.quantiles import quantiles

_CONSTANT_SLACK = 0.01  # of its size: stands in for the spread of a channel that never moved
_DEFAULT_RATE = 0.1  # false alarms an hour
_FOR_EACH_E_FOLD = 0.075  # by which the limits move when another rate is asked for


def floors(layout: Layout, tuning: Tuning, moments: Moments) -> Array:
    """(2, spans, columns), and infinite where a comparison is not made.

    A channel with no role has no physical scale, so its floor is a share of its spread.
    """
    table = np.empty((2, SPANS, len(layout.columns)))
    for place, column in enumerate(layout.columns):
        indicator, own = column.indicator, table[:, :, place]
        own[:] = getattr(tuning, indicator.floor) if indicator.floor else 0.5
        spread, usual = math.sqrt(moments.variance[place]), abs(moments.usual[place])
        constant = spread <= 1e-9 * max(usual, 1e-3)
        if indicator.floor == "channel":
            own *= _CONSTANT_SLACK * max(usual, 1) if constant else spread
        elif (constant and indicator.floor) or (not indicator.floor and usual > 0.5):
            own[:] = math.inf  # Its source does not fill it in, or it is always so.
        if indicator.floor and indicator.part and not indicator.critical:
            own[:, 0] *= tuning.brief
            own[TRAINING] *= tuning.take_off if indicator.key != "motor share" else 1
        else:
            own[PAST] = math.inf
        if not indicator.from_take_off:
            own[TRAINING] = math.inf
        own[:, : indicator.quickest] = math.inf
    return table


def gains_for(
    layout: Layout, tuning: Tuning, floor: Array, peaks: Array, false_alarms_per_hour: float
) -> Array:
    """One over each limit, or 0. `peaks` has the highest lasting change of each episode."""
    usual, high, highest = quantiles(peaks, [0.5, tuning.quantile, 1.0])
    episodes = np.maximum(np.count_nonzero(~np.isnan(peaks), axis=0), 1)
    healthy = tuning.margin * high + tuning.tail * (high - usual)
    healthy *= 1 + tuning.few_episodes / np.sqrt(episodes)
    healthy[TRAINING] *= tuning.am
    healthy[:, 0] *= tuning.sm
    healthy[:, 1] *= tuning.mm
    yes_or_no, warns = ~layout.flags("floor"), ~layout.flags("part")
    # What is often so for a moment in healthy flight may be so for longer.
    healthy[:, :, yes_or_no] = 2 * np.fmax.reduce(high[:, :, yes_or_no], axis=1, keepdims=True)
    healthy[:, :, warns] = highest[:, :, warns] * (1 + tuning.unfamiliar)
    # Where training was too short for a comparison, the wider limits of the others stand in.
    healthy = np.where(np.isnan(healthy), np.fmax.reduce(healthy, axis=(0, 1)), healthy)
    dial = (_DEFAULT_RATE / false_alarms_per_hour) ** _FOR_EACH_E_FOLD
    limits = np.maximum(healthy, floor) * np.where(yes_or_no | warns, 1.0, dial)
    limits[:, :, yes_or_no] = np.where(limits[:, :, yes_or_no] < 1, limits[:, :, yes_or_no], np.inf)
    with np.errstate(all="ignore"):
        return np.nan_to_num(1 / limits, posinf=0)
