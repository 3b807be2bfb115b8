"""Limits from held-out scores, for a given rate of false alarms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import Debounce

_FOLDS = 5
_MAX_SINGLE_FOLDS = 8  # Up to this many recordings are each left out alone.
_EPISODE = 30  # verdicts: closer peaks belong to one event
_MARGIN = 0.03  # for each e-fold beyond the data: the rarest events have the longest tail
_DOUBTFUL_WEIGHT = 0.02  # of the e-folds that the data is too short to speak for
_ONE_FLIGHT_DEPTH = 3.0  # more e-folds where nothing shows how much flights differ
_LEAST_LIMIT = 1.2  # in medians, for identical runs, which have no tail at all
_GUARD_STEEPNESS = 4.0


@dataclass(frozen=True)
class RecordedStretch:
    """An unbroken stretch of features from one recording."""

    recording: int
    features: Array


def _windows(pieces: list[RecordedStretch], history: int) -> Array:
    return np.array([len(piece.features) - history + 1 for piece in pieces])


def has_several_flights(pieces: list[RecordedStretch], history: int) -> bool:
    """Whether recordings can be held out whole."""
    sizes = np.bincount([piece.recording for piece in pieces], _windows(pieces, history))
    return bool(np.count_nonzero(sizes) >= 3 and sizes.max() <= 0.6 * sizes.sum())


def folds(
    pieces: list[RecordedStretch], history: int
) -> Iterator[tuple[list[RecordedStretch], list[RecordedStretch]]]:
    """Give (training, held-out) pairs that share no bin and hold each window out once."""
    if not has_several_flights(pieces, history):
        yield from _folds_in_time(pieces, history)
        return
    owners = np.array([piece.recording for piece in pieces])
    recordings = np.unique(owners)
    groups = len(recordings) if len(recordings) <= _MAX_SINGLE_FOLDS else _FOLDS
    for group in np.array_split(recordings, groups):
        held = np.isin(owners, group)
        yield (
            [piece for piece, out in zip(pieces, held, strict=True) if not out],
            [piece for piece, out in zip(pieces, held, strict=True) if out],
        )


def _folds_in_time(
    pieces: list[RecordedStretch], history: int
) -> Iterator[tuple[list[RecordedStretch], list[RecordedStretch]]]:
    windows = _windows(pieces, history)
    edges = np.linspace(0, windows.sum(), _FOLDS + 1).astype(int)
    for first, stop in zip(edges, edges[1:]):
        training, held = [], []
        for piece, offset, count in zip(pieces, np.cumsum(windows) - windows, windows, strict=True):
            low, high = np.clip([first - offset, stop - offset], 0, count)
            if low == high:
                training.append(piece)
                continue
            before, inside, after = np.split(piece.features, [low, high + history - 1])
            held.append(RecordedStretch(piece.recording, inside))
            rest = (part for part in (before, after) if len(part) >= history)
            training += [RecordedStretch(piece.recording, part) for part in rest]
        if training and held:
            yield training, held


def _episode_peaks(indices: Array) -> Array:
    """The highest level that would have lasted long enough for an alarm, in each episode."""
    lasting = min(Debounce.raise_after, len(indices))
    sustained = sliding_window_view(indices, lasting, axis=0).min(axis=2)
    return np.maximum.reduceat(sustained, np.arange(0, len(sustained), _EPISODE))


@dataclass(frozen=True)
class Scale:
    """Turns indices into a score that is about 0.5 in healthy flight and 1 at the limit."""

    usual: Array
    limits: Array

    def __call__(self, indices: Array) -> Array:
        shares = indices / self.limits
        return np.where(shares > 1, shares, np.minimum(shares, 1) ** self._powers).max(axis=1)

    @cached_property
    def _powers(self) -> Array:
        # The first index sets the everyday score. The others are heard as they near their limits.
        powers = 1 / np.log2(self.limits / self.usual)
        powers[1:] *= _GUARD_STEEPNESS
        return powers


def calibrate(
    held_out: list[Array], hours: float, alarms_per_hour: float, several_flights: bool, wild: Array
) -> tuple[Scale, float]:
    """A limit for each index, and the lowest rate of alarms that this much data supports.

    The indices share the rate evenly. The k highest peaks of each are given an exponential tail,
    which is trusted for log(k)^2 e-folds: minutes of data say nothing of what happens in a day,
    and a limit drawn from them for such a rate would be blind. Indices marked as wild have a heavy
    tail and only back the others up, so they always go the whole way.
    """
    peaks = np.sort(np.concatenate([_episode_peaks(part) for part in held_out]), axis=0)[::-1]
    count, indices = peaks.shape
    allowed = alarms_per_hour * hours / indices
    tail = min(count - 1, max(4, round(math.sqrt(count))))
    wanted, trusted = math.log(tail / allowed), math.log(tail) ** 2
    if wanted <= 0:
        limits = peaks[min(int(allowed), count - 1)]
    else:
        reach = trusted + (0.0 if several_flights else _ONE_FLIGHT_DEPTH)
        depth = np.where(wild, wanted, min(wanted, reach + _DOUBTFUL_WEIGHT * (wanted - reach)))
        excess = (peaks[:tail] - peaks[tail]).mean(axis=0)
        limits = (peaks[tail] + excess * depth) * (1 + _MARGIN * depth)
    usual = np.median(np.concatenate(held_out), axis=0) + 1e-6
    supported = indices * tail * math.exp(-trusted) / hours
    return Scale(usual, np.maximum(limits, _LEAST_LIMIT * usual)), supported
