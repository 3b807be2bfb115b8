"""A sampled run and its quadrature."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.errors import OkpcaError


class Trajectory:
    """States of shape (n, d) at increasing times of shape (n,), with any spacing."""

    def __init__(self, times: ArrayLike, states: ArrayLike) -> None:
        self.times = np.array(times, dtype=np.float64)
        self.states = np.array(states, dtype=np.float64, order="C")
        if self.states.ndim == 1:
            self.states = self.states[:, None]
        if self.states.ndim != 2 or self.times.shape != self.states.shape[:1]:
            raise OkpcaError(
                f"times has shape {self.times.shape} and states {self.states.shape}: "
                "give (n,) and (n, d)"
            )
        if len(self.times) < 2 or not self.states.size:
            raise OkpcaError("a trajectory needs at least two samples of at least one state")
        if not (np.isfinite(self.times).all() and np.isfinite(self.states).all()):
            raise OkpcaError("the trajectory holds NaN or infinity: remove those samples")
        if (np.diff(self.times) <= 0).any():
            raise OkpcaError("times must increase: sort the samples and remove repeats")

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def weights(self) -> Array:
        """The trapezoid rule's weight for each sample."""
        halves = np.diff(self.times) / 2
        return np.append(halves, 0.0) + np.insert(halves, 0, 0.0)


@dataclass(frozen=True)
class Runs:
    """Many runs end to end: run i is rows offsets[i] to offsets[i + 1]."""

    points: Array
    weights: Array
    offsets: Array

    @classmethod
    def of(cls, trajectories: Iterable[Trajectory]) -> "Runs":
        runs = list(trajectories)
        sizes = sorted({run.states.shape[1] for run in runs})
        if len(sizes) != 1:
            raise OkpcaError(f"give trajectories with one number of states; these have {sizes}")
        return cls(
            as_floats(np.concatenate([run.states for run in runs])),
            np.concatenate([run.weights for run in runs]),
            np.cumsum([0] + [len(run.times) for run in runs]),
        )

    @classmethod
    def of_windows(cls, windows: Array) -> "Runs":
        """Take an array (runs, samples, d) as runs whose weights each add up to one."""
        count, length, size = windows.shape
        return cls(
            as_floats(windows.reshape(-1, size)),
            np.full(count * length, 1 / length),
            np.arange(count + 1) * length,
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def run(self, index: int) -> tuple[Array, Array]:
        rows = slice(self.offsets[index], self.offsets[index + 1])
        return self.points[rows], self.weights[rows]

    def part(self, first: int, stop: int) -> "Runs":
        offsets = self.offsets[first : stop + 1]
        rows = slice(offsets[0], offsets[-1])
        return Runs(self.points[rows], self.weights[rows], offsets - offsets[0])
