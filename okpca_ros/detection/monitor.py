"""The one pipeline: the detector node and `okpca score` both push their samples through it."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.kernels import thread_count
from okpca_ros.detection.alarms import STALE, AlarmLogic, Debounce, suspects
from okpca_ros.detection.judging import BinScorer, starts_flight
from okpca_ros.detection.model import Model, TrajectoryScorer
from okpca_ros.errors import OkpcaError
from okpca_ros.signals.frontend import Frontend, Intake
from okpca_ros.signals.samples import SECOND, Bins, Rows, Samples
from okpca_ros.signals.segments import CAUSES, START
from okpca_ros.signals.sources import Source
from okpca_ros.signals.trajectories import Finished, TrajectoryCutter

_REMEMBERED_ALARMS = 100  # in flight
_CHUNKS_AHEAD = 3


def _nothing() -> Array:
    return np.empty((0, 0))


@dataclass(frozen=True)
class Verdicts(Rows):
    stamps: Array
    times: Array  # s from the lead topic's first sample, running on where its clock goes back
    seconds: Array  # how much flight each verdict adds
    scores: Array
    errors: Array  # R
    levels: Array
    values: Array  # the channels
    positions: Array  # x, y, z where known
    # The rest has no columns where the model gives none.
    expected: Array = field(default_factory=_nothing)  # of `values`, or NaN
    part_scores: Array = field(default_factory=_nothing)  # NaN where a part was not watched
    unfamiliar: Array = field(default_factory=_nothing)  # for each of the monitor's `reasons`
    indicators: Array = field(default_factory=_nothing)  # see `parts.judge.Band`

    def __post_init__(self) -> None:
        for name in ("expected", "part_scores", "unfamiliar", "indicators"):
            if len(getattr(self, name)) != len(self.stamps):
                object.__setattr__(self, name, np.empty((len(self.stamps), 0)))

    @classmethod
    @cache
    def empty(cls) -> "Verdicts":
        column, table = np.empty(0), np.empty((0, 0))
        return cls(column, column, column, column, column, column, table, table)


class Monitor(ABC):
    intake: Intake
    warm_up = 0.0  # s of unbroken data before the first verdict
    parts: tuple[str, ...] = ()  # that the model watches
    reasons: tuple[str, ...] = ()  # for which flight may be unfamiliar

    def __init__(self, model: Model, debounce: Debounce, live: bool) -> None:
        self.model = model
        self.logic = AlarmLogic(debounce, _REMEMBERED_ALARMS if live else None)
        self.usable_seconds = 0.0  # sound data, judged or not
        self.gated_seconds = 0.0
        self._last_stamp: int | None = None
        self._rewound = 0

    @abstractmethod
    def push(self, chunk: dict[str, Samples]) -> Verdicts:
        """Take any number of messages from any of the model's topics."""

    def push_all(self, chunks: Iterable[dict[str, Samples]]) -> Iterator[Verdicts]:
        """The verdicts that pushing each would give. The monitor's state may run ahead of them."""
        return map(self.push, chunks)

    @abstractmethod
    def finish(self) -> Verdicts:
        """Judge what was waiting for data that will not come."""

    @abstractmethod
    def blind_reason(self) -> str:
        """Why the latest data has no verdict, or '' if it has."""

    def rebaseline(self) -> None:
        """Accept a deliberate change: end any alarm, and take what follows for healthy."""
        raise OkpcaError("this model keeps no baseline: train it again, by the window method")

    def streams(self, source: Source) -> bool:
        """Whether silence on this topic means that it has stopped, and not that its value holds."""
        return not source.held

    @property
    def suspects(self) -> list[str]:
        return suspects(self.logic.blame, self.model.inputs.channels)

    def _elapsed(self, stamps: Array) -> Array:
        """Times for the increasing stamps of one segment."""
        first = int(stamps[0])
        origin = self.intake.first_stamps[self.model.inputs.sources[0].topic]
        if first > (before := origin if self._last_stamp is None else self._last_stamp):
            self._rewound -= self.intake.aligner.leap(before, first)
        if self._last_stamp is not None and first <= self._last_stamp:
            self._rewound += self._last_stamp - first + self.model.inputs.step
        self._last_stamp = int(stamps[-1])
        return (stamps - origin + self._rewound) / SECOND

    def _gate_reason(self) -> str:
        return f"the gate is closed: waiting for {self.model.inputs.when}"


