"""From healthy recordings to a model."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from okpca_ros.detection.model import Model
from okpca_ros.detection.paper_training import train_paper_model
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.training import Healthy, train_part_model
from okpca_ros.errors import OkpcaError, RecordingError
from okpca_ros.recordings.choosing.plan import Plan, loosened, make_plan
from okpca_ros.recordings.spans import exists
from okpca_ros.signals.sources import Inputs
from okpca_ros.workflows.extraction import Extract, ReadOptions, check_size, extract
from okpca_ros.workflows.flights import Flight, find_flights, open_flight
from okpca_ros.workflows.running.fleet import HERE, Workers, map_recordings
from okpca_ros.workflows.running.observer import QUIET, Observer
from okpca_ros.workflows.running.threads import one_blas_thread
from okpca_ros.workflows.spectrum import healthy_spectrum

_SLOWER = 0.8  # A recording at less than this share of the rate sets the model's rate.


def _choose(
    paths: list[Flight], settings: TrainingSettings, options: ReadOptions, observer: Observer
) -> Plan:
    """The first recording that suits the settings decides."""
    errors = []
    opener = partial(open_flight, msg_paths=options.msg_paths)
    for place, path in enumerate(paths):
        observer.advance("choosing what to learn", 0, 1)
        try:
            with opener(path) as recording:
                plan = make_plan(recording, paths[place + 1 :], opener, settings, options.remap)
                for note in plan.advice:
                    observer.warn(note)
                return plan
        except RecordingError as error:
            errors.append(f"{path}: {error}")
    raise OkpcaError(errors[0])


def _read_all(
    paths: list[Flight],
    plan: Plan,
    settings: TrainingSettings,
    options: ReadOptions,
    workers: Workers,
    observer: Observer,
) -> dict[Flight, Extract]:
    extracts, size = {}, 0
    work = partial(extract, plan.inputs, settings, options, stand_ins=plan.stand_ins)
    for path, result in map_recordings(work, paths, workers, observer):
        extracts[path] = result
        size += result.size
        check_size(size)
    return extracts


def _at_slowest_rates(
    inputs: Inputs, extracts: dict[Flight, Extract], observer: Observer
) -> Inputs:
    sources = []
    for source in inputs.sources:
        rates = (found.rates.get(source.topic) or source.rate for found in extracts.values())
        slowest = min(rates)
        if slowest < _SLOWER * source.rate:
            observer.warn(
                f"{source.label} comes at {source.rate:.3g} and at {slowest:.3g} Hz: "
                "training for the lower"
            )
            source = replace(source, rate=slowest)
        sources.append(source)
    return replace(inputs, sources=tuple(sources))


def _usable(extracts: dict[Flight, Extract], observer: Observer) -> dict[str, Extract]:
    problems = {
        path: found.error or found.trouble for path, found in extracts.items() if not found.size
    }
    if len(problems) == len(extracts) and any(problems.values()):
        raise OkpcaError(next(f"{path}: {text}" for path, text in problems.items() if text))
    for path, found in extracts.items():
        for note in [f"skipped: {problems[path]}"] if problems.get(path) else found.warnings:
            observer.warn(f"{path}: {note}")
    return {str(path): found for path, found in extracts.items() if not problems.get(path)}


def _fit(
    plan: Plan, usable: dict[str, Extract], settings: TrainingSettings, observer: Observer
) -> Model:
    inputs = plan.inputs
    if settings.method == "paper":
        runs = [(name, found.trajectories) for name, found in usable.items()]
        observer.advance("fitting", 0, 1, f"{sum(len(some) for _, some in runs)} trajectories")
        return train_paper_model(inputs, runs, settings)
    recordings = [Healthy(name, e.bins, e.translated or inputs) for name, e in usable.items()]
    recordings.sort(key=lambda each: each.inputs is not inputs)  # The model reads the first one's.
    model = train_part_model(recordings, settings, partial(observer.advance, "fitting"))
    shown = healthy_spectrum(e.spectrum for e in usable.values() if not e.translated)
    known = {"choices": plan.reasons.lines(), "stand_ins": plan.stand_ins}
    return replace(model, provenance=model.provenance | shown | known)


def _carry_out(
    plan: Plan,
    paths: list[Flight],
    settings: TrainingSettings,
    options: ReadOptions,
    workers: Workers,
    observer: Observer,
) -> Model:
    extracts = _read_all(paths, plan, settings, options, workers, observer)
    if (slower := _at_slowest_rates(plan.inputs, extracts, observer)) != plan.inputs:
        plan = replace(plan, inputs=slower)
        extracts = _read_all(paths, plan, settings, options, workers, observer)
    usable = _usable(extracts, observer)
    try:
        with one_blas_thread():
            return _fit(plan, usable, settings, observer)
    except OkpcaError:
        if settings.when or not (looser := loosened(plan)):
            raise
        instead = looser.inputs.when or "all of it, the ground too"
        observer.warn(f"too little flight to learn by itself: trying {instead}")
    return _carry_out(looser, paths, settings, options, workers, observer)


def train_model(
    recordings: Any,
    settings: TrainingSettings,
    options: ReadOptions,
    workers: Workers = HERE,
    observer: Observer = QUIET,
) -> Model:
    paths = find_flights(recordings)
    if missing := [path for path in paths if isinstance(path, Path) and not exists(path)]:
        raise OkpcaError(f"{missing[0]} does not exist: check the path")
    try:
        plan = _choose(paths, settings, options, observer)
        return _carry_out(plan, paths, settings, options, workers, observer)
    finally:
        observer.clear()
