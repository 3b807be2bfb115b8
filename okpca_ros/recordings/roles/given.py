"""The roles that the user gives, as in `--role 'gyro x=wx*0.001'`."""

import math
import re
from collections.abc import Sequence

from okpca_ros.errors import RecordingError, nearest
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.names import find_fields, split_spec
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.signals.roles import UNITS, quantity_of

NO_ROLE = "none"
_FACTOR = re.compile(r"(.+?)\s*\*\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")


def _role(typed: str) -> str:
    name = " ".join(re.findall(r"[^\W\d_]+|\d+|[^\w\s-]", typed.casefold()))
    if name == NO_ROLE:
        return ""
    if quantity_of(name) not in UNITS or re.search(r"[*#]", name):
        examples = (key.replace("#", "1").replace("*", axis) for key in UNITS for axis in "xyz")
        known = nearest(name, dict.fromkeys(examples), 3)
        raise RecordingError(f"no role is called {typed.strip()!r}: try {known}")
    return name


def _channel(recording: Recording, spec: str, known: Sequence[Reading]) -> Reading:
    by_name = {each.name.lstrip("/"): each for each in known}
    if spec.lstrip("/") in by_name:
        return by_name[spec.lstrip("/")]
    found = [
        Reading(topic, field)
        for topic, pattern in split_spec(recording, spec)
        for field in find_fields(recording, topic, pattern or "*")
    ]
    if len(found) != 1:
        names = nearest(spec, [each.name for each in found], 3)
        raise RecordingError(f"{spec} in --role is {len(found)} numbers: name one, such as {names}")
    return by_name.get(found[0].name.lstrip("/"), found[0])


def given_roles(
    recording: Recording, texts: Sequence[str], known: Sequence[Reading]
) -> list[Reading]:
    """Without a factor, a channel keeps the unit that is `known` for it, or its data will tell."""
    found: dict[str, Reading] = {}
    for text in texts:
        typed, _, spec = (part.strip() for part in text.partition("="))
        if not typed or not spec:
            raise RecordingError(f"write the role {text!r} as ROLE=CHANNEL, such as 'gyro x=wx'")
        role, factor = _role(typed), _FACTOR.fullmatch(spec)
        if factor and not 0 < abs(float(factor[2])) < math.inf:
            raise RecordingError(f"the factor in {text!r} is not valid: give a number other than 0")
        reading = _channel(recording, factor[1] if factor else spec, known)
        if factor:
            reading = reading._replace(scale=float(factor[2]), offset=0.0)
        elif quantity_of(reading.role) != quantity_of(role):
            reading = reading._replace(scale=0.0, offset=0.0)
        if found.setdefault(reading.name, reading._replace(role=role)).role != role:
            raise RecordingError(f"{reading.name} is given two roles: keep one")
    return list(found.values())
