"""A flat log in memory: a dict of arrays, a DataFrame or a structured array."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import CHUNK_MESSAGES, Extent, Recording, Wanted
from okpca_ros.recordings.logs import csv_time
from okpca_ros.recordings.logs.csv_numbers import to_numbers
from okpca_ros.signals.guards.jitter import JitterRemover
from okpca_ros.signals.guards.sparse_rows import RowJoiner, is_sparse
from okpca_ros.signals.samples import SECOND, Samples

FIRST_ROWS = 10  # that show how time is written
_SLOWEST_PERIODS = 30  # of the model's
_FLOAT = np.dtype(np.float64)


def is_table(given: Any) -> bool:
    named = getattr(getattr(given, "dtype", None), "names", None)
    return bool(named) or hasattr(given, "keys") or hasattr(given, "columns")


def _headings(table: Any) -> list[Any]:
    if not is_table(table):
        raise RecordingError(
            f"a {type(table).__name__} has no named columns: give a dict of arrays or a DataFrame"
        )
    if hasattr(table, "keys"):
        return list(table.keys())
    return list(
        getattr(table, "column_names", None) or getattr(table, "columns", None) or table.dtype.names
    )


def _as_array(name: str, column: Any) -> Array:
    if type(column) is np.ndarray and column.ndim == 1:
        return column
    if getattr(getattr(column, "dtype", None), "tz", None):  # pandas would give objects
        column = column.to_numpy("datetime64[ns]")
    if np.ma.isMaskedArray(column):
        column = np.where(column.mask, math.nan, column.data)
    try:
        array = np.atleast_1d(column)
    except ValueError:  # ragged
        array = np.empty((0, 0))
    if array.ndim > 1:
        raise RecordingError(f"{name!r} is not one column: give each column a name of its own")
    return array


def _named(table: Any) -> dict[str, Any]:
    """Under the names that a file would give them. A DataFrame's index may be its time."""
    named = {csv_time.column_name(str(key)): table[key] for key in _headings(table)}
    index = getattr(table, "index", None) if hasattr(table, "columns") else None
    if index is not None and all(csv_time.time_rank(name) is None for name in named):
        named["time" if index.dtype.kind in "mM" else str(index.name or "")] = index
    return named


def arrays_of(table: Any, wanted: Sequence[str] = ()) -> dict[str, Array]:
    """The wanted columns, or else all."""
    named = table if wanted and isinstance(table, dict) else {}
    if not wanted or not all(map(named.__contains__, wanted)):
        named = _named(table)
        if missing := [name for name in wanted if name not in named]:
            raise RecordingError(f"these rows have no {missing[0]!r}: give every column each time")
    arrays = {name: _as_array(name, named[name]) for name in wanted or named if name}
    if len(set(map(len, arrays.values()))) > 1:
        short, *_, long = sorted(arrays, key=lambda name: len(arrays[name]))
        raise RecordingError(
            f"{short!r} has {len(arrays[short])} rows and {long!r} {len(arrays[long])}: "
            "give columns of one length"
        )
    return arrays


def _numbers(column: Array) -> Array:
    if column.dtype is _FLOAT:
        return column
    if column.dtype.kind in "fiub":
        return column.astype(np.float64, copy=False)
    return to_numbers(list(map(str, column.tolist())), ".")


def _holds_numbers(column: Array) -> bool:
    if column.dtype.kind in "fiub":
        return True
    written = column[[str(cell).lower() not in ("", "nan", "none", "<na>") for cell in column]]
    return not len(written) or bool(np.isfinite(_numbers(written)).mean() > 0.2)


def time_names(arrays: dict[str, Array]) -> tuple[str, ...]:
    """The time column, and then that of its nanoseconds if they stand apart."""
    ranks = {name: rank for name in arrays if (rank := csv_time.time_rank(name)) is not None}
    if not ranks:
        raise RecordingError(
            f"no column holds the time (there are {', '.join(list(arrays)[:6]) or 'none'}): "
            "add one called time, in seconds"
        )
    name, names = min(ranks, key=ranks.__getitem__), list(arrays)
    place = csv_time.nanoseconds_place(name, names)
    return (name,) if place is None else (name, names[place])


