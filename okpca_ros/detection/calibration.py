"""Limits from held-out scores, for a given rate of false alarms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import Debounce

_FOLDS = 5
_MAX_SINGLE_FOLDS = 8  # Up to this many recordings are each left out alone.
_EPISODE = 30  # verdicts: closer peaks belong to one event
_TAIL_SHARE = 0.03
_LEAST_TAIL = 8
_MARGIN = 1.15  # The rarest events have a longer tail than the seen ones suggest.


@dataclass(frozen=True)
class Piece:
    """An unbroken stretch of features from one recording."""

    recording: int
    features: Array


def folds(pieces: list[Piece], history: int) -> Iterator[tuple[list[Piece], list[Piece]]]:
    """Give (training, held-out) pairs that share no bin and hold each window out once."""
    windows = np.array([len(piece.features) - history + 1 for piece in pieces])
    owners = np.array([piece.recording for piece in pieces])
    sizes = np.bincount(owners, windows)
    recordings = np.flatnonzero(sizes)
    if len(recordings) < 3 or sizes.max() > 0.6 * sizes.sum():
        yield from _folds_in_time(pieces, windows, history)
        return
    groups = len(recordings) if len(recordings) <= _MAX_SINGLE_FOLDS else _FOLDS
    for group in np.array_split(recordings, groups):
        held = np.isin(owners, group)
        yield (
            [piece for piece, out in zip(pieces, held, strict=True) if not out],
            [piece for piece, out in zip(pieces, held, strict=True) if out],
        )


def _folds_in_time(
    pieces: list[Piece], windows: Array, history: int
) -> Iterator[tuple[list[Piece], list[Piece]]]:
    edges = np.linspace(0, windows.sum(), _FOLDS + 1).astype(int)
    for first, stop in zip(edges, edges[1:]):
        training, held = [], []
        for piece, offset, count in zip(pieces, np.cumsum(windows) - windows, windows, strict=True):
            low, high = np.clip([first - offset, stop - offset], 0, count)
            if low == high:
                training.append(piece)
                continue
            before, inside, after = np.split(piece.features, [low, high + history - 1])
            held.append(Piece(piece.recording, inside))
            rest = (part for part in (before, after) if len(part) >= history)
            training += [Piece(piece.recording, part) for part in rest]
        if training and held:
            yield training, held


def _episode_peaks(indices: Array) -> Array:
    """The highest level that would have lasted long enough for an alarm, in each episode."""
    lasting = min(Debounce.raise_after, len(indices))
    sustained = sliding_window_view(indices, lasting, axis=0).min(axis=2)
    return np.maximum.reduceat(sustained, np.arange(0, len(sustained), _EPISODE))


def fit_limits(held_out: list[Array], hours: float, alarms_per_hour: float) -> Array:
    """One limit for each column of the indices; they share the rate of alarms evenly.

    The highest peaks of each index are given an exponential tail, which reaches rates too low to
    be seen in the data.
    """
    peaks = np.sort(np.concatenate([_episode_peaks(part) for part in held_out]), axis=0)[::-1]
    allowed = alarms_per_hour * hours / peaks.shape[1]
    tail = min(len(peaks) - 1, max(_LEAST_TAIL, round(_TAIL_SHARE * len(peaks))))
    if allowed >= tail:
        limits = peaks[min(int(allowed), len(peaks) - 1)]
    else:
        excess = (peaks[:tail] - peaks[tail]).mean(axis=0)
        limits = peaks[tail] + excess * math.log(tail / allowed)
    # Identical runs have no tail, but their scores must still lie clear of the limit.
    return _MARGIN * np.maximum(limits, np.median(np.concatenate(held_out), axis=0) + 1e-6)
