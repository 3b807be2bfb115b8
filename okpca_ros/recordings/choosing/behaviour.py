"""What a column's values say that it holds, whatever it is called."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.choosing.vocabulary import Role
from okpca_ros.signals.cleaning import LARGEST_VALUE

DOUBTFUL = (Role.UNKNOWN, Role.PLACE, Role.HEADING)  # by name, so that the data must tell
_MOST_MISSING = 0.1  # Each missing value costs all channels a stretch of verdicts.
_FLAG_VALUES = 4
_SAME = 0.9999  # correlation
_INTEGRAL = 0.97  # correlation of one column's change with another's value
_SLOW = 0.25  # of its spread, which a slow column moves in a second


def unfit_samples(pieces: list[Array], role: Role) -> str:
    """Why a column, given as its samples in each recording, is no signal; or ''."""
    with np.errstate(invalid="ignore"):
        sound = [piece[np.abs(piece) < LARGEST_VALUE] for piece in pieces]
    values = np.concatenate(sound)
    if len(values) <= (1 - _MOST_MISSING) * sum(map(len, pieces)):
        return "often NaN"
    distinct = np.unique(values)
    steps = np.concatenate([np.diff(piece) for piece in sound])
    moves = steps[steps != 0]
    if not len(moves):
        return "constant"
    rarely = len(moves) < 0.02 * len(steps)
    whole = bool((distinct == distinct.round()).all())
    if whole and role is Role.UNKNOWN and (len(distinct) <= _FLAG_VALUES or rarely):
        return "a flag"
    if rarely and len(distinct) <= _FLAG_VALUES and role is not Role.POWER:
        return "a flag"
    # A counter may wrap, and a draining battery is none.
    if role is not Role.POWER and abs(np.sign(moves).mean()) > 0.97:
        return "a counter or stamp"
    return ""


def _correlations(left: Array, right: Array) -> Array:
    """In size, for each column of the one with each of the other."""
    left, right = ((t - t.mean(axis=0)) / (t.std(axis=0) + 1e-300) for t in (left, right))
    result: Array = np.abs(left.T @ right) / len(left)
    return result


class Behaviour:
    """Of the columns of unbroken stretches of bins."""

    def __init__(self, stretches: list[Array], second: int) -> None:
        """`second` is the number of bins in one."""
        self._levels = np.concatenate(stretches)
        self._steps = np.concatenate([np.diff(piece, axis=0) for piece in stretches])
        strides = np.concatenate([piece[second:] - piece[:-second] for piece in stretches])
        middles = np.concatenate([piece[1:] + piece[:-1] for piece in stretches])
        self._spread = self._levels.std(axis=0)
        self._pace = np.sqrt((strides**2).mean(axis=0)) / (self._spread + 1e-300)
        self._alike = np.minimum(*(_correlations(t, t) for t in (self._levels, self._steps)))
        self._integrates = _correlations(self._steps, middles) > _INTEGRAL
        np.fill_diagonal(self._integrates, False)

    def is_constant(self, column: int) -> bool:
        return bool(self._spread[column] <= 1e-12 * np.abs(self._levels[:, column]).max())

    def seldom_moves(self, column: int) -> bool:
        still = np.abs(self._steps[:, column]) <= 1e-9 * self._spread[column]
        return bool(still.mean() > 0.8)

    def original(self, column: int, kept: list[int]) -> int | None:
        """The kept column that this one copies, perhaps in another unit."""
        return next((other for other in kept if self._alike[column, other] > _SAME), None)

    def is_smooth(self, column: int) -> bool:
        """As a place or a heading must be, if it is called so."""
        return bool(np.median(np.abs(self._steps[:, column])) < 0.25 * self._spread[column])

    def wraps(self, column: int) -> bool:
        width = float(np.ptp(self._levels[:, column]))
        circle = any(0.9 < width / full < 1.01 for full in (2 * np.pi, 360, 36_000))
        # The bin that holds the jump lies between its ends.
        jumps = np.abs(self._steps[:, column]).max() > 0.45 * width
        return bool(circle and jumps and self.is_smooth(column))

    def wanders(self, column: int) -> bool:
        """Whether it is where the vehicle has got to, and not what it is doing."""
        is_rate = self._integrates[:, column].any()
        adds_up = self._integrates[column].any() and self._pace[column] < 4 * _SLOW
        return bool(not is_rate and (adds_up or self._pace[column] < _SLOW))

    def in_unit_quaternion(self, column: int) -> bool:
        for first in range(max(0, column - 3), min(column, self._levels.shape[1] - 4) + 1):
            squares = self._levels[:, first : first + 4] ** 2
            needed = min(squares[:, end].mean() for end in (0, 3)) > 0
            if needed and np.quantile(np.abs(squares.sum(axis=1) - 1), 0.9) < 2e-3:
                return bool(self._pace[first : first + 4].min() < 4 * _SLOW)
        return False


def unfit_in_flight(behaviour: Behaviour, column: int, role: Role) -> str:
    """Why a column says nothing of health, or ''."""
    if behaviour.is_constant(column):
        return "constant in flight"
    if role is Role.MOTORS and behaviour.seldom_moves(column):
        return "it seldom moves, as a switch or a gimbal"
    if role in (Role.PLACE, Role.HEADING) and behaviour.is_smooth(column):
        return role.value
    if role in DOUBTFUL and (behaviour.wraps(column) or behaviour.in_unit_quaternion(column)):
        return Role.HEADING.value
    return "it wanders like a place" if role in DOUBTFUL and behaviour.wanders(column) else ""
