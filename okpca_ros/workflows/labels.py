"""The labels of `okpca evaluate`: a CSV file of recording and fault_start."""

import csv
import io
import math
import os
import re
import unicodedata
from pathlib import Path

from okpca_ros.errors import OkpcaError, one_line
from okpca_ros.files import read_text
from okpca_ros.recordings.formats import find_recordings
from okpca_ros.recordings.logs.csv_numbers import decimal_mark, to_number
from okpca_ros.recordings.logs.csv_time import named_unit
from okpca_ros.recordings.spans import exists

_HEADINGS = ("recording", "fault_start")
_SECONDS = r"\s*[(\[]?(?<![a-z])(s|secs?|seconds?)[)\]]?$"
_SUMS = ("total", "totals", "sum", "average", "mean")


def _heading(cell: str) -> str:
    bare = re.sub(_SECONDS, "", unicodedata.normalize("NFKC", cell).lower().strip("# "))
    return re.sub(r"[\s-]+", "_", bare.strip("_"))


def _is_remark(name: str, start: str, folder: Path, first: bool) -> bool:
    """Whether a row is blank, a comment, a spreadsheet's sum, or the units under the headings."""
    if name.startswith("#") or not (name or start):
        return True
    if name.lower().rstrip(":") in _SUMS:
        return not exists(_locate(name, folder))
    in_seconds = not start.strip("-()[]") or (
        named_unit(start) == 1 and not re.search(r"\d", start)
    )
    return first and not name.strip("-()[]") and in_seconds


def _table(path: Path) -> tuple[list[tuple[int, str, str]], str]:
    """Each row's line number and two cells, and the delimiter."""
    text = read_text(path).replace("\ufeff", "").replace("\u200b", "")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            names = [_heading(cell) for cell in row]
            if all(heading in names for heading in _HEADINGS):
                places = [names.index(heading) for heading in _HEADINGS]
                rows: list[tuple[int, str, str]] = []
                for cells in reader:
                    if any(map(str.strip, cells[len(names) :])):
                        raise csv.Error(f"line {reader.line_num} has more cells than headings")
                    name, start = ((cells + [""] * len(names))[place].strip() for place in places)
                    if not _is_remark(name, start, path.parent, first=not rows):
                        rows.append(
                            (reader.line_num, name, re.sub(rf"(?<=\d){_SECONDS}", "", start))
                        )
                return rows, delimiter
    raise OkpcaError(f"{path} lacks its headings: start it with the line {','.join(_HEADINGS)}")


def _locate(name: str, folder: Path) -> Path:
    """Relative to the labels, or else to the current folder."""
    retyped = unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\\", "/")
    forms = (Path(os.path.expanduser(name)), Path(retyped))
    candidates = [folder / form for form in forms] + list(forms)
    return next(filter(exists, candidates), candidates[0])


def read_labels(path: Path) -> dict[Path, float | None]:
    """Each recording's fault start, or None if it is healthy."""
    try:
        rows, delimiter = _table(path)
    except csv.Error as error:
        raise OkpcaError(f"{path}: {one_line(error)}; quote cells that hold a comma") from None
    mark = decimal_mark((start for _, _, start in rows), delimiter)
    labels: dict[Path, float | None] = {}
    for line, name, text in rows:
        start = to_number(text, mark) if text else None
        if not name or (start is not None and not 0 <= start < math.inf):
            raise OkpcaError(
                f"{path}, line {line}: cannot read {name!r}, {text!r}: give a recording, then the "
                "seconds at which its fault starts, or nothing if it is healthy"
            )
        try:
            recordings = find_recordings([_locate(name, path.parent)])
        except (ValueError, OSError) as error:
            raise OkpcaError(
                f"{path}, line {line}: {name!a} is not a valid path ({one_line(error)}): fix it"
            ) from None
        for recording in recordings:
            if labels.setdefault(recording, start) != start:
                raise OkpcaError(f"{path}, line {line}: {recording} has two labels: remove one")
    if not labels:
        raise OkpcaError(f"{path} lists no recordings: add a line for each")
    return labels
