"""Each bin's mean and roughness, from samples that may have holes and NaN among them.

The mean is that of the straight lines between samples. Roughness is the mean size of the second
difference, which keeps vibration and loses most of a manoeuvre. It is taken over the trained
period, so that faster data is no smoother or rougher.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import Source

_SLOWEST_ROUGHNESS = 1.5  # trained periods between samples: beyond, other frequencies are measured
_RATE_MEMORY = 25  # samples over which the interval is averaged

# All times are in ns.
_CLOCK = np.dtype(
    [
        ("step", np.int64),
        ("period", np.int64),
        ("max_gap", np.int64),  # a longer interval is a bridge, and has no roughness
        ("longest_bridge", np.int64),
        ("last", np.int64),
        ("anchor", np.int64),  # the stamp from which the next difference is taken
        ("first_whole_bin", np.int64),
        ("intervals", np.int64),  # that have been averaged
        ("interval", np.float64),
    ]
)
_COLUMN = np.dtype(
    [
        ("value", np.float64),
        ("is_quick", np.int64),  # It changes too quickly to be known in a bridge.
        ("integral", np.float64),
        ("known", np.float64),  # the time that the integral covers
        ("anchor", np.float64),
        ("difference", np.float64),
        ("sum", np.float64),  # of second differences
        ("count", np.float64),
        ("roughness", np.float64),  # the last bin's, for a stream that is slower than the bins
    ]
)


@compiled
def _most_bins(stamps: Array, clocks: Array) -> int:
    clock = clocks[0]
    count, last = 0, clock["last"]
    for stamp in stamps:
        if 0 < stamp - last <= clock["longest_bridge"]:
            count += stamp // clock["step"] - last // clock["step"]
        last = stamp
    return count


@compiled
def _anchor(stamp: int, values: Array, clock: Any, columns: Array) -> None:
    """Take no difference across what came before this sample."""
    clock["anchor"] = stamp
    for place in range(len(columns)):
        column = columns[place]
        column["anchor"] = values[place]
        column["difference"] = column["roughness"] = math.nan


@compiled
def _difference(stamp: int, values: Array, clock: Any, columns: Array) -> None:
    interval = stamp - clock["last"]
    clock["intervals"] = min(clock["intervals"] + 1, _RATE_MEMORY)
    clock["interval"] += (interval - clock["interval"]) / clock["intervals"]
    if stamp - clock["anchor"] < clock["period"] - interval // 2:
        return
    clock["anchor"] = stamp
    for place in range(len(columns)):
        column = columns[place]
        difference = values[place] - column["anchor"]
        second = abs(difference - column["difference"])
        if math.isnan(second):
            column["roughness"] = math.nan
        else:
            column["sum"] += second
            column["count"] += 1
        column["anchor"], column["difference"] = values[place], difference


@compiled
def _add(values: Array, middle: float, length: int, bridged: bool, columns: Array) -> None:
    """Add a piece of the line to these values. Where one end is NaN, the other holds."""
    for place in range(len(columns)):
        column = columns[place]
        before, after = column["value"], values[place]
        mean = before + middle * (after - before)
        if math.isnan(mean):
            mean = after if math.isnan(before) else before
        if not math.isnan(mean) and not (bridged and column["is_quick"]):
            column["integral"] += mean * length
            column["known"] += length


@compiled
def _end_bin(bridged: bool, clock: Any, columns: Array, means: Array, roughness: Array) -> None:
    comparable = clock["interval"] <= _SLOWEST_ROUGHNESS * clock["period"]
    for place in range(len(columns)):
        column = columns[place]
        known = 2 * column["known"] >= clock["step"]
        rough = column["sum"] / column["count"] if column["count"] else column["roughness"]
        means[place] = column["integral"] / column["known"] if known else math.nan
        roughness[place] = rough if known and comparable else math.nan
        column["roughness"] = math.nan if bridged else rough
        column["integral"] = column["known"] = column["sum"] = column["count"] = 0.0


@compiled
def _integrate(
    stamps: Array,
    codes: Array,
    values: Array,
    clocks: Array,
    columns: Array,
    found: Array,
    out: Array,
) -> int:
    """Fill `found` with each finished bin's index and last row, `out` with its two results."""
    count, clock = 0, clocks[0]
    step = clock["step"]
    for row in range(len(stamps)):
        stamp, last = stamps[row], clock["last"]
        bridged = stamp - last > clock["max_gap"]
        if codes[row] > 0 or not 0 < stamp - last <= clock["longest_bridge"]:
            _end_bin(True, clock, columns, out[0, count], out[1, count])  # to be overwritten
            _anchor(stamp, values[row], clock, columns)
            clock["first_whole_bin"], last = -(-stamp // step), stamp
        elif bridged:
            _anchor(stamp, values[row], clock, columns)
        else:
            _difference(stamp, values[row], clock, columns)
        reached = last
        while reached < stamp:
            index = reached // step
            until = min(stamp, (index + 1) * step)
            middle = (reached - last + until - last) / (2 * (stamp - last))
            _add(values[row], middle, until - reached, bridged, columns)
            reached = until
            if reached % step == 0:
                _end_bin(bridged, clock, columns, out[0, count], out[1, count])
                found[0, count], found[1, count] = index, row
                if index >= clock["first_whole_bin"]:
                    count += 1
        clock["last"] = stamp
        for place in range(len(columns)):
            columns[place]["value"] = values[row, place]
    return count


class Integrator:
    def __init__(self, source: Source, step: int, size: int, quick: Sequence[int] = ()) -> None:
        self._clocks, self._columns = np.zeros(1, _CLOCK), np.zeros(size, _COLUMN)
        self._columns["is_quick"][list(quick)] = 1
        clock, period = self._clocks[0], round(SECOND / source.rate)
        clock["step"], clock["period"], clock["interval"] = step, period, period
        clock["max_gap"] = round(source.max_gap * SECOND)
        clock["longest_bridge"] = round(source.longest_bridge * SECOND)
        clock["last"] = -clock["longest_bridge"] - 1
        clock["intervals"] = _RATE_MEMORY // 5  # So that the first interval does not decide alone.

    def push(self, stamps: Array, codes: Array, values: Array) -> tuple[Array, Array]:
        """The finished bins' indices and last rows; then their means and roughness."""
        room = _most_bins(stamps, self._clocks) + 1
        found, out = np.empty((2, room), np.int64), np.empty((2, room, values.shape[1]))
        count = _integrate(stamps, codes, values, self._clocks, self._columns, found, out)
        return found[:, :count], out[:, :count]
