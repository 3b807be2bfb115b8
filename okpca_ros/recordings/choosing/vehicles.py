"""Which topics belong to one vehicle, and which of them may speak of its health.

Names and types are all that this needs, so it serves a live graph as it does a bag.
"""

import re
from collections.abc import Mapping

from okpca_ros.recordings.choosing.vocabulary import Role, role_of, says
from okpca_ros.recordings.roles.table import OUTPUT, TABLE, Row
from okpca_ros.signals.presets import PRESETS

Types = Mapping[str, str]  # each topic's message type

# ArduPilot can put each vehicle's number into its topics, as in /ap/v2/pose/filtered.
_STACK = re.compile(r"(.*?/ap/v\d+(?=/)|.*?(?=/(?:mavros|fmu|ap)/))")
# MAVROS's topics lie in whichever namespace it was launched in, such as /uas1 or /mavros/uas_1.
_MAVROS = re.compile(r"(.*)/(?:local|global)_position/\w+|(.*/mavros/\w+)/imu/data")
_NOT_MEASURED = r"setpoint|sp|cmd|command|target|goal|ref|reference|desired|initialpose|fmu in"
_SECOND_BEST = r"raw|vision|visual|mocap|gps|global|camera|truth|groundtruth|estimator|wheel"
_BEST = r"filtered|local position|body"
_POSITIONS = ("/PoseStamped", "/PointStamped", "/Odometry", "/TrajectorySetpoint")
_MOTORS = ("/JointState", "/RCOut", "/ActuatorMotors", "/ActuatorOutputs", "/Actuators")
_BATTERIES = ("sensor_msgs/msg/BatteryState", "px4_msgs/msg/BatteryStatus")
_VALIDITY = ("px4_msgs/msg/VehicleControlMode", "mavros_msgs/msg/EstimatorStatus")
_STATES = (
    "/VehicleLandDetected",
    "/ActuatorArmed",
    "/VehicleStatus",
    "/ExtendedState",
    "mavros_msgs/msg/State",
    "ardupilot_msgs/msg/Status",
    "/FLIGHT",
)


def _standing(topic: str) -> tuple[bool, bool]:
    return says(topic, _SECOND_BEST), not says(topic, _BEST)


def is_command(topic: str) -> bool:
    return says(topic, _NOT_MEASURED)


def ranked(topics: list[str]) -> list[str]:
    """The likeliest to be the vehicle's own best estimate first."""
    return sorted(topics, key=lambda topic: (_standing(topic), len(topic), topic))


def measured(types: Types, *presets: str) -> list[str]:
    """The topics of these presets' types that are no commands, the likeliest first."""
    found = (t for key in presets for t in types if types[t] in PRESETS[key].msgtypes)
    fitting = [topic for topic in dict.fromkeys(found) if not is_command(topic)]
    kinds = list(dict.fromkeys(types[topic] for topic in fitting))
    return sorted(ranked(fitting), key=lambda topic: kinds.index(types[topic]))


def leads(types: Types) -> list[str]:
    """The topics that could lead a model, the best first."""
    with_pose = (key for key, preset in PRESETS.items() if preset.has_pose)
    return measured(types, *with_pose, *PRESETS)


def rivals(types: Types) -> list[str]:
    """The best lead, and any that nothing in their names puts behind it."""
    found = leads(types)
    alike = [topic for topic in found if types[topic] == types[found[0]]]
    several = len(namespaces(types)) > 1
    return sorted(t for t in alike if several or _standing(t) == _standing(found[0]))


def motor_topics(types: Types) -> list[str]:
    def named(topic: str) -> bool:
        leaf = " ".join(topic.split("/")[-2:])
        return role_of(leaf) is Role.MOTORS and not says(leaf, r"test|fmu in|gimbal|joint")

    typed = [t for kind in _MOTORS for t in ranked(list(types)) if types[t].endswith(kind)]
    typed.sort(key=lambda topic: not named(topic))
    return list(dict.fromkeys([*typed, *ranked(list(filter(named, types)))]))


def setpoint_topics(types: Types) -> list[str]:
    wishes = r"setpoint|target|ref|reference|desired|cmd|command"
    return ranked([t for t in types if types[t].endswith(_POSITIONS) and says(t, wishes)])


def battery_topics(types: Types) -> list[str]:
    """Where several batteries share a topic, each has a name of its own below it."""
    found = [topic for topic in types if types[topic] in _BATTERIES]
    return ranked([t for t in found if not any(other.startswith(f"{t}:") for other in found)])


