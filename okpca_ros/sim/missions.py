"""Missions: each is an endless supply of legs."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.core.arrays import Array
from okpca_ros.sim import vehicle

HOME = np.array([0.0, 0.0, 2.0])  # m


@dataclass(frozen=True)
class Leg:
    setpoint: Array
    duration: float
    start: "Array | None" = None  # The vehicle is put into this state first.


def next_leg(mission: str, random: np.random.Generator) -> Leg:
    if mission == "hover":
        return Leg(HOME, 10.0)
    if mission == "waypoints":
        return Leg(HOME + random.uniform(-1, 1, 3), random.uniform(6, 10))
    # The paper's episode: all twelve states start in a box of side 2 about the origin.
    position, velocity, angles, rates = random.uniform(-1, 1, (4, 3))
    start = vehicle.hovering_at(position)
    start[vehicle.VELOCITY : vehicle.RATES + 3] = np.concatenate(
        [velocity, rotations.from_euler_angles(angles[None])[0], rates]
    )
    return Leg(np.zeros(3), random.uniform(10, 15), start)
