"""Models on disk: a zip of plain arrays and one JSON card. Nothing in it can run."""

import json
import math
import zipfile
from dataclasses import asdict, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.core.subspace import Subspace
from okpca_ros.detection.calibration import Scale
from okpca_ros.detection.features import Features
from okpca_ros.detection.model import Model, TrajectoryScorer, WindowScorer
from okpca_ros.detection.residuals.judge import ResidualScorer
from okpca_ros.detection.residuals.storage import read_residual_scorer, residual_arrays
from okpca_ros.detection.views import Shape, View
from okpca_ros.detection.whitening import Whitener
from okpca_ros.errors import ModelError, one_line
from okpca_ros.files import replacing
from okpca_ros.signals.gating.airborne import Airborne
from okpca_ros.signals.gating.gate import COMPARISONS, Condition
from okpca_ros.signals.presets import PRESETS
from okpca_ros.signals.roles import Role
from okpca_ros.signals.sources import MAX_CHANNELS, Inputs, Source

FORMAT = "okpca_ros model"
FORMAT_VERSION = 2
MAX_MODEL_BYTES = 1 << 30
_MAX_HISTORY = 1000  # bins
_WHITENERS = ("points", "means")
_ALWAYS_KNOWN = {"recordings": [str], "seconds": Real, "settings": {"false_alarms_per_hour": Real}}
_HELD_OUT = ("hours", "folds", "whole_recordings", "supported_rate", "alarms")
_PROVENANCE = {
    "paper": _ALWAYS_KNOWN,
    "window": _ALWAYS_KNOWN
    | {"held_out": dict.fromkeys((*_HELD_OUT, "median_score", "peak_score"), Real)}
    | {key: [str] for key in ("constant_channels", "odd_recordings", "unused_recordings")},
}
_PROVENANCE["residual"] = _PROVENANCE["window"]


def _flatten(prefix: str, parts: Any) -> dict[str, Array]:
    fields = parts.__dataclass_fields__
    return {f"{prefix}.{name}": np.asarray(getattr(parts, name), np.float64) for name in fields}


def save_model(model: Model, path: str | Path) -> None:
    entries = _entries(model)
    for place, fallback in enumerate(model.fallbacks):
        entries |= {f"fallback{place}/{name}": array for name, array in _entries(fallback).items()}
    with replacing(Path(path)) as file:
        np.savez(file, **entries)


def _entries(model: Model) -> dict[str, Any]:
    scorer = model.scorer
    card = {"format": FORMAT, "version": FORMAT_VERSION, "provenance": model.provenance}
    card |= {"sources": [asdict(source) for source in model.inputs.sources]}
    card |= {"when": model.inputs.when, "fallbacks": len(model.fallbacks)}
    card |= {"airborne": model.inputs.airborne and asdict(model.inputs.airborne)}
    card |= {"roles": model.inputs.roles}
    arrays: dict[str, Any] = {"extremes": model.extremes, "bands": model.bands}
    if isinstance(scorer, WindowScorer):
        card |= {"method": "window", "views": [asdict(view.shape) for view in scorer.views]}
        arrays |= _flatten("scale", scorer.scale) | _flatten("features", scorer.features)
        for view in scorer.views:
            for part in (*_WHITENERS, "subspace"):
                arrays |= _flatten(f"{view.shape.name}.{part}", getattr(view, part))
        if isinstance(scorer, ResidualScorer):
            card |= {"method": "residual"}
            arrays |= residual_arrays(scorer)
    else:
        card |= {"method": "paper"}
        arrays |= _flatten("subspace", scorer.subspace)
        arrays |= {name: value for name, value in vars(scorer).items() if name != "subspace"}
    text = np.frombuffer(json.dumps(card, allow_nan=False).encode(), np.uint8)
    return {"card": text} | arrays


def load_model(path: str | Path) -> Model:
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise ModelError("is not an okpca model: give a file made by okpca train")
        with zipfile.ZipFile(path) as archive:
            return _Loader(archive).model()
    except ModelError as error:
        raise ModelError(f"{path} {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise ModelError(
            f"cannot open the model {path} ({one_line(error)}): check the path, or run okpca train"
        ) from None
    except Exception as error:  # Damaged zips and cards fail in many ways, all with one remedy.
        raise ModelError(
            f"{path} is cut short or damaged ({one_line(error)}): copy it again, or retrain"
        ) from None


