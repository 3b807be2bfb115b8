"""Judge each healthy flight by a fit that never saw it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.comparing import Comparer, Comparison, Rules
from okpca_ros.detection.parts.flights import Piece

EPISODE = 10.0  # s: about a manoeuvre
_TRIALS = 60


class Trial(NamedTuple):
    """An episode as it was compared, to try faults in."""

    changes: Array
    widths: Array


class HeldOut(NamedTuple):
    peaks: Array  # (episodes, 2, spans, columns): the highest change that lasted, or NaN
    recordings: Array  # of each episode
    folds: Array
    trials: list[Trial]


def _lasting(found: Comparison, rules: Rules) -> Array:
    """Each change that would have lasted long enough for an alarm."""
    changes = np.where(rules.both_ways, np.abs(found.changes), np.maximum(found.changes, 0))
    length = min(rules.raise_after, len(changes))
    return sliding_window_view(changes, length, axis=0).min(axis=-1)


def hold_out(
    pieces: list[Piece], residuals: Iterable[tuple[Array, Array]], rules: Rules, episode: int
) -> HeldOut:
    """`residuals` has each piece's, with their uncertainty. `episode` is in bins."""
    comparer = Comparer(rules)
    peaks: list[Array] = []
    owners, trials = [], []
    stride = max(1, sum(len(piece) // episode for piece in pieces) // _TRIALS)
    for piece, (residual, uncertainty) in zip(pieces, residuals, strict=True):
        if not piece.before:
            comparer.interrupt()
        if piece.starts_flight:
            comparer.forget(alarms_too=True)
        found = comparer.push(residual, uncertainty)
        lasting = _lasting(found, rules)
        count = max(1, round(len(lasting) / episode))
        for start, stop in (
            (len(lasting) * i // count, len(lasting) * (i + 1) // count) for i in range(count)
        ):
            if len(peaks) % stride == 0:
                rows = slice(start, start + episode)
                trials.append(Trial(found.changes[rows].copy(), found.widths[rows].copy()))
            peaks.append(np.fmax.reduce(lasting[start:stop], axis=0))
            owners.append((piece.recording, piece.fold))
    recordings, folds = np.array(owners).T
    return HeldOut(np.array(peaks), recordings, folds, trials)
