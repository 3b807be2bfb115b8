"""Find the flags by which an autopilot says that an estimate is valid, or a setpoint in force."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing.survey import fields_of
from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.messages.layout import TAKES_SETPOINTS
from okpca_ros.recordings.roles.recognition import FieldsOf
from okpca_ros.signals.samples import Samples
from okpca_ros.signals.sources import Inputs, Source
from okpca_ros.signals.validity import ValidityFlag, denied

_HORIZONTAL = r"(velocity|position error) [xy]"
_VERTICAL = r"(velocity|position error) z|height"
_SETPOINT = r"position error ."


class _Rule(NamedTuple):
    msgtypes: str  # of the topic that has the flag
    field: str
    mask: int
    roles: str  # of the channels that it speaks for
    topics: str = ".*"  # and their topics


_PX4_POSITION = "px4_msgs/msg/VehicleLocalPosition"
_PX4_MODE = "px4_msgs/msg/VehicleControlMode"
_MAVROS_ESTIMATOR, _MAVROS_STATE = "mavros_msgs/msg/EstimatorStatus", "mavros_msgs/msg/State"
# These share the bits of ArduPilot's nav_filter_status.
_FILTER_STATUS = (
    ("ardupilot/[XNE]KF4", "SS"),
    ("mavlink/(EKF_STATUS_REPORT|ESTIMATOR_STATUS)", "flags"),
)
_RULES = (
    *(_Rule(_PX4_POSITION, field, 1, _HORIZONTAL) for field in ("xy_valid", "v_xy_valid")),
    *(_Rule(_PX4_POSITION, field, 1, _VERTICAL) for field in ("z_valid", "v_z_valid")),
    *(_Rule(msgtypes, field, 0b10, _HORIZONTAL) for msgtypes, field in _FILTER_STATUS),
    *(_Rule(msgtypes, field, 0b100, _VERTICAL) for msgtypes, field in _FILTER_STATUS),
    _Rule(_MAVROS_ESTIMATOR, "velocity_horiz_status_flag", 1, _HORIZONTAL),
    _Rule(_MAVROS_ESTIMATOR, "velocity_vert_status_flag", 1, _VERTICAL),
    _Rule(_PX4_MODE, "flag_control_position_enabled", 1, _SETPOINT),
    _Rule(_PX4_MODE, "flag_control_offboard_enabled", 1, _SETPOINT, ".*/fmu/in/.*"),
    # A target is the autopilot's own.
    _Rule(_MAVROS_STATE, TAKES_SETPOINTS, 1, _SETPOINT, "(?!.*/target_).*"),
)


def with_validity(recording: Recording, inputs: Inputs) -> Inputs:
    """The inputs with the flags that this recording has for them. The channels stay the same."""
    if "" in recording.types or not inputs.lead.tolerant:
        return inputs
    found = _applying(inputs, recording.types, partial(fields_of, recording))
    values = _read(recording, [(topic, rule.field) for rule, topic in found])

    def is_in_use(rule: _Rule, topic: str) -> bool:
        seen = values.get((topic, rule.field))
        return seen is not None and not denied(seen, rule.mask, rule.mask).all()

    return _with_flags(inputs, recording.types, [each for each in found if is_in_use(*each)])


def with_every_flag(inputs: Inputs, types: Types, fields_in: FieldsOf) -> Inputs:
    """The same with no look at the data."""
    return _with_flags(inputs, types, _applying(inputs, types, fields_in))


def _with_flags(inputs: Inputs, types: Types, found: list[tuple[_Rule, str]]) -> Inputs:
    sources = {source.topic: source for source in inputs.sources}
    for rule, topic in found:
        alone = Source(topic, types[topic], held=True, tolerant=True, optional=True)
        source, governed = sources.get(topic, alone), _governed(inputs, rule, topic)
        flags = (ValidityFlag(rule.field, rule.mask, rule.mask, *each) for each in governed)
        sources[topic] = replace(source, flags=tuple(dict.fromkeys([*source.flags, *flags])))
    return _keeping_the_gate(inputs, replace(inputs, sources=tuple(sources.values())))


def _namespace(topic: str) -> str:
    """What the topics of the same autopilot start with."""
    return topic.partition("fmu/")[0] if "fmu/" in topic else topic[: topic.rfind("/") + 1]


def _applying(inputs: Inputs, types: Types, fields_in: FieldsOf) -> list[tuple[_Rule, str]]:
    """Each rule with each autopilot's topic for it: the shortest name, of several instances."""
    found = []
    for rule in _RULES:
        fitting = (topic for topic, kind in types.items() if re.fullmatch(rule.msgtypes, kind))
        for topic in {_namespace(t): t for t in sorted(fitting, key=len, reverse=True)}.values():
            if rule.field in fields_in(topic) and any(_governed(inputs, rule, topic)):
                found.append((rule, topic))
    return found


def _governed(inputs: Inputs, rule: _Rule, topic: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each topic of that autopilot with its channels that the rule is about."""
    sensed = inputs.sensed
    roles = [(role.name, role.column) for role in sensed.roles]
    if inputs.airborne and inputs.airborne.height:
        roles.append(("height", inputs.airborne.height.column))
    names = {sensed.channels[column] for role, column in roles if re.fullmatch(rule.roles, role)}
    for source in sensed.sources:
        # Over DDS, a motion capture's odometry may share the namespace of PX4's topics.
        own = source.topic.startswith(_namespace(topic)) and ("fmu/" in source.topic) == (
            "fmu/" in topic
        )
        channels = tuple(c.removeprefix(f"{source.topic}:") for c in source.channels if c in names)
        if own and channels and re.fullmatch(rule.topics, source.topic):
            yield source.topic, channels


def _read(recording: Recording, keys: list[tuple[str, str]]) -> dict[tuple[str, str], Array]:
    wanted = {topic: sorted({f for t, f in keys if t == topic}) for topic, _ in keys}
    chunks = list(recording.read(wanted)) if wanted else []
    values: dict[tuple[str, str], Array] = {}
    for topic, fields in wanted.items():
        if parts := [chunk[topic] for chunk in chunks if topic in chunk]:
            columns = Samples.concatenate(parts).values.T
            values |= {(topic, field): column for field, column in zip(fields, columns)}
    return values


def _keeping_the_gate(before: Inputs, after: Inputs) -> Inputs:
    """The flags take places among the columns by which the gate counts."""
    if not before.airborne:
        return after
    places = {c: after.sensed.channels.index(name) for c, name in enumerate(before.sensed.channels)}
    return replace(after, airborne=before.airborne.moved(places))
