"""Whitening, with as much shrinkage as held-out data asks for."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array

_SHRINKAGES = np.geomspace(1e-6, 1.0, 13)
_FOLDS = 4
_ROBUST_ROUNDS = 8
_MAX_ROWS = 12_000


@dataclass(frozen=True)
class Whitener:
    mean: Array
    matrix: Array

    def __call__(self, rows: Array) -> Array:
        return (rows - self.mean) @ self.matrix


def typical_square(points: Array) -> float:
    """The median squared norm, kept from collapsing where a vehicle mostly stands still."""
    median, upper = np.quantile(np.einsum("ij,ij->i", points, points), [0.5, 0.9])
    return float(max(median, upper / 100)) or 1.0


def _spectrum(rows: Array, weights: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh((rows.T * (weights / weights.sum())) @ rows)
    return np.maximum(values, 0.0), vectors


def _shrunk(values: Array, shrinkage: float) -> Array:
    return (1 - shrinkage) * values + shrinkage * max(values.mean(), 1e-12)


def _best_shrinkage(rows: Array, weights: Array) -> float:
    """Cross-validate on unbroken stretches, since neighbouring rows are near copies."""
    losses = np.zeros(len(_SHRINKAGES))
    for held in np.array_split(np.arange(len(rows)), min(_FOLDS, len(rows))):
        rest, rest_weights = np.delete(rows, held, axis=0), np.delete(weights, held)
        if not len(rest):
            return 1.0
        centre = np.average(rest, axis=0, weights=rest_weights)
        values, vectors = _spectrum(rest - centre, rest_weights)
        squares = ((rows[held] - centre) @ vectors) ** 2
        for place, shrinkage in enumerate(_SHRINKAGES):
            variances = _shrunk(values, shrinkage)
            # The likelihood of directions alone, so that a few wild rows do not decide.
            distances = np.log(squares @ (1 / variances) + 1e-3)
            losses[place] += np.log(variances).mean() + distances.mean()
    return float(_SHRINKAGES[losses.argmin()])


def fit_whitener(rows: Array, robust: bool, idle: "Array | None" = None) -> Whitener:
    """Whiten rows whose columns have comparable units.

    A robust fit weighs rows down by their distance (after Tyler), so it describes ordinary flight
    and not the few violent moments that hold most of the variance. Idle columns, constant in
    training, are given unit variance.
    """
    mean = rows.mean(axis=0)
    busy = np.arange(rows.shape[1]) if idle is None else np.flatnonzero(~idle)
    centred = (rows - mean)[:: -(-len(rows) // _MAX_ROWS)][:, busy]
    weights = np.ones(len(centred))
    for _ in range(_ROBUST_ROUNDS if robust else 0):
        values, vectors = _spectrum(centred, weights)
        points = centred @ (vectors / np.sqrt(_shrunk(values, _SHRINKAGES[0])))
        weights = 1 / (np.einsum("ij,ij->i", points, points) + typical_square(points) / 20)
    values, vectors = _spectrum(centred, weights)
    variances = _shrunk(values, _best_shrinkage(centred, weights))
    matrix = np.eye(rows.shape[1])
    matrix[np.ix_(busy, busy)] = (vectors / np.sqrt(variances)) @ vectors.T
    return Whitener(mean, matrix)
