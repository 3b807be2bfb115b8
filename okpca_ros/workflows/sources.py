"""One model for a vehicle, whatever the source of its data."""

from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.model import Model
from okpca_ros.detection.parts.diagnosis import Names
from okpca_ros.detection.parts.dynamics import OUTPUTS
from okpca_ros.detection.parts.readings import origins_of, role_columns
from okpca_ros.detection.parts.scorer import PartScorer
from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.roles.recognition import FieldsOf
from okpca_ros.recordings.translating.carrying import Trained
from okpca_ros.recordings.translating.inputs import translated
from okpca_ros.recordings.translating.origins import origin_of, other_origin
from okpca_ros.signals.gating.gate import ALWAYS
from okpca_ros.signals.sources import Inputs


def is_translatable(model: Model) -> bool:
    """Whether it has roles, and was trained on an autopilot's data."""
    return isinstance(model.scorer, PartScorer) and bool(
        model.inputs.roles and origin_of(model.inputs)
    )


def model_for_source(model: Model, types: Types, fields_of: FieldsOf) -> Model:
    """The model with inputs for these topics of one vehicle; or itself, if they are of its kind.

    It is also itself where it cannot be translated: an older format, or another autopilot's data.
    For MAVLink, any one message in `types` will do: the result lists all that the model can use.
    """
    origin = other_origin(model.inputs, types) if is_translatable(model) else None
    if not origin:
        return model
    gated = model.provenance["settings"].get("when") != ALWAYS
    trained = Trained(model.inputs, model.provenance.get("stand_ins", {}), gated)
    inputs = translated(trained, origin, types, fields_of)
    return replace(
        model,
        inputs=inputs,
        extremes=_converted(model.extremes, model.inputs, inputs),
        bands=_converted(model.bands, model.inputs, inputs),
    )


def _converted(ranges: Array, trained: Inputs, inputs: Inputs) -> Array:
    """Each channel's range, from that of the trained channel with its role, or else NaN."""
    before = {role.name: role for role in reversed(trained.roles)}
    converted = np.full((len(inputs.channels), 2), np.nan)
    for role in inputs.roles:
        if old := before.get(role.name):
            in_unit = old.scale * (ranges[old.column] - old.offset)
            converted[role.column] = np.sort(in_unit / role.scale + role.offset)
    return converted


def translation_note(trained: Model, model: Model) -> str:
    """What the user should know of the parts that the translated `model` watches less, or ''."""
    scorer, origin = trained.scorer, origin_of(model.inputs)
    if not isinstance(scorer, PartScorer) or not origin or origin is origin_of(trained.inputs):
        return ""
    layout, inputs = scorer.layout, model.inputs
    absent = {name for source in inputs.sources if source.missing for name in source.channels}
    carried = {r for r, (c, *_) in role_columns(inputs).items() if inputs.channels[c] not in absent}
    known = np.array([role in carried or role in OUTPUTS for role in layout.roles])
    kept = ~layout.by_other_rate(scorer.origins, origins_of(layout.roles, inputs))
    kept &= [known[list(column.roles)].all() for column in layout.columns]
    parts, alarms = np.array(Names(scorer, trained.inputs).parts), scorer.watched & ~scorer.warns
    watched, stated = set(parts[alarms & kept]), layout.flags("stated")
    every = list(dict.fromkeys(parts[alarms].tolist()))
    lost = [part for part in every if part not in watched]
    # What is left of these are the checks for a gross failure, such as a tumble.
    weakened = set(parts[alarms & stated]) - set(parts[alarms & stated & kept])
    told = [f"does not watch {', '.join(lost)}"] if lost else []
    if partly := [part for part in every if part in watched and part in weakened]:
        told.append(f"watches only part of {', '.join(partly)}")
    if not told:
        return ""
    return f"on {origin.value} this model {', and '.join(told)}: a model trained there may do more"
