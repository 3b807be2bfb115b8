"""Compare each indicator with the healthy flights and with this flight's past, and hold alarms."""

import math
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.detection.parts.windows import summarise

SPANS = 3
TRAINING, PAST = range(2)  # what a median is compared with

# What is remembered of each indicator.
MEMORY = np.dtype(
    [
        ("baseline", np.float64),  # its mean residual in this flight so far
        ("scatter", np.float64),  # the mean distance from that, which a gusty day raises
        ("weight", np.float64),  # the bins behind those
        ("over", np.int64),  # bins in a row above its limit
        ("under", np.int64),  # bins in a row well below it
        ("held", np.int64),  # 1 while it holds an alarm, or a warning
    ]
)


class Rules(NamedTuple):
    """Lengths are in bins."""

    gains: Array  # (2, spans, indicators): one over each limit, or 0 where there is none
    both_ways: Array
    bounded: Array
    clear_after: Array
    rotors: Array  # the columns of a quadrotor's four shares, or none
    unnamed: Array  # the columns of the levels of channels that have no role
    scales: Array  # of those, to compare them by
    spans: Array
    scatter: Array  # of each indicator's residual in healthy flight
    settling: int
    delay: int  # of the baseline
    baseline: float
    least_baseline: float
    raise_after: int
    clear_below: float


@compiled
def _imbalance(medians: Array, rotors: Array) -> float:
    """How far a quadrotor's other three motors disagree, beside the one that has risen most.

    A damaged rotor asks more of its own motor alone. A battery that sits a little further back
    raises some and lowers others, and that is no fault.
    """
    highest = second = -math.inf
    lowest = math.inf
    for column in rotors:
        median = medians[column]
        second = max(second, min(median, highest))
        highest, lowest = max(highest, median), min(lowest, median)
    return float(0.75 * (second - lowest))  # A share is against the other three.


@compiled
def _together(changes: Array, unnamed: Array, scales: Array) -> None:
    """Make each change the geometric mean of itself and the largest of the others.

    One channel steps when its setpoint does, and a fault of the vehicle moves several.
    """
    highest = second = 0.0
    for place in range(len(unnamed)):
        size = abs(changes[unnamed[place]]) / scales[place]
        if size > second:
            highest, second = max(highest, size), min(highest, size)
    for place in range(len(unnamed)):
        size = abs(changes[unnamed[place]]) / scales[place]
        if size > 0:
            changes[unnamed[place]] *= math.sqrt((second if size == highest else highest) / size)


@compiled
def _hold(rules: Rules, memory: Array, column: int, score: float) -> None:
    state = memory[column]
    state["over"] = state["over"] + 1 if score > 1 else 0
    state["under"] = state["under"] + 1 if score < rules.clear_below else 0
    if state["over"] >= rules.raise_after:
        state["held"] = 1
    elif state["under"] >= rules.clear_after[column]:
        state["held"] = 0


@compiled
def _remember(rules: Rules, memory: Array, column: int, residual: float) -> None:
    state = memory[column]
    state["weight"] = min(state["weight"] + 1, rules.baseline)
    state["baseline"] += (residual - state["baseline"]) / state["weight"]
    state["scatter"] += (abs(residual - state["baseline"]) - state["scatter"]) / state["weight"]


@compiled
def compare(
    rules: Rules,
    memory: Array,
    delayed: Array,
    medians: Array,
    widths: Array,
    changes: Array,
    scores: Array,
    held: Array,
) -> None:
    """`delayed` has the residuals from before the longest window, which make the baseline.

    `changes`, (bins, 2, spans, indicators), gets each median's distance from what it is compared
    with, over its widening. `scores` gets each indicator's highest share of a limit, or NaN.
    """
    for row in range(len(medians)):
        for span in range(SPANS):
            for column in range(len(memory)):
                state, median = memory[column], medians[row, span, column]
                change = np.nan
                if state["weight"] >= rules.least_baseline:
                    restless = state["scatter"] / rules.scatter[column]
                    widths[row, span, column] *= math.sqrt(max(restless, 1.0))
                    baseline = state["baseline"]
                    if rules.bounded[column]:  # Wind raises R, and its peaks by as much again.
                        baseline = 2 * max(baseline, 0.0)
                    # A young baseline may still hold the take-off, or the first manoeuvre.
                    error = math.hypot(1, rules.spans[-1] / state["weight"])
                    change = (median - baseline) / (widths[row, span, column] * error)
                changes[row, TRAINING, span, column] = median / widths[row, span, column]
                changes[row, PAST, span, column] = change
            for column in rules.rotors:
                excuse = _imbalance(medians[row, span], rules.rotors) / widths[row, span, column]
                changes[row, TRAINING, span, column] -= excuse
        _together(changes[row, PAST, 1], rules.unnamed, rules.scales)
        for column in range(len(memory)):
            state, score = memory[column], -1.0
            for against in range(2):
                for span in range(SPANS):
                    change = changes[row, against, span, column]
                    change = abs(change) if rules.both_ways[column] else change
                    gain = rules.gains[against, span, column]
                    if gain and not math.isnan(change):
                        score = max(score, change * gain, 0.0)
            if score < 0:  # Nothing was compared.
                score = np.nan
            else:
                _hold(rules, memory, column, score)
            scores[row, column], held[row, column] = score, state["held"] > 0
            # A fault is no baseline.
            if not state["held"] and not math.isnan(delayed[row, column]):
                _remember(rules, memory, column, delayed[row, column])


class Comparison(NamedTuple):
    """A row for each bin. The arrays are those of `summarise` and `compare`."""

    medians: Array
    widths: Array
    changes: Array
    scores: Array
    held: Array


class Comparer:
    """One recording's state."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.unbroken = 0
        self._memory = np.zeros(len(rules.both_ways), MEMORY)
        self.interrupt()

    def interrupt(self) -> None:
        """The windows start anew. Baselines and alarms stay."""
        shape = self.rules.delay, len(self._memory)
        self._residuals, self._uncertainty = np.full(shape, np.nan), np.ones(shape)
        self._ordered = np.empty((len(self._memory), SPANS, self.rules.spans.max() + 1))
        self._counts = np.zeros((len(self._memory), SPANS), np.int64)
        self._memory["over"] = self._memory["under"] = self.unbroken = 0

    def forget(self, alarms_too: bool) -> None:
        """Start new baselines. One that an alarm rests on stays, unless `alarms_too`."""
        self._memory[alarms_too | (self._memory["held"] == 0)] = 0

    def push(self, residuals: Array, uncertainty: Array) -> Comparison:
        rules, (count, size) = self.rules, residuals.shape
        residuals = np.concatenate([self._residuals, residuals])
        uncertainty = np.concatenate([self._uncertainty, uncertainty])
        residuals[rules.delay : rules.delay + max(rules.settling - self.unbroken, 0)] = np.nan
        self._residuals, self._uncertainty = residuals[count:], uncertainty[count:]
        self.unbroken += count
        found = Comparison(
            np.empty((count, SPANS, size)),
            np.empty((count, SPANS, size)),
            np.empty((count, 2, SPANS, size)),
            np.empty((count, size)),
            np.empty((count, size), bool),
        )
        windows = self._ordered, self._counts
        summarise(residuals, uncertainty, rules.spans, rules.scatter, *windows, *found[:2])
        compare(rules, self._memory, residuals, *found)
        return found
