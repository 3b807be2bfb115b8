"""CSV logs: a row of headings, a time column, and numbers. Read as a stream."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import CHUNK_MESSAGES, Extent, Recording, Wanted
from okpca_ros.recordings.logs.csv_numbers import (
    decimal_mark,
    plain_numbers,
    shared_unit,
    to_number,
    to_numbers,
    without_unit,
)
from okpca_ros.recordings.logs.csv_text import CsvText
from okpca_ros.recordings.logs.csv_time import (
    LONGEST,
    TailCounter,
    TimeColumn,
    as_stamps,
    column_name,
    is_another_time,
    is_clock,
    is_row_number,
    nanoseconds_place,
    time_rank,
)
from okpca_ros.signals.guards.jitter import JitterRemover
from okpca_ros.signals.guards.sparse_rows import RowJoiner, is_sparse
from okpca_ros.signals.guards.stamp_wraps import StampUnwrapper
from okpca_ros.signals.samples import SECOND, Samples

_HEAD_ROWS = 1000
_BLOCK_CELLS = 1_000_000
_TWO_POINTS = re.compile(r"\..*\.")
_WORD = re.compile(r"[^\W\d_eE]")  # a letter that is no exponent
_MISFIT = (
    "the rows do not have as many cells as the headings: name every column, and with decimal "
    "commas separate the cells by semicolons"
)


def _is_value(cell: str) -> bool:
    (cell,) = without_unit([cell], shared_unit([cell]))
    return is_clock(cell) or any(math.isfinite(to_number(cell, mark)) for mark in ".,")


def _filled(row: list[str]) -> int:
    return sum(map(bool, map(str.strip, row)))


def _headed(row: list[str]) -> int:
    """How many columns a row would head. A few may have no name, as pandas' index has none."""
    filled = [place for place, cell in enumerate(row) if cell.strip()]
    return filled[-1] + 1 if 2 * len(filled) > filled[-1] else len(filled)


def _name_dated_index(rows: list[list[str]]) -> None:
    """pandas saves an index of dates under an empty heading."""
    dated = not rows[0][0].strip() and is_clock(rows[1][0])
    if dated and all(time_rank(cell) is None for cell in rows[0]):
        rows[0][0] = "time"


