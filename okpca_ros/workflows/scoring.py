"""Score recordings. The work on each is a pure function, so that any executor can run it."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import Alarm, Diagnosis, suspects
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Monitor, Verdicts, WindowMonitor, monitor_for
from okpca_ros.errors import OkpcaError, RecordingError
from okpca_ros.phrases import amount
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.choosing.survey import fields_of
from okpca_ros.recordings.roles.motors import other_vehicle
from okpca_ros.signals.samples import SECOND
from okpca_ros.workflows.extraction import ReadOptions, Tick, all_dropped, chunks, drop_warning
from okpca_ros.workflows.flights import Flight, open_flight
from okpca_ros.workflows.results.completeness import lead_delay, seconds_seen, why_unscored
from okpca_ros.workflows.results.parts import SOUND, UNWATCHED, PartAccounts
from okpca_ros.workflows.results.timeline import Scores, Timeline
from okpca_ros.workflows.results.unjudged import Logbook, Stretch
from okpca_ros.workflows.running.fleet import HERE, Workers, map_recordings
from okpca_ros.workflows.running.observer import QUIET, Observer
from okpca_ros.workflows.sources import model_for_source, translation_note
from okpca_ros.workflows.spectrum import Spectrum, SpectrumTap

_POSITION_COLUMNS = ("stateEstimate.", "position.", "position_", "pos_", "")


@dataclass
class Score:
    recording: str
    state: str = "unscored"
    reason: str = ""  # why it is unscored
    peak_score: float | None = None
    median_score: float | None = None
    scored_seconds: float = 0.0
    seconds: float = 0.0
    alarms: list[dict[str, Any]] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    breaks: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unwatched: list[str] = field(default_factory=list)  # topics, for all or part of the time
    channels: tuple[str, ...] = field(default=(), repr=False)
    verdicts: Verdicts = field(default_factory=Verdicts.empty, repr=False)
    step: float = field(default=0.1, repr=False)  # s between verdicts
    unjudged: list[Stretch] = field(default_factory=list)
    bands: "Array | None" = field(default=None, repr=False)  # of the model or fallback that judged
    parts: dict[str, str] = field(default_factory=dict)  # each is ok, fault or unwatched
    unfamiliar: list[dict[str, Any]] = field(default_factory=list)  # start, end and reason
    # For each alarm, the column of `verdicts.indicators` that is behind it, or -1.
    alarm_columns: list[int] = field(default_factory=list, repr=False)
    spectra: dict[str, Spectrum] = field(default_factory=dict, repr=False)  # if detailed
    drop_warning: str = field(default="", repr=False)  # if so much was dropped that it matters

    @cached_property
    def _timeline(self) -> Scores:
        return Timeline(self.step).extend(self.verdicts, self.seconds)

    @property
    def times(self) -> Array:
        """Seconds from the first sample, in steps, judged or not."""
        return self._timeline.times

    @property
    def scores(self) -> Array:
        """For each time; 1 is the limit, and NaN stands where nothing was judged."""
        return self._timeline.scores

    @property
    def levels(self) -> Array:
        """For each time: OK, WARN, ERROR or STALE, from 0 to 3."""
        return self._timeline.levels

    def to_dict(self) -> dict[str, Any]:
        """What `okpca score --json` prints."""
        return deepcopy(self.summary())

    def summary(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}


def score_recording(
    model: Model, options: ReadOptions, detailed: bool, path: Flight, tick: Tick | None = None
) -> Score:
    """`detailed` keeps the channels and the position of each verdict, for a report."""
    try:
        return score_flight(model, options, detailed, path, tick)
    except OkpcaError as error:
        return Score(str(path), reason=str(error))


def model_for(recording: Recording, model: Model, remap: dict[str, str]) -> Model:
    """The model under this recording's names."""
    if model.fallbacks:
        from okpca_ros.retired.fallbacks import suited_models

        return next(suited_models(recording, model, remap))[0]
    model = model_for_source(model, recording.types, partial(fields_of, recording))
    return replace(model, inputs=bind(recording, model.inputs, remap))


def score_flight(
    model: Model, options: ReadOptions, detailed: bool, flight: Flight, tick: Tick | None = None
) -> Score:
    """Raises what `score_recording` gives as a reason: that it cannot be read, or does not fit."""
    with open_flight(flight, options.msg_paths, model.format_version) as recording:
        if model.fallbacks:
            from okpca_ros.retired.fallback_scoring import score_with_fallbacks

            return score_with_fallbacks(model, recording, options.remap, detailed, tick)
        monitor = monitor_for(model_for(recording, model, options.remap))
        if problem := other_vehicle(recording, monitor.model.inputs):
            raise RecordingError(problem)
        logbook = Logbook(monitor)
        score = judge_recording(recording, monitor, detailed, tick)
        if note := translation_note(model, monitor.model):
            score.warnings.append(note)
        delay = start_delay(recording, monitor)
        score.unjudged = logbook.stretches(score.verdicts, score.seconds, delay)
        return score


def start_delay(recording: Recording, monitor: Monitor) -> float:
    """The time of the lead topic's first sample."""
    return lead_delay(monitor.intake) + recording.lead_in


