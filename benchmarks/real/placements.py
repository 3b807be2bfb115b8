"""Where else the kernel might serve, tried on a bare detector of residuals.

The bare one has the product's predictor, and compares 1.2 s and 8 s with the flight's own past.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from benchmarks.real.contest import HISTORY, Measure, Recipe, against_own_past, stretches
from benchmarks.real.trials import Fold
from okpca_ros.core.arrays import Array
from okpca_ros.core.fitting import fit_landmarks
from okpca_ros.core.trajectory import Runs
from okpca_ros.retired.residuals import predictor as linear
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.signals.samples import Bins

_SPANS, _WINDOW = (12, 80), 15  # bins
_COMPONENTS, _LANDMARKS, _MOST_WINDOWS = 20, 64, 1500
Table = Callable[[Bins], Array]


class _Bare:
    def __init__(self, fold: Fold) -> None:
        assert isinstance(fold.model.scorer, ResidualScorer)
        self.units, self.predictor = fold.model.scorer.units, fold.model.scorer.predictor
        self.owners, self.training = linear.target_owners(self.units), stretches(fold.training)
        self.channels = range(len(self.units.size))

    def design(self, part: Bins) -> tuple[Array, Array]:
        rows = linear.scaled(self.units, part.levels, part.roughness)
        padded = np.pad(rows, ((linear.REACH - 1, 0), (0, 0)), mode="edge")
        inputs, targets = linear.design(self.units, padded)
        return inputs - self.predictor.input_mean, targets - self.predictor.target_mean

    def others(self, channel: int, part: Bins) -> Array:
        return self.design(part)[0][:, linear.input_owners(self.units) != channel]

    def residuals(self, part: Bins) -> Array:
        inputs, targets = self.design(part)
        return (targets - inputs @ self.predictor.coefficients) / self.predictor.spread

    def weights(self, part: Bins) -> Array:
        inputs, ages = self.design(part)[0], np.arange(len(part))
        return 1 / linear.variances(self.units, self.predictor, inputs, ages)[:, self.owners]

    def even_weights(self, part: Bins) -> Array:
        return np.tile(1 / linear.start_doubt(np.arange(len(part)))[:, None], len(self.owners))

    def rows(self, table: Table) -> Array:
        return np.concatenate([table(part)[HISTORY - 1 :] for part in self.training])

    def indices(self, residuals: Table, weights: Table) -> Table:
        def raw(part: Bins) -> Array:
            values, trust = residuals(part), weights(part)
            return np.hstack([against_own_past(values, span, trust) for span in _SPANS])

        rare = np.quantile(np.abs(self.rows(raw)), 0.995, axis=0) + 1e-9
        return lambda part: raw(part) / rare

    def highest(self, residuals: Table, weights: Table) -> Measure:
        indices = self.indices(residuals, weights)
        return lambda part: np.abs(indices(part)).max(axis=1)

    def okpca(self, table: Table) -> Measure:
        """R of the last window of this table, in its usual values."""
        paths = [table(part) for part in self.training]
        every = [path[at : at + _WINDOW] for path in paths for at in range(len(path) - _WINDOW)]
        windows = np.array(every[:: -(-len(every) // _MOST_WINDOWS)])
        width = 20 * float((windows**2).sum(axis=2).mean())
        subspace = fit_landmarks(Runs.of_windows(windows), width, _COMPONENTS, _LANDMARKS)
        usual = np.median(np.concatenate([subspace.sliding_error(p, _WINDOW) for p in paths]))

        def error(part: Bins) -> Array:
            padded = np.pad(table(part), ((_WINDOW - 1, 0), (0, 0)), mode="edge")
            return subspace.sliding_error(padded, _WINDOW) / usual

        return error


def _bare(bare: _Bare) -> Measure:
    return bare.highest(bare.residuals, bare.weights)


def _unpredicted(bare: _Bare) -> Measure:
    return bare.highest(lambda part: bare.design(part)[1], bare.weights)


def _unwidened(bare: _Bare) -> Measure:
    return bare.highest(bare.residuals, bare.even_weights)


def _kernel_widens(bare: _Bare) -> Measure:
    errors = [bare.okpca(partial(bare.others, channel)) for channel in bare.channels]

    def weights(part: Bins) -> Array:
        strangeness = np.sqrt(np.column_stack([error(part) for error in errors]))[:, bare.owners]
        return bare.even_weights(part) / (1 + linear.WIDENING * strangeness)

    return bare.highest(bare.residuals, weights)


def _kernel_predicts(bare: _Bare) -> Measure:
    fits, left = [], bare.rows(bare.residuals)
    for channel in bare.channels:
        inputs = bare.rows(partial(bare.others, channel))
        gamma = 0.25 / inputs.var(axis=0).sum()
        kernel = Nystroem(gamma=gamma, n_components=2 * _LANDMARKS, random_state=0)
        fits.append(make_pipeline(kernel, Ridge(1.0)).fit(inputs, left[:, bare.owners == channel]))

    def residuals(part: Bins) -> Array:
        values = bare.residuals(part)
        for channel, fit in enumerate(fits):
            guess = fit.predict(bare.others(channel, part))
            values[:, bare.owners == channel] -= guess.reshape(len(part), -1)
        return values

    return bare.highest(residuals, bare.weights)


def _kernel_on_residuals(bare: _Bare) -> Measure:
    return bare.okpca(bare.indices(bare.residuals, bare.weights))


def _recipe(build: Callable[[_Bare], Measure]) -> Recipe:
    return lambda fold: build(_Bare(fold))


PLACEMENTS = {
    "The bare detector": _recipe(_bare),
    "with no prediction from the others": _recipe(_unpredicted),
    "with no widening by leverage": _recipe(_unwidened),
    "with OKPCA's R widening, in place of leverage": _recipe(_kernel_widens),
    "with a kernel regression added to the predictor": _recipe(_kernel_predicts),
    "with OKPCA of the residuals' trajectories as the score": _recipe(_kernel_on_residuals),
}
