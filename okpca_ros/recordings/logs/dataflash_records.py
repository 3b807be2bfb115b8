"""Finds the records of a DataFlash log, and decodes a column when it is asked for.

pymavlink's reader builds an object for each record, and stops at the first damaged one.
"""

import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array

_MARK = (0xA3, 0x95)
_HEAD = 3  # bytes: the mark and the type
_FMT_TYPE = 0x80
_FMT_BODY = struct.Struct("<BB4s16s64s")  # type, length, name, codes, columns
_PADDING = 528  # bytes that flash chips may leave at the end
_BLOCK = 1 << 20  # bytes searched at a time, which stay in the processor's cache
# The format characters of ArduPilot's AP_Logger/LogStructure.h.
_TYPES = {"b": "i1", "B": "u1", "M": "i1", "h": "<i2", "H": "<u2", "i": "<i4", "I": "<u4"}
_TYPES |= {"q": "<i8", "Q": "<u8", "g": "<f2", "f": "<f4", "d": "<f8"}
_TYPES |= {"c": "<i2", "C": "<u2", "e": "<i4", "E": "<u4", "L": "<i4"}
_TYPES |= {"n": "S4", "N": "S16", "Z": "S64", "a": "S64"}
_IMPLIED_FACTORS = {"c": 0.01, "C": 0.01, "e": 0.01, "E": 0.01, "L": 1e-7}


class Column(NamedTuple):
    offset: int  # from the start of the record
    dtype: "np.dtype[np.generic]"
    factor: float  # that its format character implies, or 0


@dataclass(frozen=True)
class Format:
    kind: int
    name: str
    length: int
    columns: dict[str, Column]


@dataclass(frozen=True)
class Records:
    """Records of one format."""

    form: Format
    data: bytes
    starts: Array

    def column(self, name: str) -> Array:
        offset, dtype, _ = self.form.columns[name]
        count = len(self.data) - offset - dtype.itemsize + 1
        return np.ndarray(count, dtype, self.data, offset, (1,))[self.starts]

    def is_integer(self, name: str) -> bool:
        return name in self.form.columns and self.form.columns[name].dtype.kind in "iu"


@lru_cache(maxsize=2048)  # Every log of a firmware starts with the same ones.
def _definition(body: bytes) -> Format | None:
    """The format that a FMT record defines, or None if it is damaged."""
    kind, length, *texts = _FMT_BODY.unpack(body)
    name, codes, listed = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
    names = listed.split(",")
    if not set(codes) <= set(_TYPES) or not len(codes) == len(names) == len(set(names)):
        return None
    columns, offset = {}, _HEAD
    for column, code in zip(names, codes, strict=True):
        columns[column] = Column(offset, np.dtype(_TYPES[code]), _IMPLIED_FACTORS.get(code, 0.0))
        offset += columns[column].dtype.itemsize
    return Format(kind, name, length, columns) if offset == length else None


def _marks(raw: Array) -> Array:
    found = [np.empty(0, np.intp)]
    for start in range(0, len(raw) - _HEAD, _BLOCK):
        places = np.flatnonzero(raw[start : min(start + _BLOCK, len(raw) - _HEAD)] == _MARK[0])
        places += start
        found.append(places[raw[places + 1] == _MARK[1]])
    return np.concatenate(found)


def _is_followed(raw: Array, ends: Array) -> Array:
    """Whether another record, or the end of the log, follows. A damaged record has neither."""
    marked = (raw.take(ends, mode="clip") == _MARK[0]) & (
        raw.take(ends + 1, mode="clip") == _MARK[1]
    )
    return (ends <= len(raw)) & (marked | (ends > len(raw) - _PADDING))


def _outermost(starts: Array, ends: Array) -> Array:
    """Which records do not lie within an earlier one, whose data only looks like a record."""
    kept = np.ones(len(starts), bool)
    end, previous = 0, -1
    for row in (np.flatnonzero(starts[1:] < np.maximum.accumulate(ends)[:-1]) + 1).tolist():
        if row - 1 != previous or kept[previous]:
            end = ends[row - 1]
        kept[row], previous = starts[row] >= end, row
    return kept


def find_records(data: bytes) -> tuple[list[Records], int]:
    """Each format's records, in the order of their first, and how many bytes belong to none."""
    raw = np.frombuffer(data, np.uint8)
    marks = _marks(raw)
    kinds, lengths = raw[marks + 2], np.zeros(256, np.intp)
    lengths[_FMT_TYPE] = size = _HEAD + _FMT_BODY.size
    formats: dict[int, Format] = {}
    definitions = marks[kinds == _FMT_TYPE]
    for start in definitions[_is_followed(raw, definitions + size)].tolist():
        form = _definition(data[start + _HEAD : start + size])
        if form and not lengths[form.kind]:
            formats[form.kind], lengths[form.kind] = form, form.length
    ends = marks + lengths[kinds]
    rows = np.flatnonzero((ends > marks) & _is_followed(raw, ends))
    rows = rows[_outermost(marks[rows], ends[rows])]
    starts, ends, kinds = marks[rows], ends[rows], kinds[rows]
    skipped = int(starts[:1].sum() + (starts[1:] - ends[:-1]).sum())
    starts = starts[np.argsort(kinds, kind="stable")]
    edges = [0, *np.bincount(kinds, minlength=256).cumsum().tolist()]
    found = (
        Records(form, data, starts[edges[kind] : edges[kind + 1]])
        for kind, form in formats.items()
        if edges[kind] < edges[kind + 1]
    )
    return sorted(found, key=lambda records: int(records.starts[0])), skipped
