"""The rows of a CSV file, whatever its encoding and delimiter."""

import csv
import gzip
import io
import logging
import math
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, filterfalse, islice
from pathlib import Path
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.files import GZIP_MAGIC, text_encoding
from okpca_ros.recordings.logs.csv_time import time_rank

_DELIMITERS = "\t;|, "  # Commas come late, since they may be decimal marks.
_HEAD_BYTES = 1 << 20
_HEAD_LINES = 200
_PAGE = 1 << 16  # characters that are read at a time
_MAX_LINE = 1 << 20
_NO_ROW = re.compile(r'("?sep=.{1,2}|```\w*)\s*')  # Excel's hint; Markdown's fence
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"))


class _Unpacked(io.RawIOBase):
    """A gzip file's content, as far as it is sound."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self._file, self._warn, self._damaged = gzip.GzipFile(path), warn, False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self._damaged else self._file.readinto1(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self._warn("it is cut short or damaged: only what precedes the damage is read")
            self._damaged = True
            return 0

    def close(self) -> None:
        self._file.close()
        super().close()


class CsvText:
    def __init__(self, path: Path, warn: Callable[[str], None] = logging.warning) -> None:
        self._path, self._warn = path, warn
        with path.open("rb") as file:
            self._packed = file.read(2) == GZIP_MAGIC
        with self._open() as file:
            self._encoding = text_encoding(file.read(_HEAD_BYTES))
        head = list(islice(self._lines(), _HEAD_LINES))
        splitting = [delimiter for delimiter in _DELIMITERS if self._splits(head, delimiter)]
        headed = [delimiter for delimiter in splitting if self._parts_headings(head, delimiter)]
        self.delimiter = (headed or splitting or [","])[0]

    def _open(self) -> "io.BufferedReader[Any]":
        if self._packed:
            return io.BufferedReader(_Unpacked(self._path, self._warn))
        return self._path.open("rb")

    def _parts_headings(self, lines: list[str], delimiter: str) -> bool:
        """Unlike a mark that only stands within cells, as in the flags `ANGLE_MODE|AIRMODE`."""
        rows = (row for row in self._rows(lines, delimiter) if len(row) > 1)
        return any(time_rank(cell) is not None for row in rows for cell in row)

    def _splits(self, lines: list[str], delimiter: str) -> bool:
        """Whether this delimiter gives most of the last lines several cells."""
        rows = list(self._rows(lines, delimiter))
        rows = rows[len(rows) // 3 :]
        return Counter(len(row) > 1 for row in rows)[True] >= 0.6 * max(len(rows), 1)

    def _lines(self) -> Iterator[str]:
        return chain.from_iterable(self._pages())

    def _pages(self) -> Iterator[Iterable[str]]:
        with io.TextIOWrapper(self._open(), self._encoding, errors="replace") as file:
            while text := file.read(_PAGE) + file.readline(_MAX_LINE):
                if not text.isascii() or "\0" in text or "\x1a" in text:
                    text = text.translate(_INVISIBLE)
                lines = io.StringIO(text, newline="\n")
                suspect = "=" in text or "`" in text
                yield filterfalse(_NO_ROW.fullmatch, lines) if suspect else lines

    @staticmethod
    def _rows(lines: Iterable[str], delimiter: str, count: float = math.inf) -> Iterator[list[str]]:
        """Those that start in the first `count` lines."""
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            while reader.line_num < count and (row := next(reader, None)) is not None:
                if any(map(str.strip, row)):
                    yield row
        except csv.Error as error:
            raise RecordingError(
                f"this is not valid CSV ({error}): look for a stray quote"
            ) from None

    def rows(self) -> Iterator[list[str]]:
        """Every row that is not blank."""
        return self._rows(self._lines(), self.delimiter)

    def lines_after(self, rows: int) -> Iterator[str]:
        lines = self._lines()
        for _ in islice(self._rows(lines, self.delimiter), rows):
            pass
        return lines

    def rows_in(self, block: list[str], rest: Iterator[str]) -> list[list[str]]:
        """A cell in quotes may go on in the lines after the block."""
        return list(self._rows(chain(block, rest), self.delimiter, len(block)))

    def plain_table(
        self, block: list[str], width: int, places: Sequence[int]
    ) -> "tuple[Array, Array] | None":
        """The numbers of some columns, the time first, and which cells are empty; or None.

        NumPy parses plain lines several times as fast as the csv module and float().
        """
        text, mark = "".join(block), self.delimiter
        if '"' in text or mark == " " or any(line.count(mark) != width - 1 for line in block):
            return None
        if (table := self._numbers(block, places)) is not None:
            return table, np.zeros(table.shape, bool)
        if "nan" in text.lower():  # A written NaN is not an empty cell.
            return None
        text = text.replace(2 * mark, f"{mark}nan{mark}").replace(2 * mark, f"{mark}nan{mark}")
        table = self._numbers(text.replace(f"{mark}\n", f"{mark}nan\n").split("\n"), places)
        return None if table is None or np.isnan(table[:, 0]).any() else (table, np.isnan(table))

    def _numbers(self, lines: list[str], places: Sequence[int]) -> "Array | None":
        try:
            return np.loadtxt(
                lines, delimiter=self.delimiter, comments=None, usecols=places, ndmin=2
            )
        except ValueError:
            return None
