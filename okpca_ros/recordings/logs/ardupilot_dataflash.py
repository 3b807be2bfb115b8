"""ArduPilot's DataFlash logs (.bin)."""

import re
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LazyColumns, LoadedRecording, Table, from_microseconds
from okpca_ros.recordings.logs.ardupilot_state import Reports, flight_table
from okpca_ros.recordings.logs.dataflash_lanes import SPARE_IMU, tables_in_use
from okpca_ros.recordings.logs.dataflash_records import Format, Records, find_records
from okpca_ros.recordings.logs.instances import MOST_INSTANCES

_DESCRIPTIONS = ("FMT", "FMTU", "UNIT", "MULT", "PARM")
_INSTANCE_NAMES = ("I", "C", "Inst", "Instance", "IMU")  # for a log that lost its FMTU records
_ARMED, _DISARMED, _LANDED, _NOT_LANDED = 10, 11, 18, 28  # EV.Id
_OUTPUTS = 32
_MOTORS = (*range(33, 41), *range(82, 86))  # the values of SERVOn_FUNCTION for motors 1 to 12
_Fields = dict[str, tuple[str, float]]  # the column of each, and its factor


def _stamps(records: Records) -> "Array | None":
    """The time since boot. Old firmware's GPS has the time of the week as TimeMS."""
    old = "T" if records.form.name.startswith("GPS") else "TimeMS"
    for column, scale in (("TimeUS", 1), (old, 1000)):
        if records.is_integer(column):
            return from_microseconds(records.column(column).astype(np.uint64) * np.uint64(scale))
    return None


def _distinct(numbers: Array) -> list[int]:
    found = (
        np.flatnonzero(np.bincount(numbers)) if numbers.dtype == np.uint8 else np.unique(numbers)
    )
    return list(found.tolist())


def _field(records: Records, fields: _Fields, name: str) -> Array:
    column, factor = fields[name]
    with np.errstate(all="ignore"):
        return records.column(column) if factor == 1 else records.column(column) * factor


def _table(records: Records, stamps: Array, fields: _Fields) -> Table:
    return Table(stamps, LazyColumns(fields, partial(_field, records, fields)))


class DataFlashLog(LoadedRecording):
    format = "DataFlash log"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        found, skipped = find_records(path.read_bytes())
        if skipped:
            self.warn(f"{skipped} bytes of the log are corrupt and were skipped")
        self._descriptions = {r.form.name: r for r in found if r.form.name in _DESCRIPTIONS}
        self._describe()
        stamped = [(r, _stamps(r)) for r in found if r.form.name not in _DESCRIPTIONS]
        timed = [(records.starts, stamps) for records, stamps in stamped if stamps is not None]
        if not timed:
            raise RecordingError("this DataFlash log holds no data: download it again")
        places, clock = max(timed, key=lambda pair: len(pair[0]))
        messages = {}
        for records, stamps in stamped:
            if stamps is None:  # It takes the time of a record near it.
                stamps = clock[np.searchsorted(places[1:], records.starts)]
            if instances := self._instances(records, stamps):
                messages[records.form.name] = instances
        in_use = tables_in_use(messages, self._setting)
        for name, instances in messages.items():
            self.add_instances(name, f"ardupilot/{name}", instances, in_use.get(name))
        if SPARE_IMU in in_use:
            self.add_instances(SPARE_IMU, "ardupilot/IMU", {0: in_use[SPARE_IMU]})
        self.motor_numbers = self._motor_numbers()
        start = int(clock[0])
        for name, table in flight_table(start, self._flags(start), events=True).items():
            self.tables[name], self.types[name] = table, f"ardupilot/{name}"

    def _described(self, name: str, *columns: str) -> list[Array]:
        records = self._descriptions.get(name)
        if records and set(columns) <= set(records.form.columns):
            return list(map(records.column, columns))
        return []

    def _describe(self) -> None:
        """Firmware since 3.6 gives each field a multiplier, and marks the one for the instance."""

        def rows(name: str, *columns: str) -> list[Any]:
            return list(zip(*(values.tolist() for values in self._described(name, *columns))))

        # They are single-precision values, stored as doubles.
        self._factors = {key: float(f"{value:.7g}") for key, value in rows("MULT", "Id", "Mult")}
        described = rows("FMTU", "FmtType", "UnitIds", "MultIds")
        self._factor_keys = {kind: keys for kind, _, keys in described}
        self._instance_places = {kind: units.find(b"#") for kind, units, _ in described}

    @cached_property
    def _settings(self) -> dict[bytes, float]:
        columns = self._described("PARM", "Name", "Value")
        return dict(zip(*(column[::-1].tolist() for column in columns)))

    def _setting(self, name: str) -> int:
        """A parameter as it was when the log began, or 0."""
        value = self._settings.get(name.encode(), 0)
        return int(value) if isinstance(value, int | float) and 0 <= value < 2**31 else 0

    def _motor_numbers(self) -> dict[int, int]:
        functions = {n: self._setting(f"SERVO{n}_FUNCTION") for n in range(1, _OUTPUTS + 1)}
        return {n: _MOTORS.index(each) + 1 for n, each in functions.items() if each in _MOTORS}

    def _fields(self, form: Format) -> _Fields:
        stated = dict(enumerate(map(self._factors.get, self._factor_keys.get(form.kind, ()))))
        fields = {}
        for place, (column, (_, dtype, implied)) in enumerate(form.columns.items()):
            if dtype.kind == "S" or column in ("TimeUS", "TimeMS"):
                continue
            # A multiplier that the type implies is the same one, not a second.
            name, factor = column, implied or stated.get(place) or 1.0
            if form.name == "CURR" and column in ("Volt", "Curr") and dtype.kind != "f":
                factor = 0.01
            if form.name in ("RCOU", "RCIN"):
                name = re.sub(r"^Ch(an)?", "C", column)  # as current firmware calls them
            fields[name] = column, factor
        return fields

    def _instances(self, records: Records, stamps: Array) -> dict[int, Table]:
        fields, columns = self._fields(records.form), list(records.form.columns)
        guess = 1 if set(columns[1:2]) & set(_INSTANCE_NAMES) else -1
        place = self._instance_places.get(records.form.kind, guess)
        if not 0 <= place < len(columns) or not records.is_integer(columns[place]):
            return {0: _table(records, stamps, fields)} if fields else {}
        fields.pop(columns[place], None)
        numbers, tables = records.column(columns[place]), {}
        for number in _distinct(numbers)[:MOST_INSTANCES] if fields else ():
            rows = np.flatnonzero(numbers == number)
            own = Records(records.form, records.data, records.starts[rows])
            tables[number] = _table(own, stamps[rows], fields)
        return tables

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
