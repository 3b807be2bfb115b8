"""The two-state system of the paper's first experiment."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.trajectory import Trajectory

_TIMES = np.linspace(0.0, 2.0, 201)


def _slope(states: Array, faulty: bool) -> Array:
    x1, x2 = states.T
    if faulty:
        drive = [0.9 * x2 * np.sin(np.pi * x1 / 5), 0.8 * x1 * np.cos(np.pi * x2 / 3)]
    else:  # The paper prints x1 in the cosine; its authors' code has x2.
        drive = [x2 * np.sin(np.pi * x1 / 2), x1 * np.cos(np.pi * x2 / 2)]
    return np.column_stack(drive) - states


def academic_runs(
    count: int,
    random: np.random.Generator,
    *,
    faulty: bool = False,
    sampling_noise: float = 0.0,
    measurement_noise: float = 0.0,
) -> list[Trajectory]:
    """Runs of 2 s at 100 Hz from random points on the unit circle, by Runge-Kutta."""
    times = _TIMES + random.uniform(-sampling_noise, sampling_noise, (count, len(_TIMES)))
    angles = random.uniform(0, 2 * np.pi, count)
    history = [np.column_stack([np.cos(angles), np.sin(angles)])]
    for step in np.diff(times).T[:, :, None]:
        now = history[-1]
        first = _slope(now, faulty)
        second = _slope(now + step * first / 2, faulty)
        third = _slope(now + step * second / 2, faulty)
        fourth = _slope(now + step * third, faulty)
        history.append(now + step * (first + 2 * second + 2 * third + fourth) / 6)
    states = np.stack(history, axis=1)
    states += random.normal(0, measurement_noise, states.shape)
    return [Trajectory(*run) for run in zip(times, states, strict=True)]
