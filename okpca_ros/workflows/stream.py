"""The detector for programs with no ROS: rows in, scores out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Verdicts, monitor_for
from okpca_ros.errors import OkpcaError
from okpca_ros.recordings.logs.columns import (
    FIRST_ROWS,
    ColumnLog,
    Columns,
    RowReader,
    arrays_of,
    time_names,
)
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.workflows.results.parts import PartAccounts
from okpca_ros.workflows.results.timeline import NO_SCORES, Scores, Timeline
from okpca_ros.workflows.running.observer import QUIET
from okpca_ros.workflows.scoring import alarms_of, model_for

_REMEMBERED = 100  # unfamiliar stretches


class Stream:
    """One flight, pushed in pieces of any size. Its memory does not grow."""

    def __init__(self, model: Model, remap: Mapping[str, str] | None = None) -> None:
        """`remap` gives the name that one of the model's columns has here."""
        if not isinstance(model, Model):
            raise OkpcaError("a Stream takes a model: get one from okpca_ros.load or train")
        if topic := model.inputs.sources[0].topic:
            raise OkpcaError(
                f"this model reads topics such as {topic}: train on columns or a CSV file"
            )
        self._model, self._remap = model, dict(remap or {})
        self._monitor = monitor_for(model, live=True)
        self._accounts = PartAccounts(self._monitor, _REMEMBERED)
        self._step = model.inputs.step
        self._timeline = Timeline(self._step / SECOND)
        self._first: dict[str, Array] = {}  # rows that wait until they show how time is written
        self._wanted: tuple[str, ...] = ()
        self._paths: tuple[str, ...] = ()
        self._reader: RowReader | None = None
        self._zero = SECOND  # the stamp of time 0, which moves where the clock goes back
        self._settled = 0  # the stamp at which the last bin ended

    def push(self, columns: Any) -> Scores:
        """The scores that these rows complete, often none. One row may be a dict of numbers."""
        arrays = arrays_of(columns, self._wanted)
        if self._reader:
            return self._judge(self._reader, arrays)
        if not any(map(len, arrays.values())):
            return NO_SCORES
        if not self._wanted:
            self._bind(arrays)
        self._first = {
            name: np.concatenate([self._first.get(name, arrays[name][:0]), arrays[name]])
            for name in self._wanted
        }
        return self._start() if len(self._first[self._wanted[0]]) >= FIRST_ROWS else NO_SCORES

    def finish(self) -> Scores:
        """The scores that were waiting for rows which will not come."""
        early = self._start() if self._first else NO_SCORES
        verdicts, monitor = self._monitor.finish(), self._monitor
        seen = monitor.intake.cleaners[0].segmenter.seconds_seen
        return Scores.concatenate([early, self._laid_out(verdicts, round(seen, 3))])

    def rebaseline(self) -> None:
        """The vehicle has changed on purpose: end any alarm, and take what follows for healthy."""
        self._monitor.rebaseline()

    @property
    def alarms(self) -> list[dict[str, Any]]:
        """The last hundred, as `score` gives them. One that is not `cleared` still holds."""
        return alarms_of(self._monitor)

    @property
    def parts(self) -> dict[str, str]:
        """Each part that the model watches: ok, fault or unwatched, in this flight so far."""
        return self._accounts.parts

    @property
    def unfamiliar(self) -> list[dict[str, Any]]:
        """The last hundred stretches that were unlike any training flight."""
        return self._accounts.unfamiliar

    @property
    def blind_reason(self) -> str:
        """Why the latest rows have no verdict, or '' if they have."""
        return "warming up" if self._first else self._monitor.blind_reason()

    @property
    def dropped(self) -> dict[str, int]:
        """The rows that were left out, by cause."""
        return self._monitor.intake.counts(dropped=True)

    def _bind(self, arrays: dict[str, Array]) -> None:
        model = model_for(ColumnLog(Columns("columns", arrays)), self._model, self._remap)
        self._monitor = monitor_for(model, live=True)
        self._accounts = PartAccounts(self._monitor, _REMEMBERED)
        self._monitor.intake.listener = self._hear
        self._paths = model.inputs.sources[0].paths
        self._wanted = tuple(dict.fromkeys([*time_names(arrays), *self._paths]))

    def _start(self) -> Scores:
        first, self._first = self._first, {}
        self._reader = RowReader(first, self._model.inputs.sources[0].rate, QUIET.warn)
        return self._judge(self._reader, first)

    def _judge(self, reader: RowReader, arrays: dict[str, Array]) -> Scores:
        samples, settled = reader.samples(arrays, self._paths), self._settled
        if not len(samples):
            return NO_SCORES
        verdicts = self._monitor.push({"": samples})
        return self._laid_out(verdicts) if len(verdicts) or self._settled != settled else NO_SCORES

    def _hear(self, bins: Bins) -> None:
        self._settled = (int(bins.index[-1]) + 1) * self._step

    def _laid_out(self, verdicts: Verdicts, end: float = 0.0) -> Scores:
        if len(verdicts):
            self._accounts.push(verdicts)
            self._zero = int(verdicts.stamps[-1]) - round(verdicts.times[-1] * SECOND)
        return self._timeline.extend(verdicts, max((self._settled - self._zero) / SECOND, end))
