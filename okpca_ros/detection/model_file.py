"""Open a model's file, of any format version."""

import math
import zipfile
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from okpca_ros.detection.archive import (
    FORMAT,
    FORMAT_VERSION,
    MAX_MODEL_BYTES,
    NOT_A_MODEL,
    Archive,
    require,
    with_tuples,
)
from okpca_ros.detection.judging import BinScorer
from okpca_ros.detection.model import Model, TrajectoryScorer, save_model
from okpca_ros.detection.parts.scorer import read_part_scorer
from okpca_ros.detection.views import read_subspace
from okpca_ros.errors import ModelError, one_line
from okpca_ros.signals.gating.airborne import Airborne
from okpca_ros.signals.gating.gate import COMPARISONS, Condition
from okpca_ros.signals.presets import PRESETS
from okpca_ros.signals.roles import Role
from okpca_ros.signals.sources import MAX_CHANNELS, Inputs, Source

__all__ = ["FORMAT", "FORMAT_VERSION", "MAX_MODEL_BYTES", "load_model", "save_model"]

_ALWAYS_KNOWN = {"recordings": [str], "seconds": Real, "settings": {"false_alarms_per_hour": Real}}
_HELD_OUT = ("hours", "folds", "whole_recordings", "supported_rate", "alarms")
_PROVENANCE = {
    "paper": _ALWAYS_KNOWN,
    "window": _ALWAYS_KNOWN
    | {"held_out": dict.fromkeys((*_HELD_OUT, "median_score", "peak_score"), Real)}
    | {key: [str] for key in ("constant_channels", "odd_recordings", "unused_recordings")},
}
_PROVENANCE["parts"] = _PROVENANCE["residual"] = _PROVENANCE["window"]


def load_model(path: str | Path) -> Model:
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise ModelError(NOT_A_MODEL)
        with zipfile.ZipFile(path) as archive:
            return _model(Archive(archive))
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


def _has_form(value: Any, form: Any) -> bool:
    """A form is a type, a list of one form, or a dict of forms."""
    if isinstance(form, dict):
        return isinstance(value, dict) and all(_has_form(value.get(k), form[k]) for k in form)
    if isinstance(form, list):
        return isinstance(value, list) and all(_has_form(item, form[0]) for item in value)
    return isinstance(value, form)


def _model(archive: Archive) -> Model:
    card = archive.card()
    inputs = _inputs(card)
    require(card["method"] in _PROVENANCE, "its method is unknown")
    require(_has_form(card["provenance"], _PROVENANCE[card["method"]]), "bad provenance")
    size, scorer = len(inputs.channels), _scorer(archive, card, inputs)
    extremes, bands = archive.array("extremes", size, 2), archive.array("bands", size, 2)
    places = range(0 if archive.prefix else card.get("fallbacks", 0))
    fallbacks = tuple(_model(Archive(archive.file, f"fallback{place}/")) for place in places)
    version = int(card.get("trained_as", card["version"]))  # It may have been saved again.
    return Model(inputs, scorer, extremes, bands, card["provenance"], fallbacks, version)


def _inputs(card: dict[str, Any]) -> Inputs:
    since_first = {"coarse": True} if card["version"] == 1 else {}
    sources = tuple(_source(entry | since_first) for entry in card["sources"])
    roles = tuple(Role(*role) for role in card.get("roles", ()))
    inputs = Inputs(sources, str(card["when"]), roles=roles)
    size, lead = len(inputs.channels), inputs.sources[0]
    require(0 < size <= MAX_CHANNELS and lead.rate and not lead.held, "its sources are wrong")
    for role in roles:
        fits = isinstance(role.name, str) and type(role.column) is int and 0 <= role.column < size
        require(fits and math.isfinite(role.scale + role.offset), "a role is wrong")
    if gate := card.get("airborne"):
        inputs = replace(inputs, airborne=Airborne.from_card(gate, len(inputs.sensed.channels)))
    return inputs


def _scorer(archive: Archive, card: dict[str, Any], inputs: Inputs) -> BinScorer | TrajectoryScorer:
    if card["method"] == "parts":
        return read_part_scorer(archive, card)
    if card["method"] == "paper":
        size = len(inputs.channels)
        return TrajectoryScorer(
            read_subspace(archive, "subspace", size),
            archive.positive("error_limit"),
            archive.positive("shortest"),
            archive.positive("max_length"),
            archive.array("summary_mean", 2 * size),
            archive.array("summary_scale", 2 * size, positive=True),
        )
    from okpca_ros.retired.window_file import read_window_scorer

    return read_window_scorer(archive, card, inputs)


def _source(entry: dict[str, Any]) -> Source:
    conditions = tuple(Condition(**term) for term in entry["conditions"])
    source = Source(**with_tuples(entry | {"conditions": conditions}))
    require(source.preset in PRESETS, f"the preset {source.preset!r} is unknown")
    names = (source.topic, source.msgtype, *source.paths)
    require(all(isinstance(name, str) for name in names), "a name is no text")
    require(0 <= source.rate < 1e9 and (source.rate or source.held), "a rate is wrong")
    require(not source.setpoint or (source.held and len(source.fields) == 3), "bad setpoint")
    for term in conditions:
        require(term.comparison in COMPARISONS and math.isfinite(term.value), "its gate is wrong")
    return source