def _require(holds: Any, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def _has_form(value: Any, form: Any) -> bool:
    """A form is a type, a list of one form, or a dict of forms."""
    if isinstance(form, dict):
        return isinstance(value, dict) and all(_has_form(value.get(k), form[k]) for k in form)
    if isinstance(form, list):
        return isinstance(value, list) and all(_has_form(item, form[0]) for item in value)
    return isinstance(value, form)


def _with_tuples(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(item) if isinstance(item, list) else item for key, item in entry.items()}


class _Loader:
    def __init__(self, archive: zipfile.ZipFile, prefix: str = "") -> None:
        self._archive, self._prefix = archive, prefix
        if "card.npy" not in archive.namelist():
            raise ModelError("is not an okpca model: give a file made by okpca train")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_MODEL_BYTES:
            raise ModelError("unpacks to more than 1 GiB: retrain with landmarks")

    def _read(self, name: str) -> Array:
        with self._archive.open(f"{self._prefix}{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def _array(self, name: str, *shape: int | None, positive: bool = False) -> Array:
        values = self._read(name)
        fits = len(shape) == values.ndim and all(
            want in (None, have) for want, have in zip(shape, values.shape, strict=True)
        )
        _require(fits and values.dtype.kind == "f", f"{name} has the wrong shape or type")
        _require(np.isfinite(values).all(), f"{name} is not finite")
        _require(not positive or (values > 0).all(), f"{name} is not positive")
        return as_floats(values)

    def _positive(self, name: str) -> float:
        return float(self._array(name, positive=True).item())

    def model(self) -> Model:
        card = json.loads(self._read("card").tobytes())
        if card.get("format") != FORMAT:
            raise ModelError("is not an okpca model: give a file made by okpca train")
        _require(type(card["version"]) is int and card["version"] >= 1, "it has no version")
        if card["version"] > FORMAT_VERSION:
            raise ModelError(
                f"has format version {card['version']}, newer than this okpca_ros reads "
                f"({FORMAT_VERSION}): upgrade okpca_ros"
            )
        since_first = {"coarse": True} if card["version"] == 1 else {}
        inputs = Inputs(tuple(_source(s | since_first) for s in card["sources"]), str(card["when"]))
        inputs = replace(inputs, roles=tuple(Role(*role) for role in card.get("roles", ())))
        if gate := card.get("airborne"):
            inputs = replace(inputs, airborne=Airborne.from_card(gate, len(inputs.sensed.channels)))
        size, lead = len(inputs.channels), inputs.sources[0]
        _require(0 < size <= MAX_CHANNELS and lead.rate and not lead.held, "its sources are wrong")
        _require(card["method"] in _PROVENANCE, "its method is unknown")
        _require(_has_form(card["provenance"], _PROVENANCE[card["method"]]), "bad provenance")
        scorer = self._paper(size) if card["method"] == "paper" else self._window(card, inputs)
        extremes, bands = self._array("extremes", size, 2), self._array("bands", size, 2)
        places = range(0 if self._prefix else card.get("fallbacks", 0))
        fallbacks = tuple(_Loader(self._archive, f"fallback{place}/").model() for place in places)
        return Model(inputs, scorer, extremes, bands, card["provenance"], fallbacks)

    def _subspace(self, prefix: str, size: int) -> Subspace:
        support = self._array(f"{prefix}.support", None, size)
        coefficients = self._array(f"{prefix}.coefficients", len(support), None)
        _require(coefficients.size, f"{prefix} is empty")
        products = self._array(f"{prefix}.centre_products", coefficients.shape[1])
        return Subspace(self._positive(f"{prefix}.width"), support, coefficients, products)

    def _paper(self, size: int) -> TrajectoryScorer:
        return TrajectoryScorer(
            self._subspace("subspace", size),
            self._positive("error_limit"),
            self._positive("shortest"),
            self._positive("max_length"),
            self._array("summary_mean", 2 * size),
            self._array("summary_scale", 2 * size, positive=True),
        )

    def _window(self, card: dict[str, Any], inputs: Inputs) -> WindowScorer:
        owners = (*range(len(inputs.channels)), *inputs.rough_channels)
        features = Features(
            self._array("features.floor", len(inputs.rough_channels), positive=True),
            self._array("features.mean", len(owners)),
            self._array("features.scale", len(owners), positive=True),
            self._array("features.idle", len(owners)),
        )
        views = tuple(self._view(entry, owners) for entry in card["views"])
        _require(views, "it has no views")
        count = sum(1 + view.shape.guarded for view in views)
        usual, limits = (
            self._array(f"scale.{n}", count, positive=True) for n in ("usual", "limits")
        )
        _require((usual < limits).all(), "a limit lies below the usual score")
        scorer = WindowScorer(features, views, Scale(usual, limits))
        if card["method"] == "window":
            return scorer
        stated = card["provenance"].get("sensitivity", {})
        _require(all(isinstance(size, Real | None) for size in stated.values()), "bad sensitivity")
        return read_residual_scorer(scorer, inputs, self._array)

    def _view(self, entry: dict[str, Any], owners: tuple[int, ...]) -> View:
        shape = Shape(**_with_tuples(entry))
        lengths = (*shape.lags, shape.smoothing - 1, shape.window - 1)
        _require(all(type(length) is int and length >= 0 for length in lengths), "bad lengths")
        _require(shape.history <= _MAX_HISTORY, "its window is too long")
        _require(shape.owners in (owners, owners[: max(owners) + 1]), "its channels do not match")
        size = len(shape.owners) * len(shape.lags)
        points, means = (
            Whitener(
                self._array(f"{shape.name}.{part}.mean", size),
                self._array(f"{shape.name}.{part}.matrix", size, size),
            )
            for part in _WHITENERS
        )
        return View(shape, points, means, self._subspace(f"{shape.name}.subspace", size))


def _source(entry: dict[str, Any]) -> Source:
    conditions = tuple(Condition(**term) for term in entry["conditions"])
    source = Source(**_with_tuples(entry | {"conditions": conditions}))
    _require(source.preset in PRESETS, f"the preset {source.preset!r} is unknown")
    names = (source.topic, source.msgtype, *source.paths)
    _require(all(isinstance(name, str) for name in names), "a name is no text")
    _require(0 <= source.rate < 1e9 and (source.rate or source.held), "a rate is wrong")
    _require(not source.setpoint or (source.held and len(source.fields) == 3), "bad setpoint")
    for term in conditions:
        _require(term.comparison in COMPARISONS and math.isfinite(term.value), "its gate is wrong")
    return source
