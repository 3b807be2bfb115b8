"""The context: what the pilot and the weather set, as features to predict indicators from."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import moving_mean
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
        self._plain = np.array([place for _, place in plain], int)
        self._thrust = np.array(places("motor #") or places("thrust"), int)
        self._yaw_rate = np.array((places("rate z") or places("gyro z"))[:1], int)
        turned = places("(velocity [xy]|roll|pitch)") if len(self._yaw_rate) else []
        self._turned = np.array(turned, int)
        signals = plain + [("turn", -1)] * len(turned)
        if len(self._thrust):
            signals.append(("thrust", -1))
        self.size = len(signals)
        # Of each feature: its name, and the role that it comes from, or -1.
        self.names = [group + kind for kind in _KINDS for group, _ in signals]
        self.sources = [place for _ in _KINDS for _, place in signals]

    def signals(self, levels: Array) -> Array:
        columns = [levels.take(self._plain, axis=1)]
        if len(self._turned):
            columns.append(levels.take(self._yaw_rate, axis=1) * levels.take(self._turned, axis=1))
        if len(self._thrust):
            motors = levels.take(self._thrust, axis=1)
            columns.append(np.add.reduce(motors, axis=1, keepdims=True) / motors.shape[1])
        return np.concatenate(columns, axis=1)


def features_of(signals: Array, middle: Array, calm: Array) -> Array:
    """For all rows but the first REACH. `calm` is an activity that is as good as none."""
    count = len(signals) - REACH
    if not signals.shape[1]:
        return np.empty((count, 0))
    lagged = [signals[REACH - lag : len(signals) - lag] for lag in _LAGS]
    recent = moving_mean(signals[REACH + 1 - SMOOTHING :], SMOOTHING) - middle
    steps = np.abs(signals[1:] - signals[:-1])[REACH - _ACTIVITY_BINS :]
    activity = np.log(moving_mean(steps, _ACTIVITY_BINS) + calm)
    changes = [later - earlier for later, earlier in zip(lagged, lagged[1:])]
    whole = 0 * (activity + changes[-1] + changes[-2])  # A signal is known in all or in none.
    return np.concatenate([recent, np.abs(recent), *changes, activity], axis=1) + np.tile(
        whole, len(_KINDS)
    )
