"""The model: everything that judging needs, and where it came from."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import Subspace
from okpca_ros.core.trajectory import Runs, Trajectory
from okpca_ros.detection.archive import FORMAT_VERSION, card_entry, flattened
from okpca_ros.detection.judging import BinScorer
from okpca_ros.files import MODEL_MARK, check_replaceable, replacing
from okpca_ros.signals.frontend import Ranges
from okpca_ros.signals.sources import Inputs


def channel_summary(trajectory: Trajectory) -> Array:
    """Each channel's mean, then its spread."""
    weights = trajectory.weights / trajectory.duration
    mean = weights @ trajectory.states
    return np.concatenate([mean, np.sqrt(weights @ (trajectory.states - mean) ** 2)])


@dataclass(frozen=True)
class TrajectoryScorer:
    subspace: Subspace
    error_limit: float
    shortest: float  # s. R depends on length, so a shorter fragment is not judged.
    max_length: float
    summary_mean: Array
    summary_scale: Array

    def error(self, trajectory: Trajectory) -> float:
        return float(self.subspace.reconstruction_error(Runs.of([trajectory]))[0])

    def blame(self, trajectory: Trajectory) -> Array:
        surprise = (channel_summary(trajectory) - self.summary_mean) / self.summary_scale
        return (surprise**2).reshape(2, -1).sum(axis=0)

    def entries(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {name: np.asarray(v) for name, v in vars(self).items() if name != "subspace"}
        return {"method": "paper"}, flattened("subspace", self.subspace) | arrays


@dataclass(frozen=True)
class Model:
    inputs: Inputs
    scorer: BinScorer | TrajectoryScorer
    extremes: Array  # (channels, 2): the lowest and highest healthy sample
    bands: Array  # (channels, 2): where 99 % of healthy flight lies
    provenance: dict[str, Any]
    fallbacks: tuple["Model", ...] = ()  # format 2: for when some topics are absent, the best first
    format_version: int = FORMAT_VERSION  # Logs are read as they were when it was trained.

    def save(self, path: str | Path) -> None:
        """Write the model whole or not at all. It replaces an earlier model, and no other file."""
        path = Path(path).expanduser()
        check_replaceable(path, MODEL_MARK, "model")
        save_model(self, path)

    @property
    def sensitivity(self) -> dict[str, float | None]:
        """Each channel's smallest offset that is found, or None. Empty if it was not measured."""
        return dict(self.provenance.get("sensitivity", {}))

    @property
    def healthy(self) -> Ranges:
        """The ranges by which messages are screened. A setpoint may be anywhere."""
        ranges = dict(zip(self.inputs.channels, map(tuple, self.extremes.tolist()), strict=True))
        return {
            name: ranges[name]
            for source in self.inputs.sources
            if not source.setpoint
            for name in source.sampled_channels
        }


def save_model(model: Model, path: str | Path) -> None:
    entries = _entries(model)
    for place, fallback in enumerate(model.fallbacks):
        entries |= {f"fallback{place}/{name}": array for name, array in _entries(fallback).items()}
    with replacing(Path(path)) as file:
        np.savez(file, **entries)


def _entries(model: Model) -> dict[str, Any]:
    inputs, (card, arrays) = model.inputs, model.scorer.entries()
    card |= {
        "trained_as": model.format_version,
        "provenance": model.provenance,
        "sources": [asdict(source) for source in inputs.sources],
        "roles": inputs.roles,
        "when": inputs.when,
        "airborne": inputs.airborne and asdict(inputs.airborne),
        "fallbacks": len(model.fallbacks),
    }
    return card_entry(card) | {"extremes": model.extremes, "bands": model.bands} | arrays
