"""What each bin shows of flight, for the automatic gate to go by."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.signals.gating.airborne import IN_AIR, REST_SECONDS, THRUST, Airborne

MOST_ACTIVITY = 2.0  # of one column in one bin, so that an impact is soon forgotten
_SINK_SECONDS = 0.25  # over which the sink rate is averaged
_UNSUPPORTED = 0.35  # of its weight
_HOVERING, _STRAINING = 0.9, 1.35  # of the usual thrust

_SIGNS = np.dtype(
    [
        ("height", np.float64),  # m; these three are NaN where unknown
        ("sink", np.float64),  # m/s
        ("activity", np.float64),
        ("off", np.bool_),  # a flag or the thrust
        ("told_off", np.bool_),  # a flag
        ("told_landed", np.bool_),
        ("told_flying", np.bool_),
        ("lifting", np.bool_),
        ("hovering", np.bool_),  # The thrust is enough to carry it.
        ("straining", np.bool_),
        ("still", np.bool_),
        ("unsupported", np.bool_),  # weightless or overturned
    ],
    align=True,
)
# A row for each column that is read. Those of one drive follow each other.
_FLAG, _IN_AIR_FLAG, _THRUST, _HEIGHT, _MOTION, _ACCELEROMETER = range(6)
_CUE = np.dtype(
    [
        ("kind", np.int64),
        ("column", np.int64),
        ("last_of_drive", np.bool_),
        ("inverted", np.bool_),
        ("scale", np.float64),  # a drive's level; to metres, to usual steps, to weights upward
        ("stopped", np.float64),  # a thrust's two levels
        ("usual", np.float64),
        ("before", np.float64),  # its value in the last bin
    ],
    align=True,
)
_MEMORY = np.dtype([(name, np.float64) for name in ("step", "rest", "index", "sink", "activity")])


@compiled
def _smoothed(mean: float, value: float, weight: float) -> float:
    return value if math.isnan(mean) else mean + min(weight, 1.0) * (value - mean)


@compiled
def _read(cues: Array, memories: Array, index: Array, levels: Array, out: Array) -> None:
    memory = memories[0]
    for row in range(len(index)):
        signs, seconds = out[row], (index[row] - memory["index"]) * memory["step"]
        adjacent = index[row] - memory["index"] == 1
        size = sizes = activity = moving = 0.0
        load = sink = signs["height"] = math.nan
        for place in range(len(cues)):
            cue = cues[place]
            kind, value = cue["kind"], levels[row, cue["column"]]
            change, cue["before"] = value - cue["before"], value
            if kind == _HEIGHT:
                signs["height"] = value * cue["scale"]
                sink = -change * cue["scale"] / seconds if seconds > 0 else math.nan
            elif kind == _ACCELEROMETER:
                first = place == 0 or cues[place - 1]["kind"] != _ACCELEROMETER
                load = value * cue["scale"] + (0.0 if first else load)
            elif kind == _MOTION and not math.isnan(change):
                activity += min(abs(change) * cue["scale"], MOST_ACTIVITY)
                moving += 1
            elif kind <= _THRUST and not math.isnan(value):
                size, sizes = size + abs(value), sizes + 1
            if cue["last_of_drive"] and sizes:
                on = (size / sizes > cue["scale"]) != cue["inverted"]
                signs["off"] = signs["off"] or not on
                if kind == _THRUST:
                    share = (size / sizes - cue["stopped"]) / (cue["usual"] - cue["stopped"])
                    signs["lifting"], signs["hovering"] = on, share > _HOVERING
                    signs["straining"] = share > _STRAINING
                else:
                    signs["told_off"] = signs["told_off"] or not on
                if kind == _IN_AIR_FLAG:
                    signs["told_flying"], signs["told_landed"] = on, not on
                size = sizes = 0.0
        if adjacent or not 0 < seconds < REST_SECONDS:
            activity = activity / moving if adjacent and moving else math.nan
            memory["activity"] = _smoothed(memory["activity"], activity, 2 * seconds / REST_SECONDS)
        memory["sink"] = _smoothed(memory["sink"], sink, seconds / _SINK_SECONDS)
        memory["index"] = index[row]
        signs["sink"], signs["activity"] = memory["sink"], memory["activity"]
        signs["told_flying"] = signs["told_flying"] and not signs["told_off"]
        signs["still"] = memory["activity"] < memory["rest"]
        signs["unsupported"] = load < _UNSUPPORTED


def sign_reader(gate: Airborne, step: float) -> tuple[Array, Array]:
    """The gate's cues, and what one call of `read_signs` leaves for the next."""
    rows = []
    for drive in gate.drives:
        kind = {THRUST: _THRUST, IN_AIR: _IN_AIR_FLAG}.get(drive.kind, _FLAG)
        levels = drive.level, drive.stopped, drive.usual or math.nan
        for place, column in enumerate(drive.columns, 1):
            last = place == len(drive.columns)
            rows.append((kind, column, last, drive.inverted, *levels, math.nan))
    others = [(_HEIGHT, gate.height.column, gate.height.metres)] if gate.height else []
    others += [(_MOTION, c, 1 / usual) for c, usual in zip(gate.motion, gate.usual_steps)]
    others += [(_ACCELEROMETER, c, up / gate.weight) for c, up in zip(gate.accelerometer, gate.up)]
    rows += [(kind, column, False, False, scale, 0, 0, math.nan) for kind, column, scale in others]
    return np.array(rows, _CUE), np.array([(step, gate.rest, *[math.nan] * 3)], _MEMORY)


def read_signs(reader: tuple[Array, Array], index: Array, levels: Array) -> Array:
    signs = np.zeros(len(index), _SIGNS)
    _read(*reader, index, levels, signs)
    return signs
