"""PyOD's detectors, PCA and a vector autoregression, each with the settings that are searched.

All take our standardised levels and log roughness, plain or against the flight's own past.
"""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from pyod.models.gmm import GMM
from pyod.models.hbos import HBOS
from pyod.models.iforest import IForest
from pyod.models.knn import KNN
from pyod.models.lof import LOF
from pyod.models.ocsvm import OCSVM
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge

from benchmarks.real.contest import Measure, Recipe, against_own_past, stretches, trailing_mean
from benchmarks.real.trials import Fold
from okpca_ros.core.arrays import Array
from okpca_ros.retired.window_scorer import WindowScorer
from okpca_ros.signals.samples import Bins

Table = Callable[[Bins], Array]
Smoothing = Callable[[Array, int], Array]

_SMOOTHINGS: dict[str, Smoothing] = {"plain": trailing_mean, "own past": against_own_past}
_SPANS = (5, 15, 50)  # bins
_MOST_ROWS = 1500  # for PyOD, whose neighbours and kernels cost by the row
_PYOD: dict[str, Callable[[], Any]] = {
    "GMM, 1": partial(GMM, 1, reg_covar=1e-3, random_state=0),
    "GMM, 4": partial(GMM, 4, reg_covar=1e-3, random_state=0),
    "HBOS": partial(HBOS, 30),
    "IForest": partial(IForest, 50, random_state=0),
    "KNN": partial(KNN, n_neighbors=10, algorithm="brute"),
    "LOF": partial(LOF, 30, algorithm="brute"),
    "OCSVM": partial(OCSVM, nu=0.1, gamma="scale"),
}


def _features(fold: Fold) -> Table:
    assert isinstance(fold.model.scorer, WindowScorer)
    return fold.model.scorer.features


def _training_rows(table: Table, fold: Fold) -> Array:
    return np.concatenate(list(map(table, stretches(fold.training))))


def _smoothed(table: Table, smooth: Smoothing, span: int, fold: Fold) -> Table:
    spread = _training_rows(lambda part: smooth(table(part), span), fold).std(axis=0) + 1e-9
    return lambda part: smooth(table(part), span) / spread


def _pyod(make: Callable[[], Any], smooth: Smoothing, span: int, fold: Fold) -> Measure:
    table = _smoothed(_features(fold), smooth, span, fold)
    rows = _training_rows(table, fold)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        detector = make().fit(rows[:: -(-len(rows) // _MOST_ROWS)])
    return lambda part: detector.decision_function(table(part))


def _pca(kept: float, smooth: Smoothing, span: int, fold: Fold) -> Measure:
    """The higher of T² and Q, each against its rare value in training."""
    table = _smoothed(_features(fold), smooth, span, fold)
    pca = PCA(kept, whiten=True).fit(_training_rows(table, fold))

    def statistics(part: Bins) -> Array:
        rows = table(part)
        scores = pca.transform(rows)
        parts = scores, rows - pca.inverse_transform(scores)
        return np.column_stack([np.linalg.norm(each, axis=1) for each in parts])

    rare = np.quantile(_training_rows(statistics, fold), 0.995, axis=0) + 1e-9
    return lambda part: (statistics(part) / rare).max(axis=1)


def _var(order: int, norm: float, smooth: Smoothing, span: int, fold: Fold) -> Measure:
    features = _features(fold)

    def past(part: Bins) -> Array:
        rows = np.pad(features(part), ((order, 0), (0, 0)), mode="edge")
        return np.hstack([rows[lag : lag + len(part)] for lag in range(order)])

    ridge = Ridge(1.0).fit(_training_rows(past, fold), _training_rows(features, fold))
    errors = _smoothed(lambda part: features(part) - ridge.predict(past(part)), smooth, span, fold)
    return lambda part: np.linalg.norm(errors(part), norm, axis=1)


def _searched(recipes: dict[str, Callable[..., Measure]]) -> dict[str, Recipe]:
    return {
        f"{name}; {span / 10:g} s, {how}": partial(recipe, _SMOOTHINGS[how], span)
        for (name, recipe), how, span in product(recipes.items(), _SMOOTHINGS, _SPANS)
    }


RIVALS = {
    "PyOD": _searched({name: partial(_pyod, make) for name, make in _PYOD.items()}),
    "PCA with T² and Q": _searched(
        {f"{kept:.0%} kept": partial(_pca, kept) for kept in (0.7, 0.9, 0.97, 0.99)}
    ),
    "Vector autoregression": _searched(
        {
            f"order {order}, {name}": partial(_var, order, norm)
            for order in (1, 3, 10)
            for name, norm in (("all channels", 2), ("worst channel", np.inf))
        }
    ),
}
