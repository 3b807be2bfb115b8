"""What the automatic gate reads, as a model stores it. Any part may be left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array

IN_AIR, ARMED, THRUST = "in_air", "armed", "thrust"  # what a drive's being on says
REST_SECONDS = 1.0  # over which activity is averaged
_OFF_SHARE = 0.5  # of the way from stopped to the usual thrust: above idling, below a descent
MARGIN = 0.3  # m: above the ground effect of a small vehicle
BRISK_LANDING = 1.5  # m/s, which a free fall passes within 12 cm


@dataclass(frozen=True)
class Drive:
    """On while the mean size of its columns is above the level, or below it if `inverted`."""

    kind: str
    columns: tuple[int, ...]
    level: float
    inverted: bool = False
    stopped: float = 0.0  # a thrust's mean size at rest
    usual: float = 0.0  # and in flight, where that is known

    @classmethod
    def thrust(cls, columns: Sequence[int], stopped: float, usual: float) -> "Drive":
        """For motor commands, or a current, with these values at rest and in flight."""
        level = stopped + _OFF_SHARE * (usual - stopped)
        return cls(THRUST, tuple(columns), level, stopped=stopped, usual=usual)

    def on(self, levels: Array) -> Array:
        above: Array = np.abs(levels[:, self.columns]).mean(axis=1) > self.level
        return above != self.inverted


@dataclass(frozen=True)
class Height:
    column: int
    metres: float  # up, for each of the column's units
    margin: float = MARGIN  # m above the ground, from which it flies
    fastest_landing: float = BRISK_LANDING  # m/s
    usual_ground: float | None = None  # m, if it was much the same in all flights


@dataclass(frozen=True)
class Airborne:
    """Columns are counted among the channels of `Inputs.sensed`."""

    drives: tuple[Drive, ...] = ()
    height: Height | None = None
    motion: tuple[int, ...] = ()  # columns that move in flight and not on the ground
    usual_steps: tuple[float, ...] = ()  # of each, from bin to bin in flight
    rest: float = 0.0  # the activity below which it stands; 1 is that of usual flight
    accelerometer: tuple[int, ...] = ()
    weight: float = 0.0  # what that reads in flight
    up: tuple[float, ...] = ()  # and in which direction, as a unit vector

    @property
    def columns(self) -> set[int]:
        driven = (column for drive in self.drives for column in drive.columns)
        height = [self.height.column] if self.height else []
        return {*driven, *height, *self.motion, *self.accelerometer}

    def moved(self, places: dict[int, int]) -> "Airborne":
        """The same gate for columns that stand in other places."""

        def move(columns: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(places[column] for column in columns)

        return replace(
            self,
            drives=tuple(replace(drive, columns=move(drive.columns)) for drive in self.drives),
            height=self.height and replace(self.height, column=places[self.height.column]),
            motion=move(self.motion),
            accelerometer=move(self.accelerometer),
        )

    @classmethod
    def from_card(cls, entry: dict[str, Any], size: int) -> "Airborne":
        """Read what `asdict` wrote. A ValueError says that it does not fit `size` columns."""
        drives = (Drive(**each | {"columns": tuple(each["columns"])}) for each in entry["drives"])
        parts: dict[str, Any] = {k: tuple(v) for k, v in entry.items() if isinstance(v, list)}
        parts |= {"drives": tuple(drives), "height": entry["height"] and Height(**entry["height"])}
        gate = cls(**entry | parts)
        numbers = [gate.rest, gate.weight, *gate.up]
        numbers += [n for drive in gate.drives for n in (drive.level, drive.stopped, drive.usual)]
        numbers += [value or 0 for value in vars(gate.height).values()] if gate.height else []
        if not (
            all(type(column) is int and 0 <= column < size for column in gate.columns)
            and all(map(math.isfinite, numbers))
            and all(drive.columns for drive in gate.drives)
            and len(gate.up) in (0, len(gate.accelerometer))
            and len(gate.motion) == sum(step > 0 for step in gate.usual_steps)
        ):
            raise ValueError("its gate is wrong")
        return gate
