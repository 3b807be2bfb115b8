"""One topic's messages to clean rows of channels, with a count of all that was dropped."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.signals import segments
from okpca_ros.signals.guards.angles import AngleConverter
from okpca_ros.signals.guards.doubled import DoublingFinder
from okpca_ros.signals.guards.frozen import FreezeFinder, zero_for_nan
from okpca_ros.signals.guards.jitter import JitterRemover
from okpca_ros.signals.guards.shared_stamps import StampSpreader
from okpca_ros.signals.presets import POSE_SIZE, setpoint_signs
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND, Rows, Samples
from okpca_ros.signals.segments import CAUSES, Segmenter, SegmentRules
from okpca_ros.signals.sources import Source
from okpca_ros.signals.tally import Tally

LARGEST_VALUE = 1e15  # Beyond this lie markers for "invalid" and corrupt bytes.
# Distances from a channel's healthy range, in widths of that range.
_SPIKE_WIDTHS = 1.0
_TOLERATED_WIDTHS = (
    5.0  # The range is of bins' means, which single samples of vibration far exceed.
)
_IMPOSSIBLE_WIDTHS = 3e4
_LASTING = 0.3  # s
# Samples that are bad in value but sound in time. A dispensable source keeps them as NaN.
_BLANKED = (segments.INVALID, segments.TOO_SLOW, segments.FROZEN, segments.DOUBLED)


@dataclass(frozen=True)
class Clean(Rows):
    stamps: Array
    received: Array
    codes: Array
    channels: Array
    open: Array
    poses: Array


@compiled
def _all_ordinary(raw: Array, channels: Array, middle: Array, spike: Array) -> bool:
    ordinary = True
    for row in range(len(raw)):
        for column in range(raw.shape[1]):
            ordinary &= abs(raw[row, column]) < LARGEST_VALUE
        for column in range(channels.shape[1]):
            ordinary &= abs(channels[row, column] - middle[column]) <= spike[column]
    return ordinary


@twin_of(_all_ordinary)
def _ordinary_by_numpy(raw: Array, channels: Array, middle: Array, spike: Array) -> bool:
    return bool((np.abs(raw) < LARGEST_VALUE).all() and (np.abs(channels - middle) <= spike).all())


def _among(names: Sequence[str], others: Sequence[str]) -> Array:
    return np.array([name in others for name in names], bool)


class Cleaner:
    def __init__(
        self,
        source: Source,
        cuts: SegmentRules,
        healthy: "dict[str, tuple[float, float]] | None" = None,
        step: int = SECOND // 10,
        roles: Sequence[Role] = (),
    ) -> None:
        """`healthy` has each channel's lowest and highest value, where a model knows them.

        `roles` count their columns among this source's own channels.
        """
        self.source, self.roles = source, roles
        self.bad_field = ""
        self.listener: Callable[[Clean], None] | None = None  # hears all rows, with their codes
        self.last_break = segments.START
        self.segmenter = Segmenter(cuts)
        self._places = [p for p, path in enumerate(source.all_paths) if path not in source.absent]
        self._needed_paths = _among(source.all_paths, source.needed_paths)
        spare = _among(source.sampled_channels, source.qualified(*source.spare))
        self._needed_channels = ~spare & (not source.optional)
        self._absent_channels = _among(source.sampled_channels, source.qualified(*source.absent))
        self.tally = Tally(source, step)
        self.counts = self.tally.counts
        self._jitter = JitterRemover() if source.tolerant else None
        self._spreader = StampSpreader(len(source.paths), source.rate)
        self._angles = AngleConverter(source.angles, source.fields, len(source.kind.channels))
        self._doubling = DoublingFinder(len(source.sampled_channels), cuts, source.tolerant)
        self._freezes = FreezeFinder(source, roles)
        self._undecided: Clean | None = None  # rows that may be the start of a freeze
        self._dropped_in_a_row = 0
        self._last_code = segments.CONTINUES
        self._recent_stamps: deque[int] = deque(maxlen=30)
        self.slow_rate = 0.0
        unknown = (-LARGEST_VALUE, LARGEST_VALUE)
        ranges = [(healthy or {}).get(name, unknown) for name in source.sampled_channels]
        low, high = np.array(ranges).reshape(-1, 2).T
        low, high = np.nan_to_num(low, nan=unknown[0]), np.nan_to_num(high, nan=unknown[1])
        self._middle = (low + high) / 2
        widths = _TOLERATED_WIDTHS if source.tolerant else _SPIKE_WIDTHS
        self._spike = (widths + 0.5) * (high - low) + 1e-9
        scale = np.maximum(np.maximum(high - low, np.abs(self._middle)), 1.0)
        self._impossible = _IMPOSSIBLE_WIDTHS * scale

    def convert(self, samples: Samples) -> Clean:
        """Make channels of the fields. Each code is INVALID, SPIKE or 0."""
        source, raw = self.source, samples.values
        if source.absent:
            raw = np.full((len(raw), len(source.all_paths)), np.nan)
            raw[:, self._places] = samples.values
        first_field = len(source.kind.paths)
        first_gate = first_field + len(source.fields)
        with np.errstate(all="ignore"):
            channels, poses = source.kind.convert(raw[:, :first_field])
            if source.fields:
                channels = np.concatenate([channels, raw[:, first_field:first_gate]], axis=1)
                channels = self._angles.convert(samples.stamps, channels)
            if source.setpoint:
                channels = channels * setpoint_signs(source.msgtype)
            is_open, flags = np.full(len(raw), True), np.zeros(len(raw), np.int64)
            for column, condition in enumerate(source.conditions, first_gate):
                is_open &= condition.holds(raw[:, column])
            channels = as_floats(channels)
            if not _all_ordinary(as_floats(raw), channels, self._middle, self._spike):
                if source.tolerant:
                    channels, poses = self._screen(flags, raw, channels, poses)
                else:
                    self._flag(flags, raw, channels)
        poses = np.empty((len(raw), 0)) if poses is None else poses
        return Clean(samples.stamps, samples.received, flags, channels, is_open, poses)

    def _sound(self, raw: Array) -> Array:
        kind, sound = self.source.kind, np.abs(raw) < LARGEST_VALUE
        if kind.takes_nan:
            sound[:, : len(kind.paths)] |= np.isnan(raw[:, : len(kind.paths)])
        return sound

    def _screen(
        self, flags: Array, raw: Array, channels: Array, poses: "Array | None"
    ) -> tuple[Array, "Array | None"]:
        """Make bad values NaN. A row is invalid if it lacks what is needed, or everything."""
        distance = np.abs(channels - self._middle)
        known = (distance <= np.minimum(self._impossible, LARGEST_VALUE)) & ~self._absent_channels
        sound, possible = self._sound(raw) | ~self._needed_paths, known | ~self._needed_channels
        valid = sound.all(axis=1) & possible.all(axis=1) & (known.any(axis=1) | (not known.size))
        flags[((distance > self._spike) & known).any(axis=1)] = segments.SPIKE
        flags[~valid] = segments.INVALID
        for row in np.flatnonzero(~valid)[-1:]:
            whole = sound[row].all() and possible[row].all()
            culprit = "" if whole else self._culprit(sound[row], possible[row], channels[row])
            self.bad_field = culprit or self.source.label
        if poses is not None:
            poses = np.where(np.abs(poses) < LARGEST_VALUE, poses, np.nan)
        return np.where(known, channels, np.nan), poses

    def _flag(self, flags: Array, raw: Array, channels: Array) -> None:
        sound = self._sound(raw)
        distance = np.abs(channels - self._middle)
        possible = distance <= self._impossible
        invalid = np.flatnonzero(~(sound.all(axis=1) & possible.all(axis=1)))
        flags[(distance > self._spike).any(axis=1)] = segments.SPIKE
        flags[invalid] = segments.INVALID
        for row in invalid[-1:]:
            self.bad_field = self._culprit(sound[row], possible[row], channels[row])

    def _guarded(self, samples: Samples | None, final: bool) -> Clean:
        """The rows whose flags no later sample can change."""
        if samples is None:
            nothing = np.empty(0, np.int64)
            samples = Samples(nothing, nothing, np.empty((0, len(self.source.paths))))
        if self._jitter:
            samples = self._jitter.push(samples)
        rows, start = self.convert(self._spreader.push(samples, final)), 0
        channels = zero_for_nan(rows.channels) if self.source.tolerant else rows.channels
        self._doubling.mark(rows.stamps, channels, rows.poses, rows.codes)
        if self._undecided:
            rows, start = Clean.concatenate([self._undecided, rows]), len(self._undecided)
        marks = (rows.stamps, rows.channels, rows.poses, rows.open, rows.codes)
        decided = self._freezes.mark(*marks, start)
        self._undecided = None if final or decided == len(rows) else rows[decided:]
        return rows[:decided] if self._undecided else rows

    def classify(self, samples: Samples | None, final: bool = True) -> Clean:
        """Convert, and give every sample the segmenter's code.

        Unless `final`, the last few may wait for the next call to show what they are.
        """
        rows = self._guarded(samples, final)
        if not len(rows):
            return rows
        poses = rows.poses if rows.poses.shape[1] == POSE_SIZE else None
        codes = rows.codes
        classified = self.segmenter.classify(rows.stamps, codes, poses)
        self.tally.add(rows.stamps, codes, classified)
        codes[:] = classified
        self._recent_stamps.extend(rows.stamps[-30:].tolist())
        if not np.count_nonzero(codes):
            self._dropped_in_a_row = 0
            return rows
        kept = np.flatnonzero(codes >= 0)
        trailing = len(codes) - 1 - kept[-1] if len(kept) else len(codes) + self._dropped_in_a_row
        self._dropped_in_a_row, self._last_code = int(trailing), int(codes[-1])
        if (codes > 0).any():
            self.last_break = int(codes[codes > 0][-1])
        if self._last_code == segments.TOO_SLOW:
            self.slow_rate = SECOND / max(float(np.median(np.diff(self._recent_stamps))), 1.0)
        return rows

    def clean(self, samples: Samples | None, final: bool = True) -> Clean:
        """The samples worth judging."""
        rows = self.classify(samples, final)
        if self.listener and len(rows):
            self.listener(rows)
        if not np.count_nonzero(rows.codes):
            return rows
        if not self.source.dispensable:
            return rows[rows.codes >= 0]
        blank = np.isin(rows.codes, _BLANKED)
        channels, poses = (np.where(blank[:, None], np.nan, t) for t in (rows.channels, rows.poses))
        return replace(rows, channels=channels, poses=poses)[(rows.codes >= 0) | blank]

    def trouble(self) -> str:
        """Why this topic gives nothing to judge just now, or ''."""
        lasting = max(3, math.ceil(_LASTING * self.source.rate))
        certain = self._last_code in (segments.TOO_SLOW, segments.FROZEN, segments.DOUBLED)
        if self._dropped_in_a_row >= (1 if certain else lasting):
            return self.explain(self._last_code)
        waiting = self._undecided
        if waiting and waiting.stamps[-1] - waiting.stamps[0] > self.source.timeout * SECOND:
            return self.explain(segments.FROZEN)
        return ""

    def explain(self, code: int) -> str:
        source = self.source
        if code == segments.INVALID:
            return f"{self.bad_field} is NaN, infinite or impossible"
        if code == segments.FROZEN:
            stuck = [name.removeprefix(f"{source.topic}:") for name in self._freezes.stuck]
            names = ", ".join(stuck[:3]) + (" and more" if len(stuck) > 3 else "")
            return (
                f"{source.label} is frozen, repeating its last {names or 'values'} under fresh "
                "stamps: check the sensor and its driver"
            )
        if code == segments.DOUBLED:
            return (
                f"{source.label} jumps back and forth between two "
                f"{'poses' if source.kind.has_pose else 'signals'}, as with a second publisher: "
                "stop one, or give it a topic of its own"
            )
        if code == segments.TOO_SLOW:
            now = f"at {self.slow_rate:.3g} Hz" if self.slow_rate else "too slowly"
            return (
                f"{source.label} comes {now} but the model was trained at {source.rate:.3g} Hz: "
                "raise the rate, or train at this one"
            )
        return f"{source.label} is being dropped: {CAUSES[code].replace('_', ' ')}"

    def _culprit(self, sound: Array, possible: Array, channels: Array) -> str:
        source = self.source
        if not sound.all():
            return source.qualified(source.all_paths[int(sound.argmin())])[0]
        if np.isnan(channels).any():  # From sound fields, only a bad quaternion gives NaN.
            return source.qualified(source.kind.attitude_field)[0]
        return source.sampled_channels[int(possible.argmin())]
