"""The scorer of format 2, and one flight's judgement by it."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.detection.alarms import AlarmLogic
from okpca_ros.detection.judging import starts_flight as starts_flight
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals.comparing import compare
from okpca_ros.retired.residuals.compiled_steps import predict, trace
from okpca_ros.retired.residuals.memory import Kernel, Limits, Past, Path, Recent
from okpca_ros.retired.residuals.predictor import Predictor, Units, target_owners
from okpca_ros.retired.window_scorer import WindowScorer
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs

_LANDED = 30  # bins
_BLAME_POWER = 4


@dataclass(frozen=True)
class ResidualScorer(WindowScorer):
    """Its first view gives R and the distance. A second knows the routine that training repeated.

    Their limits are in `scale`.
    """

    units: Units
    predictor: Predictor
    gains: Array  # (ROWS, targets): one over each index's limit, or 0 where it is not watched
    rare_error: float
    longest_flight: float  # bins

    def judge(self, inputs: Inputs, live: bool) -> "Judge":
        return Judge(self)

    def entries(self) -> tuple[dict[str, Any], dict[str, Array]]:
        from okpca_ros.retired.residuals.storage import residual_arrays  # which imports this

        card, arrays = super().entries()
        return card | {"method": "residual"}, arrays | residual_arrays(self)

    def limited_like(self, other: "ResidualScorer") -> "ResidualScorer":
        return replace(other, views=self.views, predictor=self.predictor)

    @cached_property
    def history(self) -> int:
        return self.views[0].shape.history

    @cached_property
    def reported(self) -> int:
        return at.ERROR_ROOT

    @property
    def knows_routine(self) -> bool:
        return len(self.views) > 1

    @cached_property
    def contiguous_predictor(self) -> Predictor:
        return Predictor(*map(as_floats, self.predictor))

    @cached_property
    def kernels(self) -> list[Kernel]:
        return [Kernel.of(view, self.features) for view in self.views]

    @cached_property
    def limits(self) -> Limits:
        return Limits(
            as_floats(self.gains),
            np.append(1 / self.scale.limits, 0.0)[: at.VIEW_INDICES],
            as_floats(self.scale.usual),
            float(self.rare_error),
            float(self.longest_flight),
            target_owners(self.units),
            self.history,
            self.views[-1].shape.history + at.SETTLING,
        )


class Findings(NamedTuple):
    """A row for each bin."""

    scores: Array
    levels: Array  # STALE too soon after a break, and then the rest means nothing
    measures: Array  # the root of R, the distance, and what that root is divided by
    routine: Array  # the root of R in that view, or 0
    expected: Array
    shares: Array  # of their limits: each channel's highest index, then the views'
    deviations: list[Array]  # for each of the views' indices
    tables: Array  # the indices, if they were asked for


class Judge:
    parts = reasons = ()

    def __init__(self, scorer: ResidualScorer) -> None:
        self.scorer = scorer
        self._recent = Recent.blank(scorer.units)
        self._paths = list(map(Path.blank, scorer.views))
        self._past = Past.blank(len(scorer.limits.owners))
        self._table = np.zeros((1, *scorer.gains.shape))

    @property
    def unbroken(self) -> int:
        return int(self._past.counts[at.UNBROKEN])

    def copy(self) -> "Judge":
        twin = copy(self)
        twin._recent = Recent(*map(np.copy, self._recent))
        twin._paths = [Path(*map(np.copy, path)) for path in self._paths]
        twin._past = Past(*map(np.copy, self._past))
        twin._table = self._table.copy()
        return twin

    def interrupt(self) -> None:
        """The next bin does not follow the last. The baseline stays."""
        for path in self._paths:
            path.counts[0] = 0
        self._recent.age[0] = self._recent.still[:] = 0
        self._past.counts[[at.UNBROKEN, at.OVER, at.UNDER]] = 0

    def take_off(self) -> None:
        """A new flight has a new baseline, but only a healthy one ends an alarm."""
        self.interrupt()
        counts = self._past.counts
        if counts[at.FLOWN] > _LANDED and not counts[at.ALARMED]:
            self._forget()

    def rebaseline(self) -> None:
        """Take the vehicle as it is from now on for healthy, until this flight ends."""
        self.interrupt()
        self._forget()
        self._past.counts[at.ACCEPTED], self._paths[0].counts[1] = 1, at.SHIFT_BINS

    def _forget(self) -> None:
        self._paths[0].shift[:] = self._paths[0].counts[1] = 0
        for array in self._past:
            array[:] = 0

    def _trace(self, view: int, levels: Array) -> tuple[Array, Array]:
        path, count = self._paths[view], len(levels)
        measures, deviations = np.empty((count, 3)), np.empty((2, count, len(path.shift)))
        trace(self.scorer.kernels[view], path, levels, measures, deviations)
        return measures, deviations

    def push(self, levels: Array, roughness: Array, with_tables: bool = False) -> Findings:
        """Judge one or more bins that follow the last."""
        scorer, (count, channels) = self.scorer, levels.shape
        levels, roughness = as_floats(levels), as_floats(roughness)
        predicted = np.empty((at.PLANES, count, scorer.gains.shape[1]))
        predict(
            scorer.units, scorer.contiguous_predictor, self._recent, levels, roughness, predicted
        )
        measures, both = self._trace(0, levels)
        routine, deviations = np.zeros(count), [both[0], both[1]]
        if scorer.knows_routine:
            second, both = self._trace(1, levels)
            routine[:] = second[:, at.ERROR_ROOT]
            deviations.append(both[0])
        shares = np.zeros((count, channels + at.VIEW_INDICES))
        scores, grades = np.empty(count), np.empty(count, np.int8)
        tables = np.empty((count, *scorer.gains.shape)) if with_tables else self._table
        compare(
            scorer.limits, self._past, predicted, measures, routine, shares, scores, grades, tables
        )
        expected = predicted[at.EXPECTED, :, :channels]
        return Findings(scores, grades, measures, routine, expected, shares, deviations, tables)

    def verdicts(self, bins: Bins, times: Array, logic: AlarmLogic) -> tuple[Array, ...]:
        """The scores, R, levels and expected values of those last bins that can be judged."""
        first = max(self.scorer.history - 1 - self.unbroken, 0)
        found = self.push(bins.levels, bins.roughness)
        scores, levels = found.scores[first:], found.levels[first:]
        logic.record(times[first:], scores, levels, lambda rows: self._blame(found, first + rows))
        return scores, found.measures[first:, at.ERROR_ROOT] ** 2, levels, found.expected[first:]

    def _blame(self, findings: Findings, rows: Array) -> Array:
        """Each verdict has one vote. A view's is spread by what each channel could explain."""
        shares = findings.shares[rows]
        votes = (shares / shares.max(axis=1, keepdims=True)) ** _BLAME_POWER
        blame, viewed = np.hsplit(votes, [-at.VIEW_INDICES])
        blamers = [blamer for view in self.scorer.views for blamer in view.blamers]
        for vote, blamer, deviations in zip(viewed.T, blamers, findings.deviations):
            blame += vote[:, None] * blamer(deviations[rows]) ** 2
        return blame
