"""What might be worth learning in a recording, by names and types. Its data has the last word."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing import vehicles
from okpca_ros.recordings.choosing.candidates import (
    HEIGHT,
    UNNAMED,
    Cue,
    flag_cues,
    height_cues,
    streams,
)
from okpca_ros.recordings.choosing.survey import fields_of
from okpca_ros.recordings.choosing.vocabulary import Role, is_height, is_load, role_of, says
from okpca_ros.recordings.defaults import default_specs, plain_fields
from okpca_ros.signals.gating.airborne import THRUST
from okpca_ros.signals.presets import PRESETS, preset_for, setpoint_paths

_MOST_FIELDS = 32  # of a topic of motors
_PRESET_ROLES = {"imu": Role.IMU, "px4_imu": Role.IMU, "px4_attitude": Role.TILT}
_MOTOR_ARRAYS = r"(channels|control|output|values|data|normalized|angular_velocities)\[.*"
# For an autopilot's own log: each part's topics, best first, and the fields that a preset does not
# pick. A ULog's are those that PX4 also sends to ROS 2, so that its model can fly.
_LOG_PARTS = {
    "PX4 ULog": (
        (Role.VELOCITY, "vehicle_local_position", ""),
        (Role.TILT, "vehicle_attitude", ""),
        (Role.IMU, "sensor_combined vehicle_angular_velocity", ""),
        (Role.MOTORS, "actuator_motors actuator_outputs actuator_controls_0", _MOTOR_ARRAYS),
        (Role.POWER, "battery_status", "voltage_v|current_a"),
    ),
    "DataFlash log": (
        (Role.IMU, "IMU", "(Gyr|Acc)[XYZ]"),
        (Role.TILT, "ATT", ""),
        (Role.VELOCITY, "XKF1 NKF1 EKF1", ""),
        (Role.MOTORS, "RCOU", r"C\d+"),
        (Role.POWER, "BAT CURR", "Volt|Curr"),
    ),
    "MAVLink telemetry log": (
        (Role.MOTION, "ATTITUDE", ""),
        (Role.IMU, "RAW_IMU SCALED_IMU HIGHRES_IMU", "[xyz](acc|gyro)"),
        (Role.VELOCITY, "GLOBAL_POSITION_INT", ""),
        (Role.MOTORS, "SERVO_OUTPUT_RAW", r"servo\d+_raw"),
        (Role.POWER, "SYS_STATUS", "(voltage|current)_battery"),
    ),
}


@dataclass(frozen=True)
class Candidate:
    topic: str
    role: Role  # WISH for the topic of position setpoints
    field: str = ""  # empty for all that the topic's preset gives
    paths: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return ":".join(filter(None, (self.topic, self.field)))


def _whole(recording: Recording, topics: Iterable[str], role: Role | None) -> list[Candidate]:
    """The first of these topics that a preset fits."""
    for topic in topics:
        if preset := preset_for(recording.types.get(topic, ""), fields_of(recording, topic)):
            found = role or _PRESET_ROLES.get(preset, Role.MOTION)
            return [Candidate(topic, found, "", PRESETS[preset].paths)]
    return []


def _some(recording: Recording, topics: Iterable[str], role: Role, pattern: str) -> list[Candidate]:
    """The matching fields of the first of these topics that has any."""
    for topic in topics:
        if fields := [f for f in fields_of(recording, topic) if re.fullmatch(pattern, f)]:
            return [Candidate(topic, role, field, (field,)) for field in fields[:_MOST_FIELDS]]
    return []


def _motors(recording: Recording) -> list[Candidate]:
    for topic in vehicles.motor_topics(recording.types):
        fields = plain_fields(recording.types[topic], fields_of(recording, topic))
        arrays = [field for field in fields if re.fullmatch(_MOTOR_ARRAYS, field)]
        unfit = (Role.BOOKKEEPING, Role.SURROUNDINGS, Role.PLACE)
        if kept := arrays or [field for field in fields if role_of(field) not in unfit]:
            return [Candidate(topic, Role.MOTORS, f, (f,)) for f in kept[:_MOST_FIELDS]]
    return []


def _of_log(recording: Recording) -> list[Candidate]:
    found = []
    for role, names, pattern in _LOG_PARTS[recording.format]:
        topics = names.split()
        found += (
            _some(recording, topics, role, pattern) if pattern else _whole(recording, topics, role)
        )
    return found


def _of_bag(recording: Recording) -> list[Candidate]:
    types = {topic: kind for topic, kind in recording.types.items() if fields_of(recording, topic)}
    poses = vehicles.measured(types, "pose")
    types = {t: kind for t, kind in types.items() if t not in poses or streams(recording, t)}
    leads = vehicles.leads(types)
    if len(rivals := vehicles.rivals(types)) > 1:
        raise RecordingError(f"choose with --channels among {', '.join(rivals)}")
    found = _whole(recording, leads, None) or _whole(recording, default_specs(recording), None)
    lead = PRESETS[preset_for(types[found[0].topic], recording.fields(found[0].topic))]
    if not lead.attitude_field:
        found += _whole(recording, vehicles.measured(types, "px4_attitude"), None)
    if found[0].role is not Role.IMU:
        found += _whole(recording, vehicles.measured(types, "imu", "px4_imu", "px4_rates"), None)
    if lead.differenced:  # Its linear part may be in any frame, and the pose gives that too.
        found += _some(recording, vehicles.measured(types, "twist"), Role.RATES, r".*angular\..")
    found += _motors(recording)
    found += _some(
        recording, vehicles.battery_topics(types), Role.POWER, r"(voltage|current)(_[va])?"
    )
    for topic in vehicles.setpoint_topics(types) if lead.has_pose else ():
        if paths := setpoint_paths(recording.fields(topic)):
            found.append(Candidate(topic, Role.WISH, "", paths))
    return list({candidate.name: candidate for candidate in found}.values())


def find_candidates(recording: Recording) -> list[Candidate]:
    """The first one's topic is the least that a model needs."""
    if "" in recording.types:
        return [Candidate("", role_of(name), name, (name,)) for name in recording.fields("")]
    return (recording.format in _LOG_PARTS and _of_log(recording)) or _of_bag(recording)


def _height(recording: Recording, candidate: Candidate) -> list[Cue]:
    if candidate.field:
        named = not candidate.topic and is_height(candidate.field)
        return [Cue("", candidate.field, HEIGHT)] if named else []
    return [] if candidate.role is Role.WISH else height_cues(recording, candidate.topic)


def find_cues(recording: Recording, candidates: list[Candidate]) -> list[Cue]:
    cues = flag_cues(recording, recording.types)
    flags = {cue.field for cue in cues}
    for candidate in candidates:
        topic, field = candidate.topic, candidate.field
        cues += _height(recording, candidate)
        wheel = says(field, r"wheel|left|right|track|steering") and not says(field, r"motor|rotor")
        if (candidate.role is Role.MOTORS and not wheel) or is_load(field):
            cues.append(Cue(topic, field, THRUST))
        elif candidate.role is Role.UNKNOWN and field not in flags:
            cues.append(Cue(topic, field, UNNAMED))
    return cues
