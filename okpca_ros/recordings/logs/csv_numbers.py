"""Numbers as spreadsheets and people write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError

_DRESSING = str.maketrans(
    {"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" '\u2019\xa0\u202f", None)
)
_WORDS = {"true": 1.0, "false": 0.0}
_FIGURES = re.compile(r"[-+]?[\d.,]*\d[.,]?([eE][-+]?\d+)?")
_WITH_UNIT = re.compile(r"\s*[-+\u2212]?[\d.,]*\d\s*((?:[^\W\d_]|[%\xb0])[^\d\s]{0,7}2?)\s*")
_LONGEST_NUMBER = 400  # characters
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def _undressed(cell: str) -> str:
    """Without spaces, and with plain digits and its minus in front."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub(r"[\xb2\xb3\xb9\u2070-\u209f]", "?", text))
    text = text.translate(_DRESSING)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    text = "-" + text[:-1] if text.endswith("-") else text
    return text if len(text) < _LONGEST_NUMBER else ""


def shared_unit(cells: Sequence[str]) -> str:
    """What most of a column's numbers have after them, as in `0.02 s`, or ''."""
    written = [cell for cell in cells[:200] if 0 < len(cell.strip()) < _LONGEST_NUMBER]
    units = Counter(match[1] for match in map(_WITH_UNIT.fullmatch, written) if match)
    return next((unit for unit, count in units.items() if count > len(written) / 2), "")


def without_unit(cells: Sequence[str], unit: str) -> Sequence[str]:
    """A cell in another unit keeps it, and so is no number."""
    return [cell.rstrip().removesuffix(unit) for cell in cells] if unit else cells


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that some cell can only mean as the decimal one."""
    doubtful = ""
    votes = {".": 0, ",": 0}
    for cell in cells:
        text = _undressed(cell)
        marks = [character for character in text if character in votes]
        if not marks or not _FIGURES.fullmatch(text):
            continue
        if not _THOUSANDS[marks[-1]].fullmatch(text):
            votes[marks[-1]] += marks.count(marks[-1]) == 1
        elif len(marks) > 1:
            votes["," if marks[-1] == "." else "."] += 1
        elif marks == [","]:
            doubtful = cell
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if doubtful and delimiter != ";":
        raise RecordingError(
            f"the comma in {doubtful!r} may mark decimals or thousands: save with decimal points"
        )
    return "," if doubtful else "."


def to_number(cell: str, mark: str) -> float:
    """NaN for anything that is not plainly a number with this decimal mark."""
    text, grouping = _undressed(cell), "." if mark == "," else ","
    if grouping in text:
        if not _THOUSANDS[grouping].fullmatch(text.partition(mark)[0]):
            return math.nan
        text = text.replace(grouping, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return _WORDS.get(text.lower(), math.nan)


def plain_numbers(cells: Sequence[str]) -> "Array | None":
    """NaN for an empty cell, and None unless all others are numbers as Python writes them."""
    try:
        return np.array(
            [float(cell or "nan") for cell in cells] if "" in cells else list(map(float, cells))
        )
    except ValueError:
        return None


def to_numbers(cells: Sequence[str], mark: str) -> Array:
    if mark == "." and (numbers := plain_numbers(cells)) is not None:
        return numbers
    return np.array([to_number(cell, mark) if cell else math.nan for cell in cells])
