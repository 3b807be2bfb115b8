"""Occupation Kernel PCA, as Morrison, Russo, Lian and Kamalapurkar describe it."""

import math
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.fitting import fit_exact, fit_landmarks
from okpca_ros.core.subspace import Subspace
from okpca_ros.core.trajectory import Runs, Trajectory
from okpca_ros.errors import OkpcaError


class OKPCA:
    """PCA of trajectories under the kernel exp(-|x - y|^2 / width).

    The fit is exact unless n_landmarks is given. Components that the data cannot support are
    left out, so `transform` may give fewer than n_components columns.
    """

    def __init__(
        self, width: float, n_components: int, n_landmarks: int | None = None, seed: int = 0
    ) -> None:
        if not 0 < width < math.inf:
            raise OkpcaError(f"width is {width}: give a positive number")
        if not isinstance(n_components, Integral) or n_components < 1:
            raise OkpcaError(f"n_components is {n_components}: give a whole number from 1")
        if n_landmarks is not None and (not isinstance(n_landmarks, Integral) or n_landmarks < 1):
            raise OkpcaError(f"n_landmarks is {n_landmarks}: give a whole number from 1, or None")
        self.width: float = float(width)
        self.n_components: int = n_components
        self.n_landmarks: int | None = n_landmarks
        self.seed: int = seed
        self._subspace: Subspace | None = None
        self._training: Runs | None = None
        self._training_errors: Array | None = None

    def fit(self, trajectories: Iterable[Trajectory]) -> "OKPCA":
        healthy = list(trajectories)
        if len(healthy) < 2:
            raise OkpcaError(f"fitting needs at least two trajectories, not {len(healthy)}")
        runs = Runs.of(healthy)
        if self.n_landmarks is None:
            self._subspace, self._training_errors = fit_exact(runs, self.width, self.n_components)
        else:
            self._subspace = fit_landmarks(
                runs, self.width, self.n_components, self.n_landmarks, self.seed
            )
            self._training_errors = None
        self._training = runs
        return self

    @property
    def subspace(self) -> Subspace:
        if self._subspace is None:
            raise OkpcaError("this OKPCA is not fitted: call fit first")
        return self._subspace

    @property
    def training_errors(self) -> Array:
        """R of each training trajectory."""
        subspace = self.subspace
        if self._training_errors is None:
            assert self._training is not None
            self._training_errors = subspace.reconstruction_error(self._training)
        return self._training_errors

    def threshold(self, factor: float = 2.0) -> float:
        """The paper's rule: a multiple of the largest training error."""
        return factor * float(self.training_errors.max())

    def reconstruction_error(self, trajectories: Iterable[Trajectory] | Trajectory) -> Array:
        """R: each trajectory's squared distance from the healthy subspace."""
        runs = self._runs(trajectories)
        return self.subspace.reconstruction_error(runs) if runs else np.empty(0)

    def transform(self, trajectories: Iterable[Trajectory] | Trajectory) -> Array:
        """The nonlinear principal components, a row for each trajectory."""
        runs = self._runs(trajectories)
        return self.subspace.transform(runs) if runs else np.empty((0, self.subspace.n_components))

    def _runs(self, trajectories: Iterable[Trajectory] | Trajectory) -> Runs | None:
        given = [trajectories] if isinstance(trajectories, Trajectory) else list(trajectories)
        if not given:
            return None
        runs = Runs.of(given)
        have, fitted = runs.points.shape[1], self.subspace.support.shape[1]
        if have != fitted:
            raise OkpcaError(f"these trajectories have {have} states: give the {fitted} of the fit")
        return runs
