"""The roles that the names of a flat log's columns suggest."""

import re
from collections import defaultdict
from collections.abc import Iterable

from okpca_ros.recordings.choosing.vocabulary import Role, role_of, says, words
from okpca_ros.recordings.roles.recognition import Reading

_AXES = {"x": "x", "y": "y", "z": "z", "0": "x", "1": "y", "2": "z", "n": "x", "e": "y", "d": "z"}
_AXES |= {"roll": "x", "pitch": "y", "yaw": "z", "p": "x", "q": "y", "r": "z"}
# Names that run an axis and a quantity together, and how each reads when spelt out.
_RUN_TOGETHER = (
    (r"\b([xyz])(acc|gyro)\b", r"\2 \1"),
    (r"\b(gyro?|accel|acc|vel|vibe)([xyz])\b", r"\1 \2"),
    (r"\b(roll|pitch|yaw) ?(?:rate|speed)\b", r"rate \1"),
    (r"\b[gw] ?([xyzpqr])$", r"gyro \1"),
    (r"^([pqr])$", r"gyro \1"),
    (r"\ba ?([xyz])$", r"acc \1"),
    (r"\bv ?([xyzned])$", r"vel \1"),
    (r"\b([xyz]) dot$", r"vel \1"),
    (r"\bphi$", "roll"),
    (r"\btheta$", "pitch"),
)
_UNIT = r" (m s( 2)?|mps( 2)?|[cm]m s|(rad|deg)( s(ec)?)?|dps|m?g)$"
_DESIRED = r"des|desired|sp|setpoint|target|ref|reference"
_NOT_PLAIN = (
    r"err|error|delta|residual|cmd|command|bias|offset|std|var|variance|min|max|limit|integral"
    r"|innov\w*|ratio|stick|rc|rcin|joy|dot|deriv\w*|angular acc\w*|gain|pid"
)
# The first that fits wins.
_VECTORS = (
    ("vibration", r"vibe|vibration"),
    ("accelerometer", r"acc|accel|acceleration|accelerometer"),
    ("rate", r"(twist|odom\w*|vehicle) .*angular|(?<!climb )rates?"),
    ("gyro", r"gyro?|gyroscope|angular|ang vel|omega"),
    ("velocity", r"vel|velocity|twist .*linear"),
)
_SCALARS = (
    ("airspeed", r"air ?speed|aspd"),
    ("thrust", r"thrust|throttle|thr"),
    ("current", r"curr|current|amps?|amperage|ibat"),
    ("voltage", r"volts?|voltage|vbatt?"),
)
_OUTPUTS = r"motors?|rotors?|props?|propeller|esc|m \d+|e? ?rpm|pwm|servos?|actuators?|rc ?out?"


def _spelt_out(name: str) -> str:
    text = re.sub(_UNIT, "", words(name))
    for pattern, spelt in _RUN_TOGETHER:
        text = re.sub(pattern, spelt, text)
    return text


def _numbered(text: str) -> tuple[str, str] | None:
    """A motor's or a servo's role, and the name without its number."""
    found = re.fullmatch(r"(.*\D)(\d+)(\D*)", text)
    if not found or not says(text, _OUTPUTS) or says(text, r"pos|position|volts?|voltage"):
        return None
    role = "output #"
    if says(text, r"e? ?rpm|speed|omega"):
        role = "motor # speed"
    elif says(text, r"curr|current|amps?"):
        role = "motor # current"
    return role.replace("#", str(int(found[2]))), found[1] + found[3]


def _suggested(name: str) -> tuple[str, str] | None:
    """A role, and what the column's name shares with those of the other axes or motors."""
    text = _spelt_out(name)
    if role_of(name) in (Role.BOOKKEEPING, Role.SURROUNDINGS):
        return None
    if role_of(name) is not Role.WISH and (numbered := _numbered(text)):
        return numbered
    if says(text, _NOT_PLAIN) and not says(text, r"thrust|throttle"):
        return None
    desired = says(text, _DESIRED)
    stem, _, last = re.sub(rf" ({_DESIRED})$", "", text).rpartition(" ")
    vector = next((role for role, pattern in _VECTORS if says(stem, pattern)), "")
    if vector and last in _AXES:
        if desired:
            return (f"desired rate {_AXES[last]}", stem) if vector in ("rate", "gyro") else None
        return f"{vector} {_AXES[last]}", stem
    if last in ("roll", "pitch") and not says(stem, _OUTPUTS + "|torque|moment|control"):
        return f"desired {last}" if desired else last, stem
    scalar = next((role for role, pattern in _SCALARS if says(text, pattern)), "")
    wished = role_of(name) is Role.WISH and scalar != "thrust"
    return (scalar, text) if scalar and not wished and not says(text, "cell|rc|stick") else None


def _from_one(group: list[Reading]) -> list[Reading]:
    """Motors that are counted from 0 get the numbers that people call them by."""
    if not re.match(r"(output|motor) ", group[0].role) or min(r.number for r in group) > 0:
        return group
    return [r._replace(role=r.role.replace(str(r.number), str(r.number + 1))) for r in group]


def suggest(names: Iterable[str]) -> list[list[Reading]]:
    """In groups that share a unit, such as a gyro's axes. The most complete come first."""
    groups: dict[tuple[str, str], list[Reading]] = defaultdict(list)
    for name in names:
        if found := _suggested(name):
            role, stem = found
            quantity = re.sub(r" [xyz]$| \d+|roll|pitch", "", role)
            groups[quantity, stem].append(Reading("", name, role, scale=0.0))
    firsts: dict[str, str] = {}
    for (quantity, stem), group in groups.items():
        first = firsts.setdefault(quantity, stem)
        twins = first != stem and re.sub(r"[\d ]", "", first) == re.sub(r"[\d ]", "", stem)
        if twins and quantity in ("gyro", "accelerometer"):  # as in imu1 and imu2
            group[:] = [each._replace(role=f"second {each.role}") for each in group]
    return sorted(map(_from_one, groups.values()), key=lambda group: -min(len(group), 3))