class RowReader:
    """Makes of columns the samples that their CSV file would give. The first rows decide how."""

    def __init__(self, first: dict[str, Array], rate: float, warn: Callable[[str], None]) -> None:
        """`rate` is what a model expects, or 0."""
        self.time_names = time_names(first)
        self.untimed = 0  # rows
        self._time = self.time_names[0]
        self._dates: csv_time.TimeColumn | None = None
        self._joiners: dict[int, RowJoiner | None] = {}
        self._jitter = JitterRemover()
        head = first[self._time][:1000]
        if head.dtype.kind in "OU" and any(csv_time.is_clock(str(cell)) for cell in head):
            self._dates = csv_time.TimeColumn(self._time, list(map(str, head)), ".", warn)
        self._first_date = head[~np.isnat(head)][:1] if head.dtype.kind in "mM" else head[:0]
        times = self._times({name: first[name][:1000] for name in self.time_names})
        times = times[np.isfinite(times)]
        if not len(times):
            raise RecordingError(f"{self._time!r} starts with no time: give seconds, or dates")
        self._origin = float(times[0])
        self._unit = 1.0
        if not self._dates and not len(self._first_date):
            self._unit = csv_time.named_unit(self._time) or self._unnamed_unit(times, rate, warn)
            if csv_time.named_unit(self._time):
                csv_time.check_named_unit(self._time, times, warn)

    def _unnamed_unit(self, times: Array, rate: float, warn: Callable[[str], None]) -> float:
        """Seconds, unless that is absurdly slow: then what the file would be taken to be in."""
        steps = np.diff(times)
        slowest = _SLOWEST_PERIODS / rate if rate else csv_time.SLOWEST_STEP
        if not (steps > 0).any() or np.median(steps[steps > 0]) <= slowest:
            return 1.0
        return csv_time.TimeColumn(self._time, list(map(repr, times.tolist())), ".", warn).unit

    def _times(self, arrays: dict[str, Array]) -> Array:
        column = arrays[self._time]
        if self._dates:
            return self._dates.seconds(list(map(str, column)))
        if len(self._first_date):
            return (column - self._first_date) / np.timedelta64(1, "s")
        if len(self.time_names) > 1:
            return _numbers(column) + _numbers(arrays[self.time_names[1]]) / SECOND
        return _numbers(column)

    def seconds(self, arrays: dict[str, Array]) -> Array:
        return (self._times(arrays) - self._origin) * self._unit

    def samples(self, arrays: dict[str, Array], names: Sequence[str]) -> Samples:
        """Without the rows that have no time."""
        seconds = self.seconds(arrays)
        values = np.empty((len(seconds), len(names)))
        for place, name in enumerate(names):
            values[:, place] = _numbers(arrays[name])
        if np.count_nonzero(timed := np.abs(seconds) < csv_time.LONGEST) < len(timed):
            seconds, values = seconds[timed], values[timed]
            self.untimed += int((~timed).sum())
        stamps = csv_time.as_stamps(seconds)
        if len(names) not in self._joiners and len(values):
            sparse = is_sparse(np.isnan(values[:1000]))
            self._joiners[len(names)] = RowJoiner(len(names)) if sparse else None
        samples, joiner = Samples(stamps, stamps, values), self._joiners.get(len(names))
        return self._jitter.push(joiner.push(samples, ~np.isnan(values)) if joiner else samples)


@dataclass(frozen=True, eq=False)
class Columns:
    """Stands wherever a recording's path may."""

    name: str
    arrays: dict[str, Array]
    rate: float = 0.0  # Hz that a model expects

    def __str__(self) -> str:
        return self.name


class ColumnLog(Recording):
    format = "table"

    def __init__(self, columns: Columns) -> None:
        super().__init__(Path(columns.name))
        self.types[""] = ""
        self._columns = columns
        times = time_names(columns.arrays)
        self._count = len(columns.arrays[times[0]])
        if not self._count:
            raise RecordingError("it has no rows: give a flight")
        self._fields = [
            name
            for name, column in columns.arrays.items()
            if name not in times
            and not csv_time.is_another_time(name)
            and not csv_time.is_row_number(name)
            and column.dtype.kind not in "mM"
            and _holds_numbers(column[:1000])
        ]

    def _reader(self) -> RowReader:
        return RowReader(self._columns.arrays, self._columns.rate, self.warn)

    def fields(self, topic: str) -> list[str]:
        return list(self._fields)

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        reader, arrays = self._reader(), self._columns.arrays
        self.dropped.clear()
        tail = csv_time.TailCounter()
        for start in range(0, self._count, CHUNK_MESSAGES):
            stop = min(start + CHUNK_MESSAGES, self._count)
            block = {name: arrays[name][start:stop] for name in (*reader.time_names, *wanted[""])}
            samples = reader.samples(block, wanted[""])
            self.dropped["malformed_row"] = reader.untimed
            self.untimed_tail = tail.push(reader.seconds(block))
            if len(samples):
                yield {"": samples}

    def extents(self) -> dict[str, Extent]:
        stamps = self._reader().samples(self._columns.arrays, ()).stamps
        return {"": Extent(len(stamps), float(np.ptp(stamps)) / SECOND)}