def judge_recording(
    recording: Recording, monitor: Monitor, detailed: bool, tick: Tick | None
) -> Score:
    tap = SpectrumTap(monitor.model.inputs, detailed)
    pieces = tap.listen(chunks(recording, monitor.model.inputs, tick))
    parts = [_slim(part, detailed) for part in monitor.push_all(pieces)]
    verdicts = Verdicts.concatenate([*parts, _slim(monitor.finish(), detailed)])
    score = _summarise(recording, monitor, verdicts)
    score.spectra = tap.of_verdicts(verdicts)
    if detailed and len(verdicts) and not verdicts.positions.shape[1]:
        positions = _logged_positions(recording, verdicts.stamps)
        score.verdicts = replace(score.verdicts, positions=positions)
    return score


def score_recordings(
    model: Model,
    paths: Sequence[Flight],
    options: ReadOptions,
    detailed: bool = False,
    workers: Workers = HERE,
    observer: Observer = QUIET,
) -> Iterator[Score]:
    """Give the scores in order, each as soon as it is ready."""
    work = partial(score_recording, model, options, detailed)
    for path, score in map_recordings(work, paths, workers, observer):
        score.recording = str(path)  # as it was typed, wherever it was read
        for note in filter(None, [*score.warnings, score.drop_warning]):
            observer.warn(f"{path}: {note}")
        if score.reason:
            observer.warn(f"{path} is unscored: {score.reason}")
        yield score


def _slim(verdicts: Verdicts, detailed: bool) -> Verdicts:
    nothing = np.empty((len(verdicts), 0))
    return (
        verdicts
        if detailed
        else replace(
            verdicts, values=nothing, positions=nothing, expected=nothing, indicators=nothing
        )
    )


def diagnosis_of(alarm: Alarm, channels: tuple[str, ...]) -> Diagnosis:
    """A model that knows no parts names a channel."""
    if alarm.diagnosis.part:
        return alarm.diagnosis
    channel = suspects(alarm.blame, channels)[0]
    finding = f"the score is {amount(alarm.peak_score)} times its limit, most of all in {channel}"
    return Diagnosis(channel, finding, f"check what {channel} measures")


def alarms_of(monitor: Monitor, delay: float = 0.0) -> list[dict[str, Any]]:
    channels, alarms = monitor.model.inputs.channels, []
    for alarm in monitor.logic.alarms:
        diagnosis = diagnosis_of(alarm, channels)
        alarms.append(
            {
                "start": round(alarm.start + delay, 3),
                "end": round(alarm.end + delay, 3),
                "channels": suspects(alarm.blame, channels),
                "peak_score": alarm.peak_score,
                "cleared": alarm.cleared,
                "part": diagnosis.part,
                "finding": diagnosis.finding,
                "advice": diagnosis.advice,
            }
        )
    return alarms


def _note_lapses(score: Score, monitor: Monitor) -> None:
    """A topic that gave nothing is always listed. It is a warning only if that cost a part."""
    lapses = monitor.frontend.lapses if isinstance(monitor, WindowMonitor) else {}
    score.unwatched += list(lapses)
    lost = [part for part, state in score.parts.items() if state == UNWATCHED]
    if lapses and lost and score.state != "unscored":
        score.warnings.append(
            f"not watching {', '.join(lost)}: {', '.join(lapses)} gave no data for much of the "
            "flight"
        )


def _summarise(recording: Recording, monitor: Monitor, verdicts: Verdicts) -> Score:
    channels, delay = monitor.model.inputs.channels, start_delay(recording, monitor)
    seen = seconds_seen(monitor.intake) + recording.lead_in
    score = Score(
        str(recording.path),
        scored_seconds=round(float(verdicts.seconds.sum()), 3),
        seconds=round(max(seen, float(verdicts.times.max(initial=0)) + delay), 3),
        dropped=all_dropped(recording, monitor.intake),
        drop_warning=drop_warning(recording, monitor.intake),
        breaks=monitor.intake.counts(dropped=False),
        warnings=recording.warnings + monitor.intake.aligner.notes(),
        channels=channels,
        bands=monitor.model.bands,
        step=monitor.model.inputs.step / SECOND,
        verdicts=replace(verdicts, times=verdicts.times + delay),
    )
    score.alarms = alarms_of(monitor, delay)
    if len(verdicts):
        score.peak_score = float(verdicts.scores.max())
        score.median_score = float(np.median(verdicts.scores))
    if score.alarms:
        score.state = "fault"
    else:
        score.reason = why_unscored(monitor, score.scored_seconds, recording)
        score.state = "unscored" if score.reason else "ok"
    accounts = PartAccounts(monitor)
    accounts.push(score.verdicts)
    score.parts, score.unfamiliar = accounts.parts, accounts.unfamiliar
    if score.reason:
        score.parts = {
            p: UNWATCHED if state == SOUND else state for p, state in score.parts.items()
        }
    score.alarm_columns = [alarm.diagnosis.column for alarm in monitor.logic.alarms]
    _note_lapses(score, monitor)
    return score


def _logged_positions(recording: Recording, stamps: Array) -> Array:
    """A flat log's own x and y columns, if it has any, to draw the path by."""
    columns = recording.fields("") if "" in recording.types else []
    for prefix in _POSITION_COLUMNS:
        names = [prefix + axis for axis in "xyz" if prefix + axis in columns]
        if len(names) >= 2:
            parts = [chunk[""] for chunk in recording.read({"": names})]
            samples = parts[0].concatenate(parts)
            samples = samples[np.argsort(samples.stamps, kind="stable")]
            return samples.values[np.searchsorted(samples.stamps[:-1], stamps)]
    return np.empty((len(stamps), 0))
