"""What an indicator can measure of its roles. What is absent is NaN, and so is its measure."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled

# Of each axis, motor or channel. Some take a second role.
LEVEL, OPPOSITE, ROUGHNESS, STUCK, RISES, DIFFERENCE, PRODUCT, QUOTIENT = range(8)
SHARE, SHARE_FOR_COMMAND = range(8, 10)
# Of all of them together.
MEAN, SIZE, TILTED, SHAKE, ERROR, SWING, SLOW_SWING = range(10, 17)
SATURATED, STOPPED, WEIGHTLESS, ALL_STUCK = range(17, 21)

_FULL_COMMAND = 0.949  # ArduPilot's motors stop rising at 0.95, and PX4's at 1
_NO_COMMAND = 0.02  # No idle is that low.
_NO_WEIGHT = 0.2 * 9.81  # m/s²: drag leaves less in the first second of a fall

# How to measure a column. Its members are rows of a table that has a place for each of two roles.
RECIPE = np.dtype([(name, np.int64) for name in ("measure", "first", "stop", "own", "needed")])


def is_of_each(measure: int) -> bool:
    return measure < MEAN


@compiled
def _known(roughness: float) -> float:
    """A sample that is merely repeated tells nothing of vibration."""
    return roughness if roughness > 0 else np.nan


@compiled
def _share(levels: Array, members: Array, own: int) -> float:
    """One over the mean of the others."""
    others = -levels[own]
    for place in members:
        others += levels[place]
    return float(levels[own] * (len(members) - 1) / others)


@compiled
def _of_one(
    measure: int, levels: Array, roughness: Array, row: int, members: Array, own: int
) -> float:
    place, partner = members[own, 0], members[own, 1]
    value = level = levels[row, place]
    if measure == OPPOSITE:
        value = -level
    elif measure == ROUGHNESS:
        value = _known(roughness[row, place])
    elif measure == STUCK:
        value = 1 - np.sign(roughness[row, place])
    elif measure == RISES:
        value = np.sign(np.maximum(level - levels[row - 1, place], 0.0))
    elif measure == DIFFERENCE:
        value = level - levels[row, partner]
    elif measure == PRODUCT:
        value = level * levels[row, partner]
    elif measure == QUOTIENT:
        value = level / levels[row, partner]
    elif measure >= SHARE:
        value = _share(levels[row], members[:, 0], place)
        if measure == SHARE_FOR_COMMAND:
            value = np.divide(value, _share(levels[row], members[:, 1], partner))
    return float(value)


@compiled
def _term(
    measure: int, levels: Array, roughness: Array, row: int, place: int, partner: int
) -> float:
    """What one member adds to the sum that `_of_all` takes."""
    term = level = levels[row, place]
    if measure == SIZE:
        term = level**2
    elif measure == SHAKE:
        term = np.log(_known(roughness[row, place]) * _known(roughness[row, partner])) / 2
    elif measure == ERROR:
        term = abs(level - levels[row, partner])
    elif measure in (SWING, SLOW_SWING):
        # Bins show an oscillation up to 5 Hz, and roughness a faster one.
        term = abs(level - 2 * levels[row - 1, place] + levels[row - 2, place])
        term += roughness[row, place] if measure == SWING else 0.0
    elif measure == ALL_STUCK:
        term = roughness[row, place]
    elif measure == SATURATED:
        term = (level >= _FULL_COMMAND) + 0 * level
    elif measure == WEIGHTLESS:  # Aliased vibration can read near zero too, but it is rough.
        term = level**2 + np.fmax(roughness[row, place], 0.0) ** 2
    return float(term)


@compiled
def _of_all(measure: int, levels: Array, roughness: Array, row: int, members: Array) -> float:
    total, upright, count = 0.0, 1.0, len(members)
    for member in range(count):
        term = _term(measure, levels, roughness, row, members[member, 0], members[member, 1])
        total += term
        upright *= np.cos(term) if measure == TILTED else 1.0
    if not math.isfinite(total):
        return np.nan
    if measure == MEAN:
        return total / count
    if measure == SIZE:
        return math.sqrt(total)
    if measure == TILTED:
        return math.acos(upright)
    if measure == SHAKE:  # The geometric mean, as an unbalanced rotor shakes all axes.
        return float(np.exp(total / count))
    if measure == SATURATED:
        return min(total, 1.0)
    if measure == STOPPED:
        return 1.0 if total <= _NO_COMMAND * count else 0.0
    if measure == ALL_STUCK:
        return 0.0 if total else 1.0
    if measure == WEIGHTLESS:
        return 1.0 if total < _NO_WEIGHT**2 else 0.0
    return total


@compiled
def take_measures(
    recipes: Array, members: Array, levels: Array, roughness: Array, smoothing: int, values: Array
) -> None:
    """For each of the last rows and each recipe: its measure's mean over `smoothing` rows."""
    lead = len(levels) - len(values)
    values[:] = 0.0
    for column in range(len(recipes)):
        recipe = recipes[column]
        measure, group = recipe["measure"], members[recipe["first"] : recipe["stop"]]
        for row in range(lead + 1 - smoothing, len(levels)):
            if measure < MEAN:
                value = _of_one(measure, levels, roughness, row, group, recipe["own"])
            else:
                value = _of_all(measure, levels, roughness, row, group)
            if recipe["needed"] >= 0:
                value += 0 * levels[row, recipe["needed"]]  # NaN with it
            for later in range(max(row, lead), min(row + smoothing, len(levels))):
                values[later - lead, column] += value / smoothing
