"""All that training has learnt of a vehicle, and the rules that follow from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.comparing import Rules
from okpca_ros.detection.parts.dynamics import OUTPUTS, Dynamics
from okpca_ros.detection.parts.expectation import Expectation, Moments
from okpca_ros.detection.parts.layout import Layout, Scaling
from okpca_ros.detection.parts.readings import SMOOTHING
from okpca_ros.detection.parts.tuning import Tuning

_QUADROTOR = 4


def span_lengths(tuning: Tuning, step: float) -> list[int]:
    """In bins, and odd, so that each has a middle."""
    spans = (tuning.short_span, tuning.medium_span, tuning.long_span)
    return [max(round(span / step), 3) // 2 * 2 + 1 for span in spans]


@dataclass(frozen=True)
class Calibration:
    tuning: Tuning
    step: float  # s
    layout: Layout
    origins: tuple[str, ...]  # for each role, the message type that gave it in training
    dynamics: Dynamics | None
    scaling: Scaling
    moments: Moments
    scatter: Array  # of each indicator's residual in healthy flight
    gains: Array  # see Rules

    def bins(self, seconds: float) -> int:
        return max(1, round(seconds / self.step))

    @cached_property
    def history(self) -> int:
        return self.rules.settling + int(self.rules.spans[0])

    @cached_property
    def longest_hole(self) -> int:
        return self.bins(self.tuning.long_span)

    @cached_property
    def expectation(self) -> Expectation:
        return Expectation(self.moments, self.layout.explains, self.tuning.ridge)

    @cached_property
    def warns(self) -> Array:
        """Which columns only tell that the flight is unfamiliar."""
        return ~self.layout.flags("part")

    @cached_property
    def watched(self) -> Array:
        """Which columns have a limit."""
        return np.asarray(self.gains.any(axis=(0, 1)))

    @cached_property
    def error_limit(self) -> float:
        """The R that alarms, or warns, in a flight like the training flights. NaN without OKPCA."""
        for place, column in enumerate(self.layout.columns):
            gain = self.gains[:, column.indicator.quickest, place].max()
            if self.layout.roles[column.roles[0]] == OUTPUTS[0] and gain:
                root = np.exp(self.moments.usual[place] + 1 / gain) - self.scaling.quiet[place]
                return float(root**2)
        return float("nan")

    @cached_property
    def rules(self) -> Rules:
        tuning, layout = self.tuning, self.layout
        spans = span_lengths(tuning, self.step)
        shares = [i for i, c in enumerate(layout.columns) if c.indicator.key == "motor share"]
        unnamed = [i for i, c in enumerate(layout.columns) if c.indicator.key == "channel"]
        # Scatter widens the limits of all that a manoeuvre can excuse.
        excusable = layout.flags("floor") & ~layout.flags("critical") & ~self.warns
        excusable &= ~layout.flags("bounded")
        return Rules(
            gains=self.gains,
            both_ways=layout.flags("both_ways"),
            bounded=layout.flags("bounded"),
            clear_after=np.where(self.warns, spans[1], 2 * spans[-1]),
            rotors=np.array(shares if len(shares) == _QUADROTOR else [], np.int64),
            unnamed=np.array(unnamed, np.int64),
            scales=self.scatter[unnamed],
            spans=np.array(spans, np.int64),
            scatter=np.where(excusable, self.scatter, np.inf),
            settling=self.bins(tuning.settling),
            delay=spans[-1] + spans[0],
            baseline=float(self.bins(tuning.baseline)),
            least_baseline=float(self.bins(tuning.settling)),
            raise_after=SMOOTHING,  # One bad bin is spread over as many.
            clear_below=float(tuning.clear_below),
        )
