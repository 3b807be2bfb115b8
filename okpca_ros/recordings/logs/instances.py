"""Topics of which a vehicle has several: estimators, sensors, batteries, ESCs.

Instance 2 of IMU is always `IMU_2`. Plain `IMU` is the one in use, or else number 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import LazyColumns, Table

MOST_INSTANCES = 32  # More are a sign of a damaged column.


@dataclass(frozen=True)
class InUse:
    """Which instance was in use from each stamp on. The first also holds before its stamp."""

    stamps: Array
    numbers: Array

    @classmethod
    def reported(cls, stamps: Array, numbers: Array) -> "InUse":
        order = np.argsort(stamps, kind="stable")
        stamps, numbers = stamps[order], numbers[order]
        news = np.concatenate([[True], numbers[1:] != numbers[:-1]])[: len(numbers)]
        return cls(stamps[news], numbers[news])

    def at(self, stamps: Array) -> Array:
        return self.numbers[np.searchsorted(self.stamps[1:], stamps, side="right")]


def followed(instances: Mapping[int, Table], in_use: InUse | None) -> Table:
    """The rows of whichever instance was in use. The lowest stands in for one that is absent."""
    lowest = min(instances)
    if in_use is None or not len(in_use.numbers):
        return instances[lowest]
    numbers = [number if number in instances else lowest for number in in_use.numbers.tolist()]
    used = {number: instances[number] for number in sorted(set(numbers))}
    if len(used) == 1:
        return instances[numbers[0]]
    in_use = InUse(in_use.stamps, np.array(numbers))
    stamps = np.concatenate([table.stamps for table in used.values()])
    rows = np.flatnonzero(np.concatenate([in_use.at(t.stamps) == n for n, t in used.items()]))
    if not len(rows):
        return instances[lowest]
    rows = rows[np.argsort(stamps[rows], kind="stable")]
    first, *others = used.values()
    shared = [name for name in first.columns if all(name in other.columns for other in others)]

    def column(name: str) -> Array:
        return np.concatenate([table.columns[name] for table in used.values()])[rows]

    return Table(stamps[rows], LazyColumns(shared, column))
