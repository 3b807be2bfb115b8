"""The roles of an autopilot's channels, from message types and field names alone."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import cycle
from typing import NamedTuple

from okpca_ros.recordings.choosing.vehicles import Types, topics_for
from okpca_ros.recordings.roles.table import TABLE, Row
from okpca_ros.signals.presets import PRESETS
from okpca_ros.signals.roles import Role
from okpca_ros.signals.sources import Inputs

FieldsOf = Callable[[str], Collection[str]]  # a topic's fields


class Reading(NamedTuple):
    """One channel, and what it measures: `scale * (value - offset)` is in the role's unit."""

    topic: str
    field: str  # or a channel of the preset
    role: str = ""
    scale: float = 1.0  # 0 until the data has told the unit
    offset: float = 0.0
    preset: str = ""

    @property
    def name(self) -> str:
        return f"{self.topic}:{self.field}" if self.topic else self.field

    @property
    def paths(self) -> tuple[str, ...]:
        return PRESETS[self.preset].paths if self.preset else (self.field,)

    @property
    def is_motor(self) -> bool:
        return bool(re.fullmatch(r"motor \d+", self.role))

    @property
    def number(self) -> int:
        """Of a motor or an output."""
        return int(self.role.split()[1])


def _numbered(row: Row, topic: str, fields: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each field of the row with its role."""
    if "#" in row.fields:
        pattern = re.compile(re.escape(row.fields).replace(r"\#", r"(\d+)"))
        first = row.first_number if "[#]" in row.fields else 0
        for found in filter(None, map(pattern.fullmatch, fields)):
            yield found[0], row.roles.replace("#", str(int(found[1]) + first))
        return
    instance = re.search(r"_(\d+)$", topic)
    named = row.roles.replace("#", str(int(instance[1]) + 1 if instance else 1)).split(", ")
    roles = [role.replace("*", axis) for role in named for axis in ("xyz" if "*" in role else " ")]
    preset = PRESETS[row.preset]
    yield from zip(
        row.fields.split() or (*preset.channels, *preset.differenced), roles, strict=True
    )


def _readings(row: Row, topic: str, fields: Collection[str]) -> Iterator[Reading]:
    scales = cycle(row.scale if isinstance(row.scale, tuple) else [row.scale])
    whole = all(path in fields for path in PRESETS[row.preset].paths)
    for (field, role), scale in zip(_numbered(row, topic, fields), scales):
        if row.preset and whole:
            yield Reading(topic, field, role, float(scale), row.offset, row.preset)
        elif field in fields and not row.preset:
            yield Reading(topic, field, role, float(scale), row.offset)


def recognise(types: Types, fields_of: FieldsOf) -> list[Reading]:
    """Every channel of one vehicle that the table knows, the best for each role first.

    A role has the same unit, frame and sign whichever source gives it. Outputs are called
    `output N`, as only their data tells motors from servos.
    """
    found: dict[str, Reading] = {}
    for row in TABLE:
        other, _, pattern = row.beside.partition(":")
        for topic in topics_for(row, types):
            if not row.beside or any(re.fullmatch(pattern, field) for field in fields_of(other)):
                for reading in _readings(row, topic, fields_of(topic)):
                    found.setdefault(reading.name, reading)
    return list(found.values())


def without_copies(readings: Iterable[Reading]) -> list[Reading]:
    """The first for each role, with the other channels that its preset gives anyway."""
    readings, first = list(readings), dict[str, Reading]()
    for reading in readings:
        first.setdefault(reading.role or reading.name, reading)
    if "gravity z" in first:  # It says the same, and does not wrap.
        first = {role: each for role, each in first.items() if role not in ("roll", "pitch")}
    presets = {(each.topic, each.preset) for each in first.values() if each.preset}
    kept = set(first.values())
    return [each for each in readings if each in kept or (each.topic, each.preset) in presets]


def roles_among(inputs: Inputs, readings: Iterable[Reading]) -> tuple[Role, ...]:
    columns = {name: column for column, name in enumerate(inputs.channels)}
    return tuple(
        Role(each.role, columns[each.name], each.scale, each.offset)
        for each in readings
        if each.role and each.name in columns
    )
