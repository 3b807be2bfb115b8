"""The context: what the pilot and the weather set, as features to predict indicators from."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.detection.parts.readings import SMOOTHING, matching

_LAGS = (0, 1, 3, 6, 12)  # bins. Changes between these cover a controller's response.
REACH = _LAGS[-1]  # the earlier bins that a bin's features need
_ACTIVITY_BINS = 8
_KINDS = ("", " size", *[" change"] * (len(_LAGS) - 1), " activity")
_GROUPS = {
    "speed": "(velocity [xyz]|airspeed)",
    "tilt": "(roll|pitch)",
    "rates": "(gyro|rate) *",
    "demand": "(desired roll|desired pitch|position error [xyz])",
    "current": "current",
    "channels": "channel #",
}


def every_feature(*groups: str) -> tuple[str, ...]:
    return tuple(group + kind for group in groups for kind in dict.fromkeys(_KINDS))


class Context:
    """Its signals are some roles, the total thrust, and the products that a turn brings in."""

    def __init__(self, roles: tuple[str, ...]) -> None:
        def places(pattern: str) -> list[int]:
            return list(matching(pattern, roles).values())

        plain = [(group, place) for group, pattern in _GROUPS.items() for place in places(pattern)]
        yaw_rate = (places("rate z") or places("gyro z"))[:1]
        turned = places("(velocity [xy]|roll|pitch)") if yaw_rate else []
        # Each signal but the thrust is a role, times another unless that is -1.
        factors = [(place, -1) for _, place in plain] + [(place, *yaw_rate) for place in turned]
        self._factors = np.array(factors, np.int64).reshape(-1, 2)
        self._thrust = np.array(places("motor #") or places("thrust"), np.int64)
        signals = plain + [("turn", -1)] * len(turned)
        if len(self._thrust):
            signals.append(("thrust", -1))
        self.size = len(signals)
        # Of each feature: its name, and the role that it comes from, or -1.
        self.names = [group + kind for kind in _KINDS for group, _ in signals]
        self.sources = [place for _ in _KINDS for _, place in signals]

    def signals(self, levels: Array) -> Array:
        signals = np.empty((len(levels), self.size))
        _combine(levels, self._factors, self._thrust, signals)
        return signals


@compiled
def _combine(levels: Array, factors: Array, thrust: Array, signals: Array) -> None:
    for row in range(len(levels)):
        for column in range(len(factors)):
            place, other = factors[column, 0], factors[column, 1]
            signals[row, column] = levels[row, place] * (levels[row, other] if other >= 0 else 1.0)
        signals[row, len(factors) :] = 0.0
        for place in thrust:
            signals[row, -1] += levels[row, place] / len(thrust)


@compiled
def _describe(signals: Array, middle: Array, calm: Array, features: Array) -> None:
    size = len(middle)
    for row in range(len(features)):
        now, out = row + REACH, features[row]
        for column in range(size):
            recent = steps = 0.0
            for back in range(SMOOTHING):
                recent += signals[now - back, column]
            for back in range(_ACTIVITY_BINS):
                steps += abs(signals[now - back, column] - signals[now - back - 1, column])
            whole = 0 * (steps + signals[row, column])  # A signal is known in all or in none.
            out[column] = recent / SMOOTHING - middle[column] + whole
            out[size + column] = abs(out[column])
            for lag in range(1, len(_LAGS)):
                change = signals[now - _LAGS[lag - 1], column] - signals[now - _LAGS[lag], column]
                out[(1 + lag) * size + column] = change + whole
            out[column - size] = np.log(steps / _ACTIVITY_BINS + calm[column]) + whole


def features_of(signals: Array, middle: Array, calm: Array) -> Array:
    """For all rows but the first REACH. `calm` is an activity that is as good as none."""
    features = np.empty((len(signals) - REACH, len(_KINDS) * len(middle)))
    _describe(signals, middle, calm, features)
    return features
