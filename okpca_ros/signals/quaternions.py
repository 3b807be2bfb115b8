"""Which columns of a flat log are a quaternion, by their names."""

import re
from collections.abc import Collection

_NAMED = re.compile(
    r"(.*(?:\bq|_q|quat\w*?|orient\w*?|rotation|attitude|\batt|\bo)[\W_]?)([w01])(\W*)",
    re.IGNORECASE,
)
_NOT_THE_VEHICLE = re.compile(
    r"(?<![a-z])(des\w*|sp|setpoint|target|ref\w*|cmd|goal|delta|gimbal|cam\w*)(?![a-z])", re.I
)
# By the last letter of the real part's name, those of x, y, z and w.
_ORDERS = {"w": "xyzw", "W": "XYZW", "0": "1230", "1": "2341"}


def quaternion_among(names: Collection[str]) -> tuple[str, ...]:
    """The first four that may be the vehicle's attitude, as x, y, z and w; or none."""
    for found in filter(None, map(_NAMED.fullmatch, names)):
        columns = tuple(found[1] + part + found[3] for part in _ORDERS[found[2]])
        if all(name in names for name in columns) and not _NOT_THE_VEHICLE.search(found[1]):
            return columns
    return ()
