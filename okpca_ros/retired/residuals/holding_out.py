"""Judge each healthy flight by a fit that never saw it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import STALE
from okpca_ros.retired.residuals.judge import Findings, Judge, ResidualScorer, starts_flight
from okpca_ros.retired.residuals.memory import ALLOWANCE, DISTANCE, ERROR_ROOT, RAISE_AFTER
from okpca_ros.signals.samples import Bins

_FOLDS, _MOST_ALONE = 5, 8  # Up to so many recordings are each held out alone.
_BLOCK = 2048  # bins


@dataclass(frozen=True)
class Flight:
    recording: int
    stretches: list[Bins]

    def __len__(self) -> int:
        return sum(map(len, self.stretches))


class Fold(NamedTuple):
    training: list[Flight]
    held: list[Flight]


class Indices(NamedTuple):
    """Of one flight."""

    tables: Array
    measures: Array
    table_peaks: Array
    measure_peaks: Array


def flights_in(recording: int, bins: Bins, history: int) -> list[Flight]:
    """Split where the monitor starts a new baseline."""
    flights, shut, end = [Flight(recording, [])], 0, None
    for run in bins.runs():
        if not run.open[0]:
            shut += len(run)
            continue
        if end is not None and starts_flight(shut, int(run.index[0]) - end):
            flights.append(Flight(recording, []))
        shut, end = 0, int(run.index[-1]) + 1
        flights[-1].stretches.extend([run] * (len(run) >= history))
    return [flight for flight in flights if len(flight)]


def has_several_recordings(flights: list[Flight]) -> bool:
    sizes = np.bincount([flight.recording for flight in flights], list(map(len, flights)))
    return bool(np.count_nonzero(sizes) >= 3 and sizes.max() <= 0.6 * sizes.sum())


def _in_time(flights: list[Flight], history: int) -> list[list[Flight]]:
    total = sum(map(len, flights))
    edges = np.linspace(0, total, max(2, min(_FOLDS, total // (2 * history))) + 1).astype(int)
    groups: list[list[Flight]] = []
    for first, stop in zip(edges, edges[1:]):
        offset, group = 0, []
        for flight in flights:
            parts = []
            for stretch in flight.stretches:
                parts.append(stretch[max(first - offset, 0) : max(stop - offset, 0)])
                offset += len(stretch)
            group.append(Flight(flight.recording, [p for p in parts if len(p) >= history]))
        groups.append([flight for flight in group if len(flight)])
    return list(filter(None, groups))


def make_folds(flights: list[Flight], history: int) -> list[Fold]:
    """Hold out runs of neighbouring recordings, which share a day, a battery and a trim."""
    if has_several_recordings(flights):
        recordings = np.unique([flight.recording for flight in flights])
        runs = np.array_split(
            recordings, _FOLDS if len(recordings) > _MOST_ALONE else len(recordings)
        )
        groups = [[flight for flight in flights if flight.recording in run] for run in runs]
    else:
        groups = _in_time(flights, history)
    return [
        Fold([flight for other in groups if other is not held for flight in other], held)
        for held in groups
    ]


def replay(scorer: ResidualScorer, flight: Flight, with_tables: bool = False) -> Iterator[Findings]:
    judge = Judge(scorer)
    for stretch in flight.stretches:
        judge.interrupt()
        for start in range(0, len(stretch), _BLOCK):
            bins = stretch[start : start + _BLOCK]
            yield judge.push(bins.levels, bins.roughness, with_tables)


def _lasting_peak(values: Array) -> Array:
    count = len(values) - RAISE_AFTER + 1
    shifted = [values[lag : lag + max(count, 0)] for lag in range(RAISE_AFTER)]
    return np.minimum.reduce(shifted).max(axis=0, initial=0.0)


def indices_of(scorer: ResidualScorer, flight: Flight, stride: int) -> Indices:
    parts = []
    for findings in replay(scorer, flight, with_tables=True):
        judged = findings.levels != STALE
        tables, measures = findings.tables[judged], findings.measures[judged]
        error = measures[:, ERROR_ROOT] / measures[:, ALLOWANCE]
        measures = np.column_stack([error, measures[:, DISTANCE], findings.routine[judged]])
        peaks = _lasting_peak(np.abs(tables)), _lasting_peak(measures)
        parts.append(
            Indices(tables[::stride].astype(np.float32), measures[::stride].copy(), *peaks)
        )
    columns = list(zip(*parts, strict=True))
    return Indices(*map(np.concatenate, columns[:2]), *(np.max(c, axis=0) for c in columns[2:]))