def _first_numbers(cells: Sequence[str]) -> "Array | None":
    """None unless they are plain. A quarter with no hole is enough to show a numeric column."""
    numbers = plain_numbers(cells[: _HEAD_ROWS // 4])
    return numbers if numbers is None or np.isfinite(numbers).all() else plain_numbers(cells)


def _absent(columns: Sequence[Sequence[str]]) -> Array:
    return np.array([[not cell.strip() for cell in cells] for cells in columns], bool).T


def _find_headings(rows: list[list[str]]) -> tuple[int, int]:
    """Where the headings are and the data starts. Titles may come before, and units between."""
    full = float(np.median([_filled(row) for row in rows[len(rows) // 2 :]]))
    best, width = 0, 0  # the fullest row so far that names a time
    for start, row in enumerate(rows):
        # A row of one topic among several has all its cells, but few are filled.
        whole = _filled(row) > full / 2 or len(row) == len(rows[best])
        if width >= full and whole and sum(map(_is_value, row)) >= max(2, _filled(row) // 3):
            return best, start
        if _headed(row) > width and any(
            time_rank(c) is not None for c in filter(_WORD.search, row)
        ):
            best, width = start, _headed(row)
    if _filled(rows[0]) > 1 and any(time_rank(cell) is not None for cell in rows[0]):
        raise RecordingError(_MISFIT)
    raise RecordingError(
        f"no row of headings with a time column stands above the numbers (it starts "
        f"{', '.join(rows[0])[:60]!r}): add one, and call that column time_s or time_ms"
    )


class CsvLog(Recording):
    format = "CSV file"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        self.types[""] = ""
        self._text = CsvText(path, self.warn)
        head = list(islice(self._text.rows(), _HEAD_ROWS))
        if len(head) < 3:
            raise RecordingError("it has under three rows: give headings, then rows of numbers")
        _name_dated_index(head)
        place, self._start = _find_headings(head)
        self._headings = head[place]
        names = list(map(column_name, head[place]))
        self._width = len(names)
        rows = [row for row in map(self._shaped, head[self._start :]) if row]
        if len(rows) < max(2, (len(head) - self._start) / 2):
            raise RecordingError(_MISFIT)
        columns: list[Sequence[str]] = list(zip(*rows, strict=True))
        plain = list(map(_first_numbers, columns))
        odd = [place for place, numbers in enumerate(plain) if numbers is None]
        self._units = [""] * self._width
        for place in odd:
            self._units[place] = shared_unit(columns[place])
            columns[place] = without_unit(columns[place], self._units[place])
        self._mark = "."
        if any("," in cell or _TWO_POINTS.search(cell) for i in odd for cell in columns[i][:200]):
            cells = (cell for column in columns for cell in column[:200])
            self._mark = decimal_mark(cells, self._text.delimiter)
        ranks = {i: rank for i, name in enumerate(names) if (rank := time_rank(name)) is not None}
        self._time_place = min(ranks, key=lambda i: (not _is_value(columns[i][0]), ranks[i]))
        time_name = names[self._time_place]
        self._nanoseconds = nanoseconds_place(time_name, names)
        with_unit = f"{time_name} {self._units[self._time_place]}".strip()
        self._time = TimeColumn(
            with_unit, self._time_cells(columns.__getitem__), self._mark, self.warn
        )
        self._first_columns = columns
        self._plain = [numbers is not None and self._mark == "." for numbers in plain]
        self._places: dict[str, int] = {}
        for place, name in enumerate(names):
            if (
                name
                and not is_row_number(name)
                and place not in (self._time_place, self._nanoseconds)
            ):
                if name in self._places:
                    raise RecordingError(f"two columns are called {name!r}: rename one")
                if self._is_numeric(columns[place], plain[place]) and not is_another_time(name):
                    self._places[name] = place

    def _is_numeric(self, cells: Sequence[str], plain: "Array | None") -> bool:
        if plain is not None and self._mark == "." and not np.isinf(plain).any():
            return True
        written = [cell for cell in cells if cell.strip().lower() not in ("", "nan")]
        return not written or bool(np.isfinite(to_numbers(written, self._mark)).mean() > 0.2)

    def _shaped(self, row: list[str]) -> list[str] | None:
        """The row with a cell under each heading, or None if its cells cannot be placed."""
        if len(row) == self._width:
            return row
        if _filled(row[self._width :]) or _filled(self._headings[len(row) :]):
            return None
        return (row + [""] * self._width)[: self._width]

    def _time_cells(self, column: Callable[[int], Sequence[str]]) -> Sequence[str]:
        seconds = column(self._time_place)
        if self._nanoseconds is None:
            return seconds
        pairs = zip(seconds, column(self._nanoseconds), strict=True)
        return [whole and f"{whole.strip()}{self._mark}{part.strip():0>9}" for whole, part in pairs]

    def fields(self, topic: str) -> list[str]:
        return list(self._places)

    def _blocks(self, places: list[int]) -> Iterator[tuple[Array, Array, Array]]:
        """The seconds, the numbers and the empty cells of some rows at a time."""
        size = min(CHUNK_MESSAGES, _BLOCK_CELLS // self._width + 1)
        timed = [self._time_place, *places]
        plain = self._nanoseconds is None and all(self._plain[place] for place in timed)
        lines = self._text.lines_after(self._start)
        while block := list(islice(lines, size)):
            if plain and (found := self._text.plain_table(block, self._width, timed)):
                table, empty = found
                yield self._time.from_numbers(table[:, 0]), table[:, 1:], empty[:, 1:]
            elif rows := self._text.rows_in(block, lines):
                yield self._cell_by_cell(rows, places)

    def _cell_by_cell(self, rows: list[list[str]], places: list[int]) -> tuple[Array, Array, Array]:
        blank = [""] * self._width  # It has no time, and so is dropped.
        rows = [self._shaped(row) or blank for row in rows]

        def column(place: int) -> Sequence[str]:
            return without_unit([row[place] for row in rows], self._units[place])

        columns = list(map(column, places))
        shape = (len(places), len(rows))
        values = np.array([to_numbers(cells, self._mark) for cells in columns]).reshape(shape).T
        empty = _absent(columns).reshape(values.shape)
        return self._time.seconds(self._time_cells(column)), values, empty

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        self._time.restart()
        self.dropped.clear()
        places = [self._places[name] for name in wanted[""]]
        first = [self._first_columns[place] for place in places]
        holed = [cells for cells in first if not all(map(str.strip, cells))]
        joiner = RowJoiner(len(places)) if holed and is_sparse(_absent(holed)) else None
        tail, jitter = TailCounter(), JitterRemover()
        for seconds, values, empty in self._blocks(places):
            self.untimed_tail = tail.push(seconds)
            timed = np.abs(seconds) < LONGEST
            self.dropped["malformed_row"] += int((~timed).sum())
            stamps = as_stamps(seconds[timed])
            samples = Samples(stamps, stamps, np.ascontiguousarray(values[timed]))
            if joiner:
                samples = joiner.push(samples, ~empty[timed])
            if len(samples):
                yield {"": jitter.push(samples)}

    def extents(self) -> dict[str, Extent]:
        unwrap = StampUnwrapper().push
        stamps = np.concatenate([unwrap(chunk[""]).stamps for chunk in self.read({"": ()})])
        return {"": Extent(len(stamps), float(np.ptp(stamps)) / SECOND)}
