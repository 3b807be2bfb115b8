"""OKPCA of the vehicle's motion: does it still move as it did?"""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.readings import matching
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.views import View, dynamics_shape, fit_view

# What it adds to the roles: the root of R, and the Mahalanobis distance of the window's mean.
OUTPUTS = ("reconstruction error", "dynamics distance")
_MOST_SIGNALS = 24  # The fit takes the cube of this.


def motion_roles(roles: tuple[str, ...]) -> list[int]:
    """The state of the vehicle and its error from a setpoint; for an unknown system, all it has."""

    def first(*patterns: str) -> list[int]:
        return next(filter(None, (list(matching(p, roles).values()) for p in patterns)), [])

    motion = [*first("velocity *"), *first("(roll|pitch)"), *first("rate *", "gyro *")]
    found = motion + first("position error *") if motion else first("channel #")
    return (found or list(range(len(roles) - len(OUTPUTS))))[:_MOST_SIGNALS]


@dataclass(frozen=True)
class Dynamics:
    places: Array  # of its signals, among the roles
    mean: Array
    scale: Array
    view: View


def fit_dynamics(
    places: list[int], stretches: list[Array], window: int, settings: TrainingSettings
) -> Dynamics | None:
    """From the roles' levels. None if its signals are never known together for long enough."""
    shape = dynamics_shape(len(places), window)
    pieces = []
    for levels in stretches:
        signals = levels[:, places]
        cuts = np.flatnonzero(np.diff(np.isnan(signals).any(axis=1))) + 1
        pieces += [p for p in np.split(signals, cuts) if not np.isnan(p[0]).any()]
    pieces = [piece for piece in pieces if len(piece) > shape.history]
    if not pieces:
        return None
    rows = np.concatenate(pieces)
    mean, spread = rows.mean(axis=0), rows.std(axis=0)
    idle = spread <= 1e-9 * np.maximum(np.abs(mean), 1e-3)
    if idle.all():
        return None
    scale = np.where(idle, 1.0, spread)
    view = fit_view(shape, [(piece - mean) / scale for piece in pieces], idle, settings)
    return Dynamics(np.array(places), mean, scale, view)
