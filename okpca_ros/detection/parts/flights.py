"""Healthy recordings, cut as the monitor would cut them, and dealt into folds to hold out."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.judging import starts_flight
from okpca_ros.detection.parts.context import REACH
from okpca_ros.detection.parts.layout import with_lead_in
from okpca_ros.detection.parts.readings import RoleReader
from okpca_ros.signals.samples import Bins

_FOLDS, _MOST_ALONE = 5, 8  # Up to so many recordings are each held out alone.
_LONGEST_PIECE = 3000  # bins, which bounds the memory of a fit


@dataclass
class Piece:
    """Of an unbroken stretch. Its tables start REACH bins early."""

    recording: int
    starts_flight: bool
    before: int  # the bins of its stretch that come before it
    levels: Array
    roughness: Array
    fold: int = 0

    def __len__(self) -> int:
        return len(self.levels) - REACH

    def cut(self, start: int, stop: int) -> "Piece":
        rows = slice(start, stop + REACH)
        first = self.starts_flight and not start
        return Piece(
            self.recording, first, self.before + start, self.levels[rows], self.roughness[rows]
        )


def stretches_in(
    recording: int, bins: Bins, reader: RoleReader, history: int, longest_hole: int
) -> list[Piece]:
    stretches: list[tuple[bool, list[Bins]]] = []
    shut, end = 0, None
    for run in bins.runs():
        if not run.open[0]:
            shut += len(run)
            continue
        missing = -1 if end is None else int(run.index[0]) - end
        if shut or not 0 <= missing <= longest_hole:
            stretches.append((end is None or starts_flight(shut, missing), []))
        stretches[-1][1].append(run)
        shut, end = 0, int(run.index[-1]) + 1
    pieces, new_flight = [], False
    for starts, runs in stretches:
        new_flight |= starts
        if len(whole := Bins.concatenate(runs)) >= history:
            levels, roughness = map(with_lead_in, reader(whole))
            pieces.append(Piece(recording, new_flight, 0, levels, roughness))
            new_flight = False
    return pieces


def has_several_recordings(pieces: list[Piece]) -> bool:
    """Whether recordings can be held out whole."""
    sizes = np.bincount([piece.recording for piece in pieces], list(map(len, pieces)))
    return bool(np.count_nonzero(sizes) >= 3 and sizes.max() <= 0.6 * sizes.sum())


def in_folds(stretches: list[Piece]) -> list[Piece]:
    """Neighbouring recordings go together, as they share a day, a battery and a trim.

    With too few recordings, stretches of time stand in for them.
    """
    several, total = has_several_recordings(stretches), sum(map(len, stretches))
    recordings = sorted({stretch.recording for stretch in stretches})
    count = len(recordings) if several and len(recordings) <= _MOST_ALONE else _FOLDS
    edges = [] if several else [total * fold // count for fold in range(1, count)]
    pieces, done = [], 0
    for stretch in stretches:
        own = {edge - done for edge in edges if 0 < edge - done < len(stretch)}
        cuts = sorted({*own, *range(0, len(stretch), _LONGEST_PIECE), len(stretch)})
        for start, stop in zip(cuts, cuts[1:]):
            piece = stretch.cut(start, stop)
            piece.fold = sum(edge <= done + start for edge in edges)
            if several:
                piece.fold = recordings.index(stretch.recording) * count // len(recordings)
            pieces.append(piece)
        done += len(stretch)
    return pieces