class WindowMonitor(Monitor):
    def __init__(self, model: Model, scorer: BinScorer, live: bool) -> None:
        super().__init__(model, Debounce(), live)
        self.frontend = Frontend(model.inputs, model.healthy, live)
        self.intake = self.frontend.intake
        self._scorer = scorer
        self._step = model.inputs.step
        self.warm_up = scorer.history * self._step / SECOND
        self._judge = scorer.judge(model.inputs, live)
        self.parts, self.reasons = self._judge.parts, self._judge.reasons
        self._judged = True  # whether any part was, in the latest bin
        self._next_index: int | None = None
        self._open_until: int | None = None
        self._shut = 0  # bins since then
        self._gate_open = True

    def push(self, chunk: dict[str, Samples]) -> Verdicts:
        return self._judge_bins(self.frontend.push(chunk))

    def push_all(self, chunks: Iterable[dict[str, Samples]]) -> Iterator[Verdicts]:
        """Another thread judges each chunk's bins, while this one reads and bins the next."""
        if thread_count() == 1:
            yield from super().push_all(chunks)
            return
        with ThreadPoolExecutor(1) as judge:
            pending: deque[Future[Verdicts]] = deque()
            for chunk in chunks:
                pending.append(
                    judge.submit(self._judge_runs, self._timed(self.frontend.push(chunk)))
                )
                if len(pending) > _CHUNKS_AHEAD:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def finish(self) -> Verdicts:
        return self._judge_bins(self.frontend.push({}, final=True))

    def streams(self, source: Source) -> bool:
        holders = self.frontend.holders
        return all(each.streaming for each in holders if each.cleaner.source.topic == source.topic)

    def judge(self, bins: Bins) -> Verdicts:
        """Judge bins that were made elsewhere. Their times count from the stamps' zero."""
        self.intake.first_stamps.setdefault(self.model.inputs.sources[0].topic, 0)
        return self._judge_bins(bins)

    def _judge_bins(self, bins: Bins) -> Verdicts:
        return self._judge_runs(self._timed(bins))

    def _timed(self, bins: Bins) -> list[tuple[Bins, Array, Array]]:
        """Each run with its stamps and times: all that judging needs from the front end."""
        ends = [(run, (run.index + 1) * self._step) for run in bins.runs()]
        return [(run, stamps, self._elapsed(stamps)) for run, stamps in ends]

    def _judge_runs(self, runs: list[tuple[Bins, Array, Array]]) -> Verdicts:
        return Verdicts.concatenate([self._judge_run(*run) for run in runs] or [Verdicts.empty()])

    def _judge_run(self, bins: Bins, stamps: Array, times: Array) -> Verdicts:
        first, count, step = int(bins.index[0]), len(bins), self._step / SECOND
        self._gate_open = bool(bins.open[0])
        self.usable_seconds += count * step
        missing = -1 if self._next_index is None else first - self._next_index
        if not 0 <= missing <= self._scorer.longest_hole or not self._gate_open:
            self._judge.interrupt()
            self.logic.interrupt()
        self._next_index = first + count
        if not self._gate_open:
            self.gated_seconds += count * step
            self._shut += count
            return Verdicts.empty()
        if self._open_until is not None and starts_flight(self._shut, first - self._open_until):
            self._judge.take_off()
        self._shut, self._open_until = 0, self._next_index
        scores, errors, levels, *more = self._judge.verdicts(bins, times, self.logic)
        if not len(scores):
            return Verdicts.empty()
        judged = slice(count - len(scores), None)
        self._judged = bool(levels[-1] != STALE)
        verdicts = Verdicts(
            stamps[judged],
            times[judged],
            np.full(len(scores), step),
            scores,
            errors,
            levels,
            bins.levels[judged],
            bins.pose[judged, :3],
            *more,
        )
        return verdicts[levels != STALE] if STALE in levels else verdicts

    def rebaseline(self) -> None:
        self._judge.rebaseline()
        self.logic.clear()
        self.logic.interrupt()

    def blind_reason(self) -> str:
        if trouble := self.frontend.trouble():
            return trouble
        if not self._gate_open:
            return self._gate_reason()
        if self._judge.unbroken >= self._scorer.history:
            return "" if self._judged else "no part can be judged by the topics that are left"
        breaks = [c for c in self.intake.cleaners if c.last_break != START]
        causes = ", ".join(f"{CAUSES[c.last_break]} in {c.source.label}" for c in breaks)
        have = self._judge.unbroken * self._step / SECOND
        last = f" (last break: {causes.replace('_', ' ')})" if causes else ""
        return f"warming up: {have:.1f} of {self.warm_up:.1f} s unbroken{last}"


class TrajectoryMonitor(Monitor):
    """Gives one verdict for each finished trajectory, so there is nothing to debounce."""

    def __init__(self, model: Model, scorer: TrajectoryScorer, live: bool) -> None:
        super().__init__(model, Debounce(raise_after=1, clear_after=2, clear_below=1.0), live)
        # The paper's states hold absolute position, which may be anywhere: screen by rate alone.
        self._cutter = TrajectoryCutter(model.inputs, scorer.max_length, {})
        self.intake = self._cutter.intake
        self._scorer = scorer
        self._reason = "too little data: waiting for the first trajectory to finish"

    def push(self, chunk: dict[str, Samples]) -> Verdicts:
        return self._judge(self._cutter.push(chunk))

    def finish(self) -> Verdicts:
        return self._judge(self._cutter.finish())

    def _judge(self, finished: list[Finished]) -> Verdicts:
        self.gated_seconds = self._cutter.gated_seconds
        self.usable_seconds = self._cutter.finished_seconds + self.gated_seconds
        return Verdicts.concatenate([Verdicts.empty(), *map(self._judge_one, finished)])

    def _judge_one(self, finished: Finished) -> Verdicts:
        scorer, rows, trajectory = self._scorer, finished.rows, finished.trajectory
        time = self._elapsed(rows.stamps)[-1:]
        if trajectory.duration < scorer.shortest:
            self._reason = (
                f"too little data: the last trajectory took {trajectory.duration:.1f} s, "
                f"and the model needs {scorer.shortest:.1f} s"
            )
            return Verdicts.empty()
        self._reason = ""
        error = np.array([scorer.error(trajectory)])
        score = error / scorer.error_limit
        level = self.logic.update(time, score, lambda _: scorer.blame(trajectory)[None])
        seconds, values = np.array([trajectory.duration]), rows.channels.mean(axis=0)[None]
        positions = rows.poses[-1:, :3]
        return Verdicts(rows.stamps[-1:], time, seconds, score, error, level, values, positions)

    def blind_reason(self) -> str:
        gate = "" if self._cutter.gate_open else self._gate_reason()
        return self.intake.trouble() or gate or self._reason


def monitor_for(model: Model, live: bool = False) -> Monitor:
    if isinstance(model.scorer, TrajectoryScorer):
        return TrajectoryMonitor(model, model.scorer, live)
    return WindowMonitor(model, model.scorer, live)
