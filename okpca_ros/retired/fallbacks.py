"""Models for when some of the topics are absent: fitting them, and finding the one that suits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Monitor, Verdicts
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError, RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.binding import bind
from okpca_ros.retired.window_training import train_window_model
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs, omitted
from okpca_ros.workflows.running.observer import Observer

_LAPSE = 2.0  # s


def fit_fallbacks(
    model: Model,
    narrower: list[Inputs],
    recordings: list[tuple[str, Bins]],
    settings: TrainingSettings,
    observer: Observer,
) -> tuple[Model, ...]:
    """Each learns its own columns of the bins that the whole model learnt."""
    rates = {source.topic: source.rate for source in model.inputs.sources}
    fitted = []
    for done, planned in enumerate(narrower):
        observer.advance("fitting for when topics are absent", done, len(narrower))
        sources = tuple(replace(source, rate=rates[source.topic]) for source in planned.sources)
        inputs = replace(planned, sources=sources)
        if inputs.channels == model.inputs.channels:  # Only the gate has less to go by.
            fitted.append(replace(model, inputs=inputs))
            continue
        columns = [(name, inputs.columns_of(bins, model.inputs)) for name, bins in recordings]
        try:
            fitted.append(train_window_model(inputs, columns, settings, with_sensitivity=False))
        except OkpcaError as error:
            observer.warn(f"it will not judge by {', '.join(s.label for s in sources)}: {error}")
    return tuple(fitted)


def suited_models(
    recording: Recording, model: Model, remap: dict[str, str]
) -> Iterator[tuple[Model, list[str]]]:
    """Those that this recording can feed, under its names, the best first; and what each omits."""
    problems = []
    for candidate in (model, *model.fallbacks):
        try:
            inputs = bind(recording, candidate.inputs, remap)
        except RecordingError as error:
            problems.append(error)
        else:
            yield replace(candidate, inputs=inputs), omitted(model.inputs, candidate.inputs)
    if len(problems) > len(model.fallbacks):
        raise problems[-1]


def lapsed_topics(monitor: Monitor) -> set[str]:
    """Those that started late, paused or stopped while the lead went on."""
    intake, lapsed = monitor.intake, set[str]()
    lead, *others = intake.cleaners
    start, end = intake.receipts.get(lead.source.topic, (0, 0))
    for cleaner in others:
        source = cleaner.source
        first, last = intake.receipts.get(source.topic, (end, start))
        missed = (max(first - start, 0) + max(end - last, 0) * bool(source.rate)) / SECOND
        if not source.held:
            missed = max(missed, lead.segmenter.seconds_seen - cleaner.segmenter.seconds_seen)
        if missed > _LAPSE + source.timeout * bool(source.rate):
            lapsed.add(source.topic)
    return lapsed


def spliced(
    verdicts: Verdicts, channels: tuple[str, ...], spare: Verdicts, spare_channels: tuple[str, ...]
) -> tuple[Verdicts, Array]:
    """The verdicts with a fallback's where there were none, and the times of those."""
    added = spare[~np.isin(spare.stamps, verdicts.stamps)]
    places = [channels.index(name) for name in spare_channels]

    def widened(table: Array) -> Array:
        wide = np.full((len(table), len(channels) * bool(table.shape[1])), np.nan)
        wide[:, places[: table.shape[1]]] = table
        return wide

    added = replace(added, values=widened(added.values), expected=widened(added.expected))
    both = Verdicts.concatenate([verdicts, added])
    return both[np.argsort(both.times, kind="stable")], added.times
