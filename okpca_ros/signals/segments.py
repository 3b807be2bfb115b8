"""Which samples to drop, and where a new segment starts.

The recorder, training and the detector all cut by this code.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.presets import POSE_SIZE
from okpca_ros.signals.samples import SECOND

# A sample's code: negative if it is dropped, positive if it starts a segment.
CONTINUES = 0
START, GAP, CLOCK_JUMP, POSE_JUMP, MAX_LENGTH = 1, 2, 3, 4, 5
REPEATED, OUT_OF_ORDER, INVALID, SPIKE, TOO_SLOW, FROZEN, DOUBLED = -1, -2, -3, -4, -5, -6, -7
CAUSES = {
    START: "start",
    GAP: "gap",
    CLOCK_JUMP: "clock_jump",
    POSE_JUMP: "pose_jump",
    MAX_LENGTH: "max_length",
    REPEATED: "repeated_stamp",
    OUT_OF_ORDER: "out_of_order",
    INVALID: "invalid_value",
    SPIKE: "spike",
    TOO_SLOW: "rate_too_low",
    FROZEN: "frozen",
    DOUBLED: "two_publishers",
}

LONGEST_HOLE = 2.0  # s of a silence that count as seen
_LATE_RUN = 3  # So many late samples in a row are a small step of the clock, not a swap.
# Wild samples are dropped while they are rare: two at once, then one for every so many others.
_SPIKE_COST = 25
_SLOWEST = 1.4  # in trained periods; with fewer samples a bin is noisier than the model knows
_TURN_JUMP = 0.35  # rad
_USUAL_STEPS = 4.0  # A jump must also exceed this many of the recent steps.

# The state that one call leaves for the next, in whole numbers and in reals.
_SEEN, _KEPT, _BEGUN, _PENDING, _LATE, _FAR_BACK, _WILD, _ANY_SEEN, _LENGTH = range(9)
_INTERVAL, _SPEED, _TURN_RATE, _SPAN = range(4)
_MAX_GAP, _MAX_LENGTH, _POSE_JUMP, _PERIOD, _MOST_PERIODS = range(5)


@dataclass(frozen=True)
class SegmentRules:
    max_gap: float  # s
    max_length: float = math.inf  # s
    pose_jump: float = 0.5  # m
    period: float = math.inf  # s between samples in training
    slowest: float = _SLOWEST  # the longest mean interval, in those periods


@compiled
def _check_stamp(stamp: int, limits: Array, whole: Array, real: Array) -> int:
    interval = (stamp - whole[_SEEN]) / SECOND
    if not whole[_ANY_SEEN]:
        whole[_ANY_SEEN] = 1
    elif interval == 0:
        return REPEATED
    elif interval < -max(1.0, limits[_MAX_GAP]):
        whole[_FAR_BACK] += 1
        if whole[_FAR_BACK] == 1:  # One stray old message is no jump.
            return OUT_OF_ORDER
        whole[_PENDING] = CLOCK_JUMP
    elif interval < 0:
        whole[_LATE] += 1
        if whole[_LATE] >= _LATE_RUN and not whole[_PENDING]:
            whole[_PENDING] = CLOCK_JUMP
        return OUT_OF_ORDER
    else:
        real[_SPAN] += min(interval, max(LONGEST_HOLE, limits[_MAX_GAP]))
        if limits[_PERIOD] < math.inf:  # Clipped, so that one hole is no change of rate.
            longest = 3 * max(real[_INTERVAL], limits[_PERIOD])
            real[_INTERVAL] += 0.04 * (min(interval, longest) - real[_INTERVAL])
    whole[_SEEN] = stamp
    whole[_LATE] = whole[_FAR_BACK] = 0
    return TOO_SLOW if real[_INTERVAL] > limits[_MOST_PERIODS] * limits[_PERIOD] else CONTINUES


@compiled
def _pose_jumped(
    pose: Array, before: Array, interval: float, least: float, first_step: bool, real: Array
) -> bool:
    distance = alignment = 0.0
    for axis in range(3):
        distance += (pose[axis] - before[axis]) ** 2
    for part in range(3, 7):
        alignment += pose[part] * before[part]
    if math.isnan(distance + alignment + pose[7] + before[7]):  # Part of the pose is unknown.
        return False
    distance, turn = math.sqrt(distance), 2 * math.acos(min(abs(alignment), 1.0))
    jumped = not first_step and (
        distance > least + _USUAL_STEPS * real[_SPEED] * interval
        or turn > _TURN_JUMP + _USUAL_STEPS * real[_TURN_RATE] * interval
    )
    # Jumps count towards the usual step, so a fly-away or a tumble is judged, not cut to pieces.
    weight = 1.0 if first_step else 0.2
    real[_SPEED] += weight * (distance / interval - real[_SPEED])
    real[_TURN_RATE] += weight * (turn / interval - real[_TURN_RATE])
    return bool(jumped or pose[7] != before[7])


@compiled
def _classify(
    stamps: Array,
    flags: Array,
    poses: Array,
    limits: Array,
    whole: Array,
    real: Array,
    last_pose: Array,
    codes: Array,
) -> None:
    for row in range(len(stamps)):
        stamp = stamps[row]
        code = _check_stamp(stamp, limits, whole, real)
        if flags[row] == DOUBLED or (flags[row] == FROZEN and code == CONTINUES):
            code, whole[_PENDING] = flags[row], whole[_PENDING] or GAP
        if code == CONTINUES:
            cost = _SPIKE_COST if flags[row] == SPIKE else -1
            whole[_WILD] = min(max(whole[_WILD] + cost, 0), 4 * _SPIKE_COST)
            if flags[row] == INVALID or whole[_WILD] <= 2 * _SPIKE_COST:
                code = flags[row]
        if code == CONTINUES:
            interval = (stamp - whole[_KEPT]) / SECOND
            code, whole[_PENDING] = whole[_PENDING], 0
            if code == CONTINUES and interval > limits[_MAX_GAP]:
                code = GAP
            whole[_LENGTH] = 1 if code else whole[_LENGTH] + 1
            if code == CONTINUES and len(poses):
                least, first = limits[_POSE_JUMP], whole[_LENGTH] == 2
                if _pose_jumped(poses[row], last_pose, interval, least, first, real):
                    code = POSE_JUMP
            if code == CONTINUES and (stamp - whole[_BEGUN]) / SECOND >= limits[_MAX_LENGTH]:
                code = MAX_LENGTH
            if code:
                whole[_BEGUN] = stamp
            whole[_KEPT] = stamp
            for part in range(POSE_SIZE if len(poses) else 0):
                last_pose[part] = poses[row, part]
        codes[row] = code


_NO_POSES = np.empty((0, POSE_SIZE))


class Segmenter:
    def __init__(self, cuts: SegmentRules) -> None:
        self._limits = np.array(astuple(cuts))
        self._whole = np.zeros(9, np.int64)
        self._real = np.zeros(4)
        self._real[_INTERVAL] = cuts.period if cuts.period < math.inf else 0.0
        self._last_pose = np.zeros(POSE_SIZE)
        self.restart()

    @property
    def seconds_seen(self) -> float:
        """How long the topic has been sending, good or bad, with long silences left out."""
        return float(self._real[_SPAN])

    def restart(self) -> None:
        """Start a new segment at the next good sample."""
        self._whole[_PENDING] = START

    def classify(self, stamps: Array, flags: Array, poses: "Array | None") -> Array:
        """Give each sample its code. Its flag is INVALID, SPIKE, FROZEN, DOUBLED or 0."""
        codes = np.empty(len(stamps), np.int64)
        _classify(
            as_compiled_type(stamps, np.int64),
            flags,
            _NO_POSES if poses is None else as_floats(poses),
            self._limits,
            self._whole,
            self._real,
            self._last_pose,
            codes,
        )
        return codes
