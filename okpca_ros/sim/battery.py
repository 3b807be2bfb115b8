"""A lithium polymer pack of three cells, which sags under load and empties."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled

CELLS = 3
CAPACITY = 2.2  # Ah: about 24 minutes of hover
RESISTANCE = 0.06  # ohm, with the leads
RATED_VOLTAGE = 11.4  # V at which a motor gives the thrust that it is asked for
ROTOR_POWER = 9.0  # W for each N^1.5: momentum theory for 7 inches, at 45 % efficiency
RESERVE = 0.1  # of the charge. It is never used up, so that a flight can be of any length.

# The pack's state: the share of its charge that is left, V at its terminals, and A drawn.
CHARGE, VOLTAGE, CURRENT = 0, 1, 2
STATE_SIZE = 3


def charged_to(charge: float) -> Array:
    return np.array([max(charge, RESERVE), RATED_VOLTAGE, 0.0])


@compiled
def thrust_share(pack: Array) -> float:
    """A rotor's speed follows the voltage, and its thrust the square of that."""
    return float(pack[VOLTAGE] / RATED_VOLTAGE) ** 2


@compiled
def drain(pack: Array, thrusts: Array, resistance: float, step: float) -> None:
    power = 0.0
    for thrust in thrusts:
        power += ROTOR_POWER * thrust * math.sqrt(thrust)
    charge = pack[CHARGE]
    resting = CELLS * (3.6 + 0.3 * charge + 0.3 * charge**3)  # 4.2 V a cell when full
    pack[CURRENT] = power / pack[VOLTAGE]
    pack[VOLTAGE] = resting - resistance * pack[CURRENT]
    pack[CHARGE] = max(charge - step * pack[CURRENT] / (3600 * CAPACITY), RESERVE)
