"""What a flight is compared by, and what each step keeps from one bin to the next.

Lengths are in bins. Models of format 2 were calibrated with these values, so a change of any is a
change of format.
"""

from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.core.one_point import expanded
from okpca_ros.detection.views import View
from okpca_ros.retired.features import Features
from okpca_ros.retired.residuals.predictor import REACH, Units, input_owners, target_owners


class Comparison(NamedTuple):
    """A residual's recent mean against its mean over an earlier stretch, the baseline."""

    span: int
    gap: int
    baseline: int  # its greatest length
    least: int  # its least
    # The difference is divided by its error. These weigh, in that error:
    baseline_doubt: float  # the baseline's own
    unsteadiness: float  # the scatter within the span, since a manoeuvre passes and a fault stays
    restlessness: float  # the scatter within the baseline, as on a windy day


LONG_BASELINE = 600
COMPARISONS = (
    Comparison(4, 25, LONG_BASELINE, 30, 3.0, 0.3, 1.0),
    Comparison(12, 3, 40, 30, 1.0, 0.0, 3.0),  # a step, in a residual that wanders
    Comparison(12, 10, LONG_BASELINE, 60, 3.0, 1.0, 1.0),
    Comparison(20, 10, LONG_BASELINE, 60, 3.0, 4.0, 4.0),  # of all channels together
    Comparison(60, 10, LONG_BASELINE, 30, 1.0, 0.3, 1.0),
    Comparison(80, 10, LONG_BASELINE, 30, 1.0, 0.0, 1.0),
    Comparison(80, 10, LONG_BASELINE, 300, 1.0, 0.0, 1.0),  # against the first minute, for good
)
# The rows of a table of indices, which has a column for each target: the comparisons, and these.
JOINT, DRIFT = 3, len(COMPARISONS) - 1
ABSOLUTE, SWING, STUCK, ROWS = range(DRIFT + 1, DRIFT + 5)
JOINT_POWER = 4  # of the norm, since a real fault moves a few channels and not all
ABSOLUTE_SPAN = 45
SETTLING = 5  # at the start of a stretch, which count for nothing
MOST_UNSTEADINESS = 3.0  # so that a violent fault cannot excuse itself
MOST_DRIFT_GROWTH = 3.0  # of the drift's limit, in a flight longer than any in training
MOST_STUCK_SHARE = 3.0
RING = max(each.span + each.gap + each.baseline for each in COMPARISONS) + 1

# R's limit rises with the flight's own recent activity, so that wind is no fault.
ACTIVITY_BINS, ACTIVITY_DELAY, CALM_ACTIVITY, MOST_ACTIVITY = 50, 10, 1.3, 6.0
BUSTLE_BINS, BUSTLE_WEIGHT = 200, 2.0  # Likewise a swing's, with its channel's recent travel.
SHIFT_BINS = 600  # over which a change that the operator accepts is measured
ACCEPTED_MARGIN = 1.4  # on the limits, which also grow as the views' means have in that time

RAISE_AFTER, CLEAR_AFTER = 3, 100
CLEAR_BELOW = 0.8  # the score
TRIGGER_GONE = 0.6  # the share of its limit, for the index that raised the alarm
STEP_GONE = 0.5  # of the step that raised it

# The planes of what `predict` gives, each (bins, targets).
RESIDUAL, WEIGHT, EXPECTED, TRAVEL, SWUNG, STILLNESS, PLANES = range(7)
# The columns of what `trace` gives, and of the views' gains and shares.
ERROR_ROOT, DISTANCE, ROUTINE, VIEW_INDICES = range(4)
SQUARE = ALLOWANCE = 2  # of the newest point; `compare` puts what R's root is divided by there
# Places in Past.counts and Past.reals.
UNBROKEN, FLOWN, COUNT, FIRST, ANCHORED, ACCEPTED, OVER, UNDER, ALARMED, TRIGGER = range(10)
ACTIVITY, TRIGGER_BASE, TRIGGER_STEP, ACCEPTED_MEANS = range(4)  # The last has two places.


