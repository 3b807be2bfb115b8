"""Two publishers on one topic, whose messages take turns.

Any of three signs is enough. The position keeps jumping back to where it jumped from, which no
vehicle does. Channels zigzag between two levels while the stamps, too, look like two streams. Or
lone foreign samples keep coming, squeezed in between the beats of the others. The stamps are what
tells the last two from a vibration and from knocks.
"""

import math

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.segments import DOUBLED, INVALID, SegmentRules

_RETURNS = 4  # A lone wild pose makes one.
_RETURN_PAUSE = 2.5  # s, at most, between two of them
_USUAL_STEPS = 4.0
_ZIGZAGS = 20  # Noise makes two in five, and each miss costs four.
_ZIGZAG_HOLD = 1.0  # s
_CROWDED = 0.6  # of the trained period
_WEIGHT, _BURSTY_WEIGHT = 0.2, 0.05  # of each interval in their mean
_UNEVEN = 0.3  # of the mean interval

_FOREIGN_STEPS = 20.0  # of a channel's least steps
_SQUEEZED = 1.3  # beats, from the sample before a foreign one to that after

_CLOCK, _UNTIL, _STEP, _RETURNED_AT, _RETURN_COUNT, _LAST, _MEAN, _SWING = range(8)
_BEAT, _SINCE_FOREIGN, _INTRUDED_AT, _INTRUSIONS = range(8, 12)
_LATEST, _BEFORE, _COUNT, _LEAST_STEP = range(4)


@compiled
def _distance(one: Array, other: Array) -> float:
    return math.sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2 + (one[2] - other[2]) ** 2)


@compiled
def _keeps_returning(position: Array, least: float, state: Array, places: Array) -> bool:
    """`places` has the latest position, and the one before the latest jump."""
    step, returned = _distance(position, places[_LATEST]), False
    usual = least + _USUAL_STEPS * state[_STEP]
    if step > usual:
        returned = _distance(position, places[_BEFORE]) < step / 2
        for axis in range(3):
            places[_BEFORE, axis] = places[_LATEST, axis]
    for axis in range(3):
        places[_LATEST, axis] = position[axis]
    if returned:
        recent = state[_CLOCK] - state[_RETURNED_AT] < _RETURN_PAUSE
        state[_RETURN_COUNT] = state[_RETURN_COUNT] + 1 if recent else 1
        state[_RETURNED_AT] = state[_CLOCK]
    elif step >= 0:  # The first step is NaN.
        state[_STEP] += 0.05 * (min(step, usual) - state[_STEP])
    return bool(returned and state[_RETURN_COUNT] >= _RETURNS)


@compiled
def _keeps_intruding(values: Array, interval: float, state: Array, columns: Array) -> bool:
    """Judge the sample before this one, which `columns` still has as its latest."""
    foreign = 0
    for column in range(len(values)):
        value, past = values[column], columns[column]
        away = min(abs(value - past[_LATEST]), abs(past[_LATEST] - past[_BEFORE]))
        across = abs(value - past[_BEFORE])
        foreign += int(away > max(4 * across, _FOREIGN_STEPS * past[_LEAST_STEP]))
        past[_LEAST_STEP] += 0.05 * (min(away, across) - past[_LEAST_STEP])
    if foreign < max(min(len(values), 2), 1):
        if state[_SINCE_FOREIGN]:  # Neither end of the last interval was foreign.
            state[_BEAT] += 0.1 * (state[_LAST] - state[_BEAT])
        state[_SINCE_FOREIGN] += 1
        return False
    if state[_CLOCK] - state[_INTRUDED_AT] > _RETURN_PAUSE:
        state[_INTRUSIONS] = 0
    squeezed = state[_LAST] + interval < _SQUEEZED * state[_BEAT]
    state[_INTRUSIONS] = min(max(state[_INTRUSIONS] + (1 if squeezed else -3), -12), _RETURNS)
    state[_SINCE_FOREIGN], state[_INTRUDED_AT] = 0, state[_CLOCK]
    return bool(state[_INTRUSIONS] >= _RETURNS)


@compiled
def _zigzags(values: Array, columns: Array) -> int:
    count = 0
    for column in range(len(values)):
        value, state = values[column], columns[column]
        back = abs(value - state[_BEFORE]) < 0.5 * abs(value - state[_LATEST])
        state[_COUNT] = min(max(state[_COUNT] + (1 if back else -4), 0), _ZIGZAGS + 4)
        state[_BEFORE], state[_LATEST] = state[_LATEST], value
        count += int(state[_COUNT] >= _ZIGZAGS)
    return count


@compiled
def _mark(
    stamps: Array,
    channels: Array,
    poses: Array,
    flags: Array,
    period: float,
    least_jump: float,
    weight: float,
    last_stamp: Array,
    state: Array,
    places: Array,
    columns: Array,
) -> None:
    size = channels.shape[1]
    for row in range(len(stamps)):
        if flags[row] == INVALID:
            continue
        interval = (stamps[row] - last_stamp[0]) / SECOND if last_stamp[0] else 0.0
        interval = min(max(interval, -0.5), 0.5)
        last_stamp[0] = stamps[row]
        state[_CLOCK] += max(interval, 0.0)
        if _keeps_intruding(channels[row], interval, state, columns):
            state[_UNTIL] = state[_CLOCK] + _RETURN_PAUSE
        state[_MEAN] += weight * (interval - state[_MEAN])
        state[_SWING] += 0.2 * (abs(interval - state[_LAST]) - state[_SWING])
        state[_LAST] = interval
        alternating = _zigzags(state[_LAST : _LAST + 1], columns[-1:])
        zigzags = _zigzags(channels[row], columns[:size])
        if poses.shape[1]:
            zigzags += _zigzags(poses[row, :3], columns[size:])
            if _keeps_returning(poses[row], least_jump, state, places):
                state[_UNTIL] = state[_CLOCK] + _RETURN_PAUSE
        if period:
            doubled = state[_MEAN] < _CROWDED * period and zigzags >= min(size, 2)
        else:  # In training the rate is that of both publishers, and so no evidence.
            uneven = alternating and state[_SWING] > _UNEVEN * state[_MEAN]
            doubled = bool(uneven) and zigzags >= size / 2
        if doubled and zigzags:
            state[_UNTIL] = max(state[_UNTIL], state[_CLOCK] + _ZIGZAG_HOLD)
        if state[_CLOCK] < state[_UNTIL]:
            flags[row] = DOUBLED


class DoublingFinder:
    def __init__(self, size: int, rules: SegmentRules, bursts: bool = False) -> None:
        """With `bursts`, a few crowded stamps amid a fast vibration are no second publisher."""
        self._period = rules.period if rules.period < math.inf else 0.0
        self._least_jump = rules.pose_jump
        self._last_stamp = np.zeros(1, np.int64)
        self._state = np.zeros(12)
        self._weight = _BURSTY_WEIGHT if bursts and self._period else _WEIGHT
        self._state[_MEAN] = self._period if bursts else 0.0
        self._places = np.full((2, 3), np.nan)
        self._columns = np.zeros((size + 4, 4))  # the channels, the position and the interval

    def mark(self, stamps: Array, channels: Array, poses: Array, flags: Array) -> None:
        """Set flags to DOUBLED."""
        _mark(
            as_compiled_type(stamps, np.int64),
            as_floats(channels),
            as_floats(poses),
            flags,
            self._period,
            self._least_jump,
            self._weight,
            self._last_stamp,
            self._state,
            self._places,
            self._columns,
        )
