"""A model's inputs for another source, from names and types alone.

Nothing here looks at the data, so a live stream gets the same inputs as its recording.
"""

import re
from dataclasses import replace

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.choosing.candidates import Cue, flags_among, height_in
from okpca_ros.recordings.choosing.validity import with_every_flag
from okpca_ros.recordings.choosing.vehicles import Types, stack_homes
from okpca_ros.recordings.roles.recognition import FieldsOf, Reading, roles_among
from okpca_ros.recordings.roles.table import GRAVITY
from okpca_ros.recordings.translating.carrying import Trained, carried, offered
from okpca_ros.recordings.translating.origins import PX4, Origin, autopilot_of, by_origin
from okpca_ros.signals.gating.airborne import IN_AIR, THRUST, Airborne, Drive, Height
from okpca_ros.signals.gating.gate import AIRBORNE
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import Inputs, Source

# Hz: a ground station's usual. Faster data is averaged, and a third of this rate will still do.
_LINK_RATE = 4.0
# Hz, of what is sent too seldom to wait for. It holds its value, and may be this slow.
_BATTERY_RATE, _PX4_STATUS_RATE = 0.5, 0.1


def _mavlink_fields(topic: str) -> tuple[str, ...]:
    from okpca_ros.recordings.logs.mavlink import dialect  # pymavlink is slow to import

    if topic == "FLIGHT":
        return "armed", "landed"
    return dialect.numeric_fields(dialect.KINDS[topic]) if topic in dialect.KINDS else ()


def _source(topic: str, msgtype: str, readings: list[Reading], autopilot: str) -> Source:
    presets = [each.preset for each in readings if each.preset]
    preset = max(presets, key=lambda key: key == "imu_with_tilt", default="")
    fields = tuple(each.field for each in readings if not each.preset)
    source = Source(topic, msgtype, preset, fields, rate=_LINK_RATE, tolerant=True, optional=True)
    role = readings[0].role if readings else ""
    if role in ("voltage", "current"):
        return replace(source, held=True, rate=_BATTERY_RATE)
    if autopilot == PX4 and re.search("vibration|clipping|test ratio", role):
        return replace(source, held=True, rate=_PX4_STATUS_RATE)
    return source if readings else replace(source, held=True, rate=0.0)


def _cues(trained: Trained, origin: Origin, types: Types, fields_of: FieldsOf) -> list[Cue]:
    """The flags. A link that does not tell "landed" gives "not armed" in its place."""
    gate = trained.inputs.airborne or Airborne()
    lands = origin is not Origin.MAVLINK or any(drive.kind == IN_AIR for drive in gate.drives)
    return [cue for cue in flags_among(types, fields_of) if lands or cue.kind != IN_AIR]


def _thrust(trained: Inputs, inputs: Inputs) -> list[Drive]:
    """The model's own drive, where this source has all of its channels."""
    before = {role.column: role for role in trained.sensed.roles}
    now = {role.name: role for role in reversed(inputs.sensed.roles)}
    for drive in trained.airborne.drives if trained.airborne else ():
        roles = [before.get(column) for column in drive.columns]
        pairs = [(role, now[role.name]) for role in roles if role and role.name in now]
        if drive.kind == THRUST and len(pairs) == len(roles):
            old, new = pairs[0]
            stopped, usual = (
                abs(old.scale * (level - old.offset) / new.scale) + new.offset
                for level in (drive.stopped, drive.usual)
            )
            return [Drive.thrust([new.column for _, new in pairs], stopped, usual)]
    return []


def _gate(trained: Inputs, inputs: Inputs, flags: list[Cue], heights: list[Cue]) -> Airborne:
    column_of = inputs.sensed.channels.index
    drives = [Drive(cue.kind, (column_of(cue.name),), cue.level, cue.inverted) for cue in flags]
    gate = Airborne((*drives, *_thrust(trained, inputs)))
    if heights:
        usual = (trained.airborne and trained.airborne.height) or Height(0, 1.0)
        column, metres = column_of(heights[0].name), heights[0].level
        # An autopilot counts height from its start. With no drive, only that tells the ground.
        ground = usual.usual_ground if gate.drives else 0.0
        height = replace(usual, column=column, metres=metres, usual_ground=ground)
        gate = replace(gate, height=height)
    roles = {role.name: role for role in reversed(inputs.sensed.roles)}
    if up := trained.airborne and trained.airborne.weight and roles.get("accelerometer z"):
        sign = 1.0 if up.scale > 0 else -1.0
        gate = replace(gate, accelerometer=(up.column,), weight=GRAVITY / abs(up.scale), up=(sign,))
    return gate


def translated(trained: Trained, origin: Origin, types: Types, fields_of: FieldsOf) -> Inputs:
    """Of these inputs, only the topic with the attitude is needed."""
    types = by_origin(types)[origin]
    if len(homes := sorted(set(stack_homes(types).values()))) > 1:
        names = ", ".join(home or "/" for home in homes)
        raise RecordingError(f"it holds several vehicles ({names}): give a recording of one")
    types = offered(trained, origin, types)
    fields_of = _mavlink_fields if origin is Origin.MAVLINK else fields_of
    if not (readings := carried(trained, origin, types, fields_of)):
        raise RecordingError(f"these {origin.value} have no attitude or IMU: record those too")
    topics = list(dict.fromkeys(each.topic for each in readings))
    flags = _cues(trained, origin, types, fields_of) if trained.gated else []
    heights = [c for t in topics if trained.gated for c in height_in(t, types[t], fields_of(t))]
    cues, sources = flags + heights[:1], []
    for topic in dict.fromkeys([*topics, *(cue.topic for cue in cues)]):
        own = [each for each in readings if each.topic == topic]
        source = _source(topic, types[topic], own, autopilot_of(trained.inputs))
        sources.append(replace(source, cues=tuple(c.field for c in cues if c.topic == topic)))
    step = trained.inputs.step
    lead = replace(sources[0], optional=False, held=False, rate=_LINK_RATE)
    if Inputs((lead,)).step != step:
        lead = replace(lead, rate=trained.inputs.sources[0].rate or SECOND / step)
    inputs = Inputs((lead, *sorted(sources[1:], key=lambda source: source.held)))
    inputs = replace(inputs, roles=roles_among(inputs, readings))
    gate = _gate(trained.inputs, inputs, flags, heights)
    if trained.gated and (gate.drives or (gate.height and trained.inputs.airborne)):
        told = ", ".join(cue.name for cue in cues) or "the thrust"
        inputs = replace(inputs, when=f"{AIRBORNE}, as told by {told}", airborne=gate)
    return with_every_flag(inputs, types, fields_of)
