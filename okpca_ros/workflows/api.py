"""What `import okpca_ros` offers: the commands, with keywords in place of flags."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import wraps
from inspect import cleandoc, signature
from pathlib import Path
from typing import Any, Literal, ParamSpec

from okpca_ros.detection.model import Model
from okpca_ros.detection.model_file import load_model
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError, RecordingError, nearest
from okpca_ros.workflows.config_file import read_config
from okpca_ros.workflows.evaluation import Evaluation
from okpca_ros.workflows.extraction import ReadOptions
from okpca_ros.workflows.flights import find_flights
from okpca_ros.workflows.labels import read_labels
from okpca_ros.workflows.running.fleet import Workers
from okpca_ros.workflows.running.observer import QUIET, Observer
from okpca_ros.workflows.running.threads import one_blas_thread
from okpca_ros.workflows.scoring import Score, score_flight, score_recordings
from okpca_ros.workflows.training import train_model

Remap = Mapping[str, str] | None  # the name in the flight of a topic or column of the model
Folders = str | Path | Sequence[str | Path]  # that hold .msg files
Arguments = ParamSpec("Arguments")


def _reading(remap: Remap, msg_paths: Folders) -> ReadOptions:
    folders = [msg_paths] if isinstance(msg_paths, str | os.PathLike) else msg_paths
    return ReadOptions(
        dict(remap or {}), tuple(str(Path(f).expanduser().resolve()) for f in folders)
    )


def load(path: str | Path) -> Model:
    """Open a model that `Model.save` or `okpca train` wrote."""
    return load_model(path)


def _as_model(model: Model | str | Path) -> Model:
    if not isinstance(model, Model | str | os.PathLike):
        raise OkpcaError(
            f"a {type(model).__name__} is not a model: give the model first, then flights"
        )
    return model if isinstance(model, Model) else load(model)


def _takes_settings(function: Callable[Arguments, Model]) -> Callable[Arguments, Model]:
    """Pass None for each setting that the caller left out, so that `config` can give it."""
    settings, keywords = fields(TrainingSettings), list(signature(function).parameters)

    @wraps(function)
    def call(*arguments: Any, **given: Any) -> Model:
        passed: dict[str, Any] = dict.fromkeys(each.name for each in settings)
        for name, value in given.items():
            if name in keywords:
                passed[name] = value
            elif value is not None:
                raise OkpcaError(f"no setting is called {name!r}: try {nearest(name, keywords)}")
        return function(*arguments, **passed)

    meanings = (f"{each.name}: {each.metadata['help']}" for each in settings)
    call.__doc__ = "\n".join([cleandoc(function.__doc__ or ""), "", *meanings])
    return call


@_takes_settings
def train(
    flights: Any,
    *,
    config: str | Path | None = None,
    remap: Remap = None,
    msg_paths: Folders = (),
    jobs: int = 1,
    scheduler: str | None = None,
    observer: Observer = QUIET,
    channels: str | Sequence[str] | None = (),
    roles: str | Sequence[str] | None = (),
    setpoint: str | None = "",
    when: str | None = "",
    false_alarms_per_hour: float | None = 0.1,
    method: Literal["window", "paper"] | None = "window",
    window: float | None = 1.5,
    width: float | None = 0.0,
    components: int | None = 20,
    landmarks: int | None = 256,
    threshold_factor: float | None = 2.0,
    max_length: float | None = 30.0,
    missing: Literal["refuse", "skip"] | None = "refuse",
) -> Model:
    """Learn from healthy flights: paths, dicts of arrays or DataFrames, one or many.

    A setting that is given wins over `config`, a YAML file. None means that it is not given.
    """
    passed = locals()
    values = {each.name: passed[each.name] for each in fields(TrainingSettings)}
    chosen = read_config(str(config)) if config else TrainingSettings()
    chosen = chosen.updated({name: value for name, value in values.items() if value is not None})
    return train_model(
        flights, chosen, _reading(remap, msg_paths), Workers(jobs, scheduler), observer
    )


def score(
    model: Model | str | Path, flight: Any, *, remap: Remap = None, msg_paths: Folders = ()
) -> Score:
    """Judge one flight. One that cannot be read, or lacks the model's channels, is an error."""
    model = _as_model(model)
    first, *others = find_flights(flight, model.inputs.sources[0].rate)
    if others:
        raise RecordingError(f"that is {len(others) + 1} flights: give one, or use score_many")
    try:
        with one_blas_thread():
            result = score_flight(model, _reading(remap, msg_paths), True, first)
    except RecordingError as error:
        raise RecordingError(f"{first}: {error}") from None
    result.recording = str(first)
    return result


def score_many(
    model: Model | str | Path,
    flights: Any,
    *,
    detailed: bool = True,
    remap: Remap = None,
    msg_paths: Folders = (),
    jobs: int = 1,
    scheduler: str | None = None,
    observer: Observer = QUIET,
) -> Iterator[Score]:
    """Judge flights in order. A bad one is `unscored`, with its `reason`, and stops no other.

    Without `detailed` the channels' values, which a report needs, are not kept.
    """
    model = _as_model(model)
    found = find_flights(flights, model.inputs.sources[0].rate)
    reading, workers = _reading(remap, msg_paths), Workers(jobs, scheduler)
    return score_recordings(model, found, reading, detailed, workers, observer)


def evaluate(
    model: Model | str | Path,
    labels: str | Path,
    *,
    detailed: bool = True,
    remap: Remap = None,
    msg_paths: Folders = (),
    jobs: int = 1,
    scheduler: str | None = None,
    observer: Observer = QUIET,
) -> Evaluation:
    """Judge the flights that a CSV file of recording,fault_start lists."""
    model, starts = _as_model(model), read_labels(Path(labels).expanduser())
    reading, workers = _reading(remap, msg_paths), Workers(jobs, scheduler)
    scores = score_recordings(model, list(starts), reading, detailed, workers, observer)
    return Evaluation(list(scores), list(starts.values()))
