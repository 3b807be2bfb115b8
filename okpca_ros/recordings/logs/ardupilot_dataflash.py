"""ArduPilot's DataFlash logs (.bin), with pymavlink's message formats.

pymavlink's own reader builds an object for each record and stops at the first damaged one, so the
records are found here and decoded by NumPy.
"""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, null_term

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LoadedRecording, Table, from_microseconds
from okpca_ros.recordings.logs.ardupilot_state import Reports, flight_table

_MARK = b"\xa3\x95"
_HEAD = 3  # bytes: the mark and the type
_FMT = DFFormat(0x80, "FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")
_DESCRIPTIONS = ("FMT", "FMTU", "UNIT", "MULT", "PARM")
_INSTANCE_NAMES = ("I", "C", "Inst", "Instance", "IMU")  # for a log that lost its FMTU records
_PADDING = 528  # bytes that flash chips may leave at the end
_ARMED, _DISARMED, _LANDED, _NOT_LANDED = 10, 11, 18, 28  # EV.Id


def _definition(record: bytes) -> Any:
    """The format that a FMT record defines, or None if it is damaged."""
    kind, length, *texts = struct.unpack(_FMT.msg_struct, record)
    name, codes, columns = map(null_term, texts)
    if not set(codes) <= set(FORMAT_TO_STRUCT) or len(codes) != len(set(columns.split(","))):
        return None
    form = DFFormat(kind, name, length, codes, columns)
    return form if struct.calcsize(form.msg_struct) + _HEAD == length else None


def _index(data: bytes) -> tuple[dict[Any, list[int]], int]:
    """Where the records of each format start, and how many bytes belong to none."""
    formats, starts = {_FMT.type: _FMT}, defaultdict(list)
    place, skipped, size = 0, 0, len(data)
    while place + _HEAD < size:
        form = formats.get(data[place + 2]) if data.startswith(_MARK, place) else None
        end = place + form.len if form else 0
        if not form or end > size or not (data.startswith(_MARK, end) or size - end < _PADDING):
            found = data.find(_MARK, place + 1)
            skipped += found - place if found > 0 else 0
            place = found if found > 0 else size
            continue
        if form is _FMT and (new := _definition(data[place + _HEAD : end])):
            formats.setdefault(new.type, new)
        starts[form].append(place)
        place = end
    return starts, skipped


def _records(data: bytes, form: Any, starts: list[int]) -> Array:
    codes = (FORMAT_TO_STRUCT[code][0] for code in form.format)
    types = [f"S{code[:-1]}" if code.endswith("s") else f"<{code}" for code in codes]
    body = b"".join([data[start + _HEAD : start + form.len] for start in starts])
    return np.frombuffer(body, list(zip(form.columns, types, strict=True)))


def _microseconds(name: str, records: Array) -> "Array | None":
    """The time since boot. Old firmware's GPS has the time of the week as TimeMS."""
    names = records.dtype.names or ()
    for column, scale in (("TimeUS", 1), ("T" if name.startswith("GPS") else "TimeMS", 1000)):
        if column in names and records[column].dtype.kind in "iu":
            return records[column].astype(np.uint64) * np.uint64(scale)
    return None


