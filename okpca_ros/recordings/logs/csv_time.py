"""The time column of a CSV file: which it is, and what its values mean."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.logs.csv_numbers import to_number, to_numbers
from okpca_ros.signals.guards.shared_stamps import COARSEST
from okpca_ros.signals.samples import SECOND

LONGEST = 4.2e9  # s from the first row: a clock may be set from 1970 to today in flight
_UNITS = {
    1.0: ("s", "sec", "secs", "second", "seconds"),
    1e-3: ("ms", "msec", "millis", "millisecond", "milliseconds"),
    1e-6: ("us", "usec", "\xb5s", "\u03bcs", "micros", "microsecond", "microseconds"),
    1e-9: ("ns", "nsec", "nanos", "nanosecond", "nanoseconds"),
}
_SECONDS_IN = {word: seconds for seconds, words in _UNITS.items() for word in words}
_TIME_WORDS = ("time", "timestamp", "t", "stamp", "datetime", "ts", "elapsed", "zeit", "date")
_CLOCK = re.compile(
    r"(?P<day>.*?)[ T,]*(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?P<fraction>[.,]\d+)?\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<part>\d\d)?)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LONGEST_DATE = 100  # characters
_DAY = 86400.0
_PX4_TIME = ("timestamp", 1e-6)  # the heading and unit of every PX4 export
_EPOCH_SECONDS = (9e8, 4.2e9)  # 1998 to 2103
_COARSE_ROWS = 10  # under one whole number, which is then a second: in ms that would be 10 kHz
SLOWEST_STEP = 5.0  # s between rows
_SLOW_STEP = 1.5  # s: slower rows are rarer than a wrong unit
_FASTEST_STEP = 5e-5  # s: over twice the rate of the fastest gyros
_PLAUSIBLE_STEP = (7e-4, 0.7)  # s: a span of 1000, so that one unit fits


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def time_rank(name: str) -> int | None:
    """How surely a heading means time: 0 is surest, and None is not at all."""
    words = _words(name)
    for rank, word in enumerate(_TIME_WORDS):
        rest = [w for w in words if w != word and w not in _SECONDS_IN]
        if word in words and (not rest or len(word) > 2):
            return rank + (len(_TIME_WORDS) if rest or word == "date" else 0)
    alone = len(words) == 1 and words[0] in _SECONDS_IN and name.strip().lower() == words[0]
    return 3 * len(_TIME_WORDS) if alone else None


def named_unit(name: str) -> float | None:
    """The seconds in the unit that a heading names, if it names one."""
    if name == "%time":  # as `rostopic echo -p` calls it
        return 1e-9
    return next((_SECONDS_IN[word] for word in _words(name)[::-1] if word in _SECONDS_IN), None)


def check_named_unit(name: str, times: Array, warn: Callable[[str], None]) -> None:
    """Refuse a heading whose unit gives a rate that no vehicle is logged at."""
    steps, unit = np.diff(times), named_unit(name) or 1.0
    if not (steps > 0).any():
        return
    # Rows of several topics may be close together, and one hole may be long.
    usual, mean = float(np.median(steps[steps > 0])), float(steps.clip(0).mean())
    step = mean if mean * unit < _FASTEST_STEP else min(usual, mean)
    if min(usual, mean) * unit <= _SLOW_STEP and mean * unit >= _FASTEST_STEP:
        return
    low, high = _PLAUSIBLE_STEP
    fitting = [words[0] for other, words in _UNITS.items() if low < step * other <= high]
    text = (
        f"{name!r} steps by {step:g}, which is {1 / step / unit:.3g} Hz in {_UNITS[unit][0]}: "
        f"if its unit is another, rename it, as in time_{(fitting or ['s'])[0]}"
    )
    if not _FASTEST_STEP <= step * unit <= SLOWEST_STEP:
        raise RecordingError(text)
    warn(text)


def column_name(heading: str) -> str:
    return unicodedata.normalize("NFC", " ".join(heading.split())).lstrip("# ")


def nanoseconds_place(time_name: str, names: Sequence[str]) -> int | None:
    """`ros2 topic echo` and PlotJuggler split a stamp into seconds and nanoseconds."""
    partner = re.sub(r"(?<![a-z])secs?$", r"n(ano)?secs?", re.escape(time_name))
    return next(
        (i for i, n in enumerate(names) if n != time_name and re.fullmatch(partner, n)), None
    )


def is_another_time(name: str) -> bool:
    return bool(re.search(r"timestamp|(^|[./_])stamp[./_]|^_*time$", name.lower()))


def is_row_number(name: str) -> bool:
    """What pandas calls the index that it saved, once it has read the file again."""
    return bool(re.fullmatch(r"Unnamed: 0(\.\d+)?|__index_level_\d+__", name))


def as_stamps(seconds: Array) -> Array:
    """Whole microseconds from 1 s on: alike for every form of time, and never "no stamp"."""
    return np.round(seconds * 1e6).astype(np.int64) * 1000 + SECOND


def is_clock(cell: str) -> bool:
    return ":" in cell and len(cell) < _LONGEST_DATE and bool(_CLOCK.fullmatch(cell.strip()))


class TailCounter:
    """Counts the last rows of a log, in which its time has stopped or cannot be read."""

    def __init__(self) -> None:
        self._rows, self._last = 0, math.nan

    def push(self, seconds: Array) -> int:
        timed = np.flatnonzero(np.abs(seconds) < LONGEST)
        times = np.append(self._last, seconds[timed])
        moved = timed[times[1:] != times[:-1]]
        self._rows = len(seconds) - 1 - int(moved[-1]) if len(moved) else self._rows + len(seconds)
        self._last = times[-1]
        return self._rows


class TimeColumn:
    """Turns cells into seconds. The first rows of the file decide how."""

    def __init__(
        self, name: str, first: Sequence[str], mark: str, warn: Callable[[str], None]
    ) -> None:
        self._name, self._mark = name, mark
        self._dated = sum(map(is_clock, first)) > len(first) / 2
        self._days: dict[str, float] = {}
        self._last_of_day = self._midnights = 0.0
        values = self._clock_seconds(first) if self._dated else to_numbers(first, mark)
        values = values[np.isfinite(values)]
        steps = np.diff(values)
        if len(values) < 2 or not steps.any():
            raise RecordingError(
                f"the time column {name!r} starts with {first[0]!r} and does not advance: "
                "give numbers, or dates such as 2026-03-01 12:00:00.020"
            )
        if (steps < 0).sum() > (steps > 0).sum():
            raise RecordingError(f"time runs backwards in {name!r}: sort the rows, oldest first")
        step = float(np.median(steps[steps > 0]))
        whole_seconds = (
            step == 1 and (steps > 0).mean() <= 1 / _COARSE_ROWS and not named_unit(name)
        )
        in_seconds = self._dated or (whole_seconds and values[0] < _EPOCH_SECONDS[1])
        self.unit = 1.0 if in_seconds else self._find_unit(float(values[0]), step, warn)
        if (steps == 0).mean() > 0.7 and step * self.unit > COARSEST:
            raise RecordingError(
                f"most rows repeat their time in {name!r}, as {first[1]!r}: save more digits"
            )
        if not in_seconds and named_unit(name):
            check_named_unit(name, values, warn)
        self._origin = float(values[0])

    def _find_unit(self, start: float, step: float, warn: Callable[[str], None]) -> float:
        if named := named_unit(self._name):
            return named
        for unit in _UNITS:
            if _EPOCH_SECONDS[0] < start * unit < _EPOCH_SECONDS[1] and 1e-5 < step * unit < 10:
                return unit
        for unit, names in _UNITS.items():
            # A step of exactly 1, 1000... is 1 Hz as well as 1 kHz, or a count of rows.
            if _PLAUSIBLE_STEP[0] < step * unit <= _PLAUSIBLE_STEP[1] and (
                unit == 1 or step * unit > 1.5e-3
            ):
                if unit != 1 and (self._name, unit) != _PX4_TIME:
                    warn(
                        f"{self._name!r} is taken to be in {names[0]}, which gives "
                        f"{1 / step / unit:.4g} Hz: to state its unit, rename it time_{names[0]}"
                    )
                return unit
        raise RecordingError(
            f"the unit of {self._name!r} is ambiguous, as it steps by {step:g}: "
            "rename the column time_s, time_ms, time_us or time_ns"
        )

    def from_numbers(self, values: Array) -> Array:
        return (values - self._origin) * self.unit

    def restart(self) -> None:
        self._last_of_day = self._midnights = 0.0

    def seconds(self, cells: Sequence[str]) -> Array:
        """From the first row; NaN where a cell holds no time."""
        values = self._clock_seconds(cells) if self._dated else to_numbers(cells, self._mark)
        return self.from_numbers(values)

    def _clock_seconds(self, cells: Sequence[str]) -> Array:
        return np.array([self._clock(cell.strip()) for cell in cells])

    def _clock(self, cell: str) -> float:
        if not (match := _CLOCK.fullmatch(cell[:_LONGEST_DATE])):
            return math.nan
        hour, minute = int(match["hour"]), int(match["minute"])
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
        seconds = 3600.0 * hour + 60 * minute + int(match["second"] or 0)
        if match["fraction"]:  # Spreadsheets shorten 0:12:34.5 to 12:34.5.
            seconds = seconds if match["second"] else seconds / 60
            seconds += to_number("0." + match["fraction"][1:], ".")
        if match["zone"]:
            sign = -1 if match["zone"][0] == "-" else 1
            seconds -= 3600 * int(match["zone"]) + sign * 60 * int(match["part"] or 0)
        if match["day"]:
            return self._day(match["day"]) * _DAY + seconds
        self._midnights += seconds < self._last_of_day - _DAY / 2
        self._last_of_day = seconds
        return self._midnights * _DAY + seconds

    def _day(self, text: str) -> float:
        """Days from the first date. Only that matters, so 01/02 is read as the nearer day."""
        if text not in self._days:
            first = _readings(next(iter(self._days), text))
            apart = [day - start for day in _readings(text) for start in first]
            self._days[text] = min(apart, key=lambda days: (days < 0, abs(days)), default=math.nan)
        return self._days[text]


def _readings(text: str) -> list[int]:
    """Every day that a date may mean."""
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    if named := [place + 1 for place, month in enumerate(_MONTHS) if month in text.lower()]:
        numbers.insert(1, named[0])
    days = []
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)) if len(numbers) == 3 else ():
        try:
            full_year = numbers[year] + (2000 if numbers[year] < 100 else 0)
            days.append(date(full_year, numbers[month], numbers[day]).toordinal())
        except ValueError:
            continue
    return days