class Recent(NamedTuple):
    """For predicting."""

    age: Array  # one number: the bins since the last break
    rows: Array  # the scaled rows of the last reach, the newest last
    still: Array  # for how long each channel that has roughness has not moved
    rough_places: Array  # where each channel's roughness is, or -1
    work: Array  # Compiled code allocates nothing.

    @classmethod
    def blank(cls, units: Units) -> "Recent":
        rows = np.zeros((REACH, len(target_owners(units))))
        places = np.full(len(units.size), -1)
        places[units.rough] = np.arange(len(units.rough))
        work = np.zeros((6, len(input_owners(units)) + 1))
        return cls(np.zeros(1, np.int64), rows, np.zeros(len(units.rough)), places, work)


class Kernel(NamedTuple):
    """A view as plain arrays."""

    mean: Array  # of the channels
    scale: Array
    lags: Array
    smoothing: int
    width: float
    point_mean: Array
    point_matrix: Array
    window_mean: Array
    window_matrix: Array
    support: Array  # (features, landmarks)
    expanded_support: Array
    coefficients: Array
    centre_products: Array

    @classmethod
    def of(cls, view: View, features: Features) -> "Kernel":
        channels = len(view.shape.owners)
        return cls(
            as_floats(features.mean[:channels]),
            as_floats(features.scale[:channels]),
            np.array(view.shape.lags, np.int64),
            view.shape.smoothing,
            float(view.subspace.width),
            as_floats(view.points.mean),
            as_floats(view.points.matrix),
            as_floats(view.means.mean),
            as_floats(view.means.matrix),
            as_floats(view.subspace.support.T),
            expanded(view.subspace.support, view.subspace.width),
            as_floats(view.subspace.coefficients),
            as_floats(view.subspace.centre_products),
        )


class Path(NamedTuple):
    """For tracing. The window's rows are kept in a circle, by age."""

    counts: Array  # the bins since the last break, and those still to go into `shift`
    levels: Array  # standardised, the newest last
    shift: Array
    embedded: Array
    points: Array
    products: Array
    pairs: Array  # each point's kernel with all later ones
    work: Array

    @classmethod
    def blank(cls, view: View) -> "Path":
        shape, size = view.shape, len(view.points.mean)
        return cls(
            np.zeros(2, np.int64),
            np.zeros((shape.reach, len(shape.owners))),
            np.zeros(size),
            np.zeros((shape.window, size)),
            np.zeros((shape.window, size)),
            np.zeros((shape.window, len(view.subspace.centre_products))),
            np.zeros(shape.window),
            np.zeros((3, max(size, *view.subspace.coefficients.shape))),
        )


class Limits(NamedTuple):
    """Each gain is one over a limit, or 0 where an index is not watched."""

    gains: Array  # (ROWS, targets)
    view_gains: Array
    usual: Array  # of the views' indices
    rare_error: float  # a root of R that healthy flight seldom passes
    longest_flight: float  # in training
    owners: Array  # of the targets
    history: int  # behind the first verdict
    routine_history: int


class Past(NamedTuple):
    """For comparing."""

    counts: Array
    reals: Array
    sums: Array  # (RING, 3, targets): running sums of the weights, residuals and their squares
    baselines: Array  # (comparisons, 3, targets): the mean, its variance, and the scatter
    ready: Array  # whether each comparison has a baseline
    activities: Array  # the last few
    bustle: Array  # each target's recent travel
    work: Array  # the recent summary, and one of zeros

    @classmethod
    def blank(cls, targets: int) -> "Past":
        return cls(
            np.zeros(TRIGGER + 1, np.int64),
            np.zeros(ACCEPTED_MEANS + 2),
            np.zeros((RING, 3, targets)),
            np.zeros((len(COMPARISONS), 3, targets)),
            np.zeros(len(COMPARISONS), bool),
            np.zeros(ACTIVITY_DELAY),
            np.zeros(targets),
            np.zeros((2, 3, targets)),
        )