def state_topics(types: Types) -> list[str]:
    """Those that may say whether it is armed or has landed."""
    typed = [t for kind in _STATES for t in ranked(list(types)) if types[t].endswith(kind)]
    flags = (t for t in types if types[t] == "std_msgs/msg/Bool")
    return typed + [t for t in flags if says(t, r"armed|landed|flying|airborne|in air")]


def topics_for(row: Row, types: Types) -> list[str]:
    """The topic that a row of the table is about, or all of them where each has its own motors."""
    plain = {topic: msgtype.replace("/msg/", "/") for topic, msgtype in types.items()}
    kinds = row.msgtypes.split(" ")
    found = [topic for kind in kinds for topic in ranked([t for t in types if plain[t] == kind])]
    if row.topic:
        found = [topic for topic in found if says(topic, row.topic)]
    elif row.roles != OUTPUT:  # An autopilot's type says by itself whether it holds a setpoint.
        own = row.msgtypes.startswith(("px4_msgs/", "mavros_msgs/", "ardupilot/", "mavlink/"))
        found = [t for t in found if not (says(t, "fmu in") if own else is_command(t))]
    if row.roles == OUTPUT or ("#" in row.roles and "#" not in row.fields):
        return found
    if row.second:
        stems = [re.sub(r"_?\d+", "", topic) for topic in found]
        return [topic for topic, stem in zip(found, stems) if stem == stems[0]][1:2]
    return found[:1]


def worth_recording(types: Types) -> list[str]:
    """With only the best lead of each type, so that training has no question to ask."""
    best = {types[topic]: topic for topic in reversed(leads(types))}
    finders = (motor_topics, setpoint_topics, battery_topics, state_topics)
    others = [topic for find in finders for topic in find(types)]
    others += [topic for topic in types if types[topic] in _VALIDITY]
    others += [topic for row in TABLE for topic in topics_for(row, types)]
    return list(dict.fromkeys([*reversed(best.values()), *others]))


def stack_homes(types: Types) -> dict[str, str]:
    """For each topic of an autopilot, the namespace of its vehicle."""
    mavros = {found[1] or found[2] or "" for found in map(_MAVROS.fullmatch, types) if found}
    mavros |= {t.rpartition("/")[0] for t in types if types[t] == "mavros_msgs/msg/State"}
    homes = {}
    for topic in types:
        if inside := [home for home in mavros if home and topic.startswith(f"{home}/")]:
            homes[topic] = max(inside, key=len).removesuffix("/mavros")
        elif stack := _STACK.match(topic):
            homes[topic] = stack[1]
    return homes


def namespaces(types: Types) -> list[str]:
    """One for each vehicle; '' is the root. Two places with the same topic are two vehicles."""
    found = leads(types)
    if not found:
        return []
    known = stack_homes(types)
    home_of = {topic: known.get(topic, topic.rpartition("/")[0]) for topic in found}
    leaves = {topic: (topic.removeprefix(home_of[topic]), types[topic]) for topic in found}
    twins = [topic for topic in found if leaves[topic] == leaves[found[0]]]
    stacks = [topic for topic in found if topic in known]
    homes = {home_of[topic] for topic in twins + stacks}
    if len(twins) == 1 and stacks:  # An odometry of its own beside an autopilot is no second one.
        own = {home_of[topic] for topic in stacks}
        homes = own if any(found[0].startswith(f"{home}/") for home in own) else homes
    return sorted(homes)


def of_vehicle(types: Types, namespace: str) -> dict[str, str]:
    """The topics in a namespace, without those of other vehicles below it."""
    home = f"/{namespace.strip('/')}".rstrip("/")
    inside = {topic: kind for topic, kind in types.items() if topic.startswith(f"{home}/")}
    found = namespaces(inside)
    others = tuple(f"{other}/" for other in found if other != home and home in found)
    return {topic: kind for topic, kind in inside.items() if not topic.startswith(others)}


def around(types: Types, topic: str) -> dict[str, str]:
    """The topics of the vehicle that this one belongs to."""
    homes = namespaces(types)
    if len(homes) < 2:
        return dict(types)
    if own := [home for home in homes if topic.startswith(f"{home}/")]:
        return of_vehicle(types, max(own, key=len))
    others = tuple(f"{home}/" for home in homes)
    return {name: kind for name, kind in types.items() if not name.startswith(others)}
