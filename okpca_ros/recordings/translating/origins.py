"""The kinds of source that an autopilot's data comes from, and which of them a model can use."""

from enum import Enum

from okpca_ros.recordings.choosing.vehicles import Types, stack_homes
from okpca_ros.recordings.choosing.vocabulary import says
from okpca_ros.signals.sources import Inputs

ARDUPILOT, PX4 = "ArduPilot", "PX4"
# Of the messages that have roles, each autopilot streams its own of these.
OWN_MESSAGES = {
    ARDUPILOT: ("RAW_IMU", "SCALED_IMU2", "AHRS", "EKF_STATUS_REPORT"),
    PX4: ("HIGHRES_IMU", "ESTIMATOR_STATUS"),
}


class Origin(Enum):
    """Where a recording has several, the first is the richest."""

    DATAFLASH = "DataFlash logs"
    UORB = "PX4's topics"  # in a ULog or over uXRCE-DDS, where they have the same types
    MAVLINK = "MAVLink telemetry"
    MAVROS = "MAVROS topics"
    ARDUPILOT_DDS = "ArduPilot's DDS topics"


_BY_PACKAGE = {"ardupilot": Origin.DATAFLASH, "px4_msgs": Origin.UORB, "mavlink": Origin.MAVLINK}
_BY_PACKAGE |= {"mavros_msgs": Origin.MAVROS, "ardupilot_msgs": Origin.ARDUPILOT_DDS}
_AUTOPILOTS = {Origin.DATAFLASH: ARDUPILOT, Origin.ARDUPILOT_DDS: ARDUPILOT, Origin.UORB: PX4}
_IN_ROS = (Origin.MAVROS, Origin.ARDUPILOT_DDS)


def types_of(inputs: Inputs) -> dict[str, str]:
    return {source.topic: source.msgtype for source in inputs.sources}


def by_origin(types: Types) -> dict[Origin, dict[str, str]]:
    """An autopilot's topics, the richest origin first. Other topics have none."""
    homes = stack_homes(types)
    found: dict[Origin, dict[str, str]] = {origin: {} for origin in Origin}
    for topic, msgtype in types.items():
        origin = _BY_PACKAGE.get(msgtype.partition("/")[0])
        if not origin and topic in homes:
            origin = Origin.ARDUPILOT_DDS if says(topic, "ap") else Origin.MAVROS
        if origin:
            found[origin][topic] = msgtype
    return {origin: topics for origin, topics in found.items() if topics}


def origin_of(inputs: Inputs) -> Origin | None:
    """That of the lead topic."""
    found = by_origin(types_of(inputs))
    return next((origin for origin in found if inputs.sources[0].topic in found[origin]), None)


def autopilot_of(inputs: Inputs) -> str:
    """'' where nothing tells, as with MAVROS."""
    types = set(types_of(inputs).values())
    told = (a for a, names in OWN_MESSAGES.items() if types & {f"mavlink/{n}" for n in names})
    origin = origin_of(inputs)
    return _AUTOPILOTS[origin] if origin in _AUTOPILOTS else next(told, "")


def other_origin(inputs: Inputs, types: Types) -> Origin | None:
    """The one to translate the inputs to. None if their own is there, or none that suits them."""
    own, offered = origin_of(inputs), by_origin(types)
    if not own or own in offered or not inputs.roles or not inputs.lead.tolerant:
        return None
    autopilot = autopilot_of(inputs)
    for origin in offered:
        same_autopilot = not autopilot or _AUTOPILOTS.get(origin, autopilot) == autopilot
        # These two share message types, by which the detector tells that a rate has changed.
        if same_autopilot and not (own in _IN_ROS and origin in _IN_ROS):
            return origin
    return None