class DataFlashLog(LoadedRecording):
    format = "DataFlash log"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        data = path.read_bytes()
        starts, skipped = _index(data)
        if skipped:
            self.warn(f"{skipped} bytes of the log are corrupt and were skipped")
        records = {form: _records(data, form, places) for form, places in starts.items()}
        self._describe({form.name: rows for form, rows in records.items()})
        times = {form: _microseconds(form.name, rows) for form, rows in records.items()}
        timed = [form for form in records if times[form] is not None]
        timed = [form for form in timed if form.name not in _DESCRIPTIONS]
        if not timed:
            raise RecordingError("this DataFlash log holds no data: download it again")
        clock = max(timed, key=lambda form: len(starts[form]))
        for form, rows in records.items():
            time = times[form]
            if time is None:  # It takes the time of a record near it.
                near = np.searchsorted(starts[clock][1:], starts[form])
                time = np.asarray(times[clock])[near]
            if form.name not in _DESCRIPTIONS:
                self.tables |= self._instances(form, from_microseconds(time), rows)
        start = int(from_microseconds(np.asarray(times[clock]))[0])
        self.tables |= flight_table(start, self._flags(start), events=True)
        self.types = {name: f"ardupilot/{re.sub(r'_[0-9]+$', '', name)}" for name in self.tables}

    def _describe(self, records: dict[str, Array]) -> None:
        """Firmware since 3.6 gives each field a multiplier, and marks the one for the instance."""

        def rows(name: str, *columns: str) -> list[Any]:
            known = name in records and set(columns) <= set(records[name].dtype.names or ())
            return list(zip(*(records[name][c].tolist() for c in columns))) if known else []

        # They are single-precision values, stored as doubles.
        factors = {key: float(f"{value:.7g}") for key, value in rows("MULT", "Id", "Mult")}
        described = rows("FMTU", "FmtType", "UnitIds", "MultIds")
        self._factors = {kind: list(map(factors.get, keys)) for kind, _, keys in described}
        self._instance_places = {kind: units.find(b"#") for kind, units, _ in described}

    def _numbers(self, form: Any, rows: Array) -> dict[str, Array]:
        factors = dict(enumerate(self._factors.get(form.type, ())))
        columns = {}
        for place, (name, implied) in enumerate(zip(form.columns, form.msg_mults, strict=True)):
            values = rows[name]
            if values.dtype.kind == "S" or name in ("TimeUS", "TimeMS"):
                continue
            # A multiplier that the type implies is the same one, not a second.
            factor = implied or factors.get(place) or 1
            if form.name == "CURR" and name in ("Volt", "Curr") and values.dtype.kind != "f":
                factor = 0.01
            if form.name in ("RCOU", "RCIN"):
                name = re.sub(r"^Ch(an)?", "C", name)  # as current firmware calls them
            with np.errstate(all="ignore"):
                columns[name] = values if factor == 1 else values * float(factor)
        return columns

    def _instances(self, form: Any, stamps: Array, rows: Array) -> Iterator[tuple[str, Table]]:
        columns = self._numbers(form, rows)
        guess = 1 if set(form.columns[1:2]) & set(_INSTANCE_NAMES) else -1
        place = self._instance_places.get(form.type, guess)
        if not 0 <= place < len(form.columns) or rows[form.columns[place]].dtype.kind not in "iu":
            if columns:
                yield form.name, Table(stamps, columns)
            return
        numbers = rows[form.columns[place]]
        columns.pop(form.columns[place], None)
        for number in np.unique(numbers)[:32] if columns else ():
            own = numbers == number
            name = form.name if number == numbers.min() else f"{form.name}_{number}"
            yield name, Table(stamps[own], {field: v[own] for field, v in columns.items()})

    def _flags(self, start: int) -> dict[str, Reports]:
        flags: dict[str, Reports] = {"armed": [], "landed": []}
        for topic, field in (("ARM", "ArmState"), ("STAT", "Armed")):
            if (table := self.tables.get(topic)) and field in table.columns:
                flags["armed"].append((table.stamps, table.columns[field] > 0))
        if (table := self.tables.get("EV")) and "Id" in table.columns:
            ids = table.columns["Id"]
            for flag, on, off in (("armed", _ARMED, _DISARMED), ("landed", _LANDED, _NOT_LANDED)):
                told = (ids == on) | (ids == off)
                flags[flag].append((table.stamps[told], ids[told] == on))
        if (table := self.tables.get("STAT")) and "Armed" in table.columns:
            # Plane's status is no event: if it is the first word, it held from the start.
            firsts = [stamps[0] for stamps, _ in flags["armed"] if len(stamps)]
            if table.stamps[0] == min(firsts):
                flags["armed"].append((np.array([start]), table.columns["Armed"][:1] > 0))
        return flags
