"""The layout of each MAVLink message, from pymavlink's definitions."""

from functools import cache
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.core.arrays import Array

# A message's kind is its place in these tables.
MESSAGES: list[Any] = sorted(mavlink.mavlink_map.values(), key=lambda message: message.msgname)
NAMES: list[str] = [message.msgname for message in MESSAGES]
KINDS = {name: kind for kind, name in enumerate(NAMES)}
KIND_OF_ID = np.full(max(mavlink.mavlink_map) + 1, -1, np.int16)
KIND_OF_ID[[message.id for message in MESSAGES]] = np.arange(len(MESSAGES))
CHECKSUM_SEEDS = np.array([message.crc_extra for message in MESSAGES], np.int64)
BOOT_TIME, OTHER_TIME = "time_boot_ms", "time_usec"

_TYPES = {"float": "<f4", "double": "<f8", "char": "S1"}
_TYPES |= {f"int{8 * size}_t": f"<i{size}" for size in (1, 2, 4, 8)}
_TYPES |= {f"uint{8 * size}_t": f"<u{size}" for size in (1, 2, 4, 8)}


@cache
def layout(kind: int) -> "np.dtype[np.void]":
    """Of the payload. An array's items are fields of their own, such as `rpm[0]`."""
    message = MESSAGES[kind]
    types = dict(zip(message.fieldnames, message.fieldtypes, strict=True))
    fields = []
    for name, count in zip(message.ordered_fieldnames, message.array_lengths, strict=True):
        items = [f"{name}[{place}]" for place in range(count)] or [name]
        fields += [(item, _TYPES[types[name]]) for item in items]
    return np.dtype(fields)


def time_field(kind: int) -> str:
    return next((name for name in (BOOT_TIME, OTHER_TIME) if name in MESSAGES[kind].fieldnames), "")


@cache
def numeric_fields(kind: int) -> tuple[str, ...]:
    """In the order of the definition, without the time."""
    types, order, time = layout(kind), MESSAGES[kind].fieldnames, time_field(kind)
    names = (name for name in types.names or () if types[name].kind != "S" and name != time)
    return tuple(sorted(names, key=lambda name: order.index(name.partition("[")[0])))


def are_kinds(kinds: Array, *names: str) -> Array:
    chosen = np.zeros(len(NAMES), bool)
    chosen[[KINDS[name] for name in names]] = True
    return chosen[kinds]
