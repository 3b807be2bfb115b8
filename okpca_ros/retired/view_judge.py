"""One flight's judgement by a model of format 1, which has views alone and keeps no baseline."""

from functools import partial

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import AlarmLogic
from okpca_ros.errors import OkpcaError
from okpca_ros.retired.window_scorer import WindowMeter, WindowScorer, as_table
from okpca_ros.signals.samples import Bins


class ViewJudge:
    parts = reasons = ()

    def __init__(self, scorer: WindowScorer) -> None:
        self._scorer = scorer
        self._meter = WindowMeter(scorer.views)

    @property
    def unbroken(self) -> int:
        return self._meter.filled

    def interrupt(self) -> None:
        self._meter = WindowMeter(self._scorer.views)

    def take_off(self) -> None:
        self.interrupt()

    def rebaseline(self) -> None:
        raise OkpcaError("this model keeps no baseline: train it again, by the window method")

    def verdicts(self, bins: Bins, times: Array, logic: AlarmLogic) -> tuple[Array, ...]:
        """The scores, R, levels and (no) expected values of those last bins that can be judged."""
        scorer, nothing = self._scorer, np.empty((0, 0))
        if not (indices := self._meter.push(scorer.features(bins))):
            return (nothing,) * 4
        scores = scorer.scale(as_table(indices))
        levels = logic.update(times[-len(scores) :], scores, partial(scorer.blame, indices))
        return scores, indices[scorer.reported].values ** 2, levels, nothing
