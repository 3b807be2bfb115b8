"""What might be worth reading in a recording, by names and types. Its data has the last word."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing import vehicles
from okpca_ros.recordings.choosing.survey import fields_of
from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.choosing.vocabulary import Role, role_of, says
from okpca_ros.recordings.defaults import plain_fields
from okpca_ros.recordings.rates import first_samples, pace
from okpca_ros.recordings.roles.attitude import tilt_by_quaternion
from okpca_ros.recordings.roles.recognition import FieldsOf, Reading, recognise
from okpca_ros.signals.gating.airborne import ARMED, IN_AIR
from okpca_ros.signals.presets import PRESETS, preset_for

HEIGHT, UNNAMED = "height", "unnamed"  # kinds of cue, beside those of drives
_LEAST_POSE_RATE = 4.0  # Hz
_MOST_OUTPUTS = 32  # of one topic
_OUTPUT_ARRAYS = r"(channels|control|output|values|data|normalized|angular_velocities)\[.*"
_LOG_HEIGHTS = {"mavlink/GLOBAL_POSITION_INT": ("relative_alt", 1e-3)}
_LOG_HEIGHTS |= {f"ardupilot/{name}1": ("PD", -1.0) for name in ("XKF", "NKF", "EKF")}
# Each flag's last words, what it tells, the level that parts its meanings, and whether low flies.
_FLAGS = (
    (r"landed state", IN_AIR, 1.5, False),
    (r"(?<!maybe )landed|on ground", IN_AIR, 0.5, True),
    (r"in air|airborne|flying|in flight", IN_AIR, 0.5, False),
    (r"arming state", ARMED, 1.5, False),
    (r"armed|arm state", ARMED, 0.5, False),
)


@dataclass(frozen=True)
class Cue:
    """A field that may tell flight from the ground."""

    topic: str
    field: str
    kind: str
    level: float = 0.0  # of a flag; for a height, the metres up in its unit, if that is known
    inverted: bool = False

    @property
    def name(self) -> str:
        return ":".join(filter(None, (self.topic, self.field)))


def streams(recording: Recording, topic: str) -> bool:
    """Whether a pose comes often enough to give a velocity, unlike a goal or a map's correction."""
    firsts = first_samples(recording, {topic: recording.fields(topic)[:1]})
    return topic in firsts and pace(firsts[topic]).rate >= _LEAST_POSE_RATE


def usable_topics(recording: Recording, types: Types) -> dict[str, str]:
    if "" in types:
        return dict(types)
    worth = {types[topic] for topic in vehicles.worth_recording(types)}
    found = {t: kind for t, kind in types.items() if kind in worth and fields_of(recording, t)}
    poses = vehicles.measured(found, "pose")
    return {t: kind for t, kind in found.items() if t not in poses or streams(recording, t)}


def check_one_vehicle(types: Types) -> None:
    rivals = vehicles.rivals(types)
    if len(rivals) > 1 and rivals[0].startswith("/"):  # In a log they are instances.
        raise RecordingError(f"choose with --channels among {', '.join(rivals)}")


def _other_outputs(recording: Recording, types: Types) -> list[Reading]:
    """Of the first topic that its name or a general type marks as motors, wheels or joints."""
    for topic in vehicles.motor_topics(types):
        if types[topic].startswith(("px4_msgs/", "ardupilot/", "mavlink/", "mavros_msgs/")):
            continue
        fields = plain_fields(types[topic], fields_of(recording, topic))
        arrays = [field for field in fields if re.fullmatch(_OUTPUT_ARRAYS, field)]
        unfit = (Role.BOOKKEEPING, Role.SURROUNDINGS, Role.PLACE)
        kept = (arrays or [field for field in fields if role_of(field) not in unfit])[
            :_MOST_OUTPUTS
        ]
        stems = [field.partition("[")[0] if "[" in field else "" for field in kept]
        if kept:
            numbers = (stems[: place + 1].count(stem) for place, stem in enumerate(stems))
            return [Reading(topic, f, f"output {n}", scale=0.0) for f, n in zip(kept, numbers)]
    return []


def find_readings(recording: Recording, types: Types) -> list[Reading]:
    """All that the types of these topics tell, copies too."""
    found = recognise(types, cache(partial(fields_of, recording)))
    # Where a log lacks instance 0, the lowest is there under two names.
    stand_ins = recording.stand_ins
    found = [r for r in found if not (r.role.startswith("motor") and r.topic in stand_ins)]
    found = [
        r for r in found if not (r.role.startswith("second") and r.topic in stand_ins.values())
    ]
    if "" in types:
        found += tilt_by_quaternion(recording, found)
    return found + _other_outputs(recording, types)


def flag_cues(recording: Recording, types: Types) -> list[Cue]:
    return flags_among(types, partial(fields_of, recording))


def flags_among(types: Types, fields_in: FieldsOf) -> list[Cue]:
    found: dict[str, Cue] = {}
    for topic in [""] if "" in types else vehicles.state_topics(types):
        for field in fields_in(topic):
            name = topic if field == "data" else field
            for pattern, kind, level, inverted in _FLAGS:
                if says(name, f"(?:{pattern})$"):
                    found.setdefault(kind, Cue(topic, field, kind, level, inverted))
                    break
    return list(found.values())


def height_cues(recording: Recording, topic: str) -> list[Cue]:
    return height_in(topic, recording.types[topic], fields_of(recording, topic))


def height_in(topic: str, msgtype: str, fields: Collection[str]) -> list[Cue]:
    """The height, if this topic's type has one."""
    field, metres = _LOG_HEIGHTS.get(msgtype, ("", 0.0))
    if (preset := PRESETS[preset_for(msgtype, fields)]).has_pose:
        field, metres = preset.paths[2], -1.0 if msgtype.startswith("px4_msgs/") else 1.0
    return [Cue(topic, field, HEIGHT, metres)] if field in fields else []
