"""From bins to residuals and to R, without numba. compiled_steps.py has the same interface."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.views import RADIUS
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals.memory import SHIFT_BINS, Kernel, Path, Recent
from okpca_ros.retired.residuals.predictor import (
    COMPRESSION,
    Predictor,
    Units,
    design,
    saturated,
    scaled,
    swings,
    target_owners,
    variances,
)


def _continued(kept: Array, rows: Array, age: int) -> Array:
    """The rows behind their past, which after a break is the first of them. Keeps the last."""
    past = kept[1:] if age else np.repeat(rows[:1], len(kept) - 1, axis=0)
    both = np.concatenate([past, rows])
    kept[:] = both[-len(kept) :]
    return both


def predict(
    units: Units, predictor: Predictor, recent: Recent, levels: Array, roughness: Array, out: Array
) -> None:
    channels, age = len(units.size), int(recent.age[0])
    with_past = _continued(recent.rows, scaled(units, levels, roughness), age)
    inputs, targets = design(units, with_past)
    inputs -= predictor.input_mean
    predicted = inputs @ predictor.coefficients + predictor.target_mean
    ages = age + np.arange(len(levels))
    out[:] = 0.0
    out[at.RESIDUAL] = (targets - predicted) / predictor.spread
    out[at.WEIGHT] = 1 / variances(units, predictor, inputs, ages)[:, target_owners(units)]
    out[[at.TRAVEL, at.SWUNG]] = np.array(swings(units, with_past)) / predictor.travel
    expected = COMPRESSION * np.sinh(np.clip(predicted[:, :channels] / COMPRESSION, -50, 50))
    out[at.EXPECTED, :, :channels] = units.middle + units.size * expected
    rows = np.arange(len(levels))[:, None]
    moved = np.where((roughness > 0) | saturated(units, levels), rows, -1 - recent.still)
    out[at.STILLNESS, :, channels:] = rows - np.maximum.accumulate(moved, axis=0)
    recent.still[:] = out[at.STILLNESS, -1, channels:]
    recent.age[0] += len(levels)


def trace(kernel: Kernel, path: Path, levels: Array, measures: Array, deviations: Array) -> None:
    window, reach = len(path.pairs), len(path.levels)
    rows = _continued(path.levels, (levels - kernel.mean) / kernel.scale, int(path.counts[0]))
    for row in range(len(levels)):
        slot, ends = path.counts[0] % window, row + reach - kernel.lags
        means = [rows[end - kernel.smoothing : end].mean(axis=0) for end in ends]
        embedded = path.embedded[slot] = np.concatenate(means)
        # The first points of a stretch have a made-up past, which is no part of a change.
        if shifting := bool(path.counts[1] and path.counts[0] >= reach - 1):
            excess = embedded - kernel.point_mean - path.shift
            path.shift[:] += excess / (SHIFT_BINS - path.counts[1] + 1)
        point = (embedded - path.shift - kernel.point_mean) @ kernel.point_matrix
        square = point @ point
        point = path.points[slot] = point / np.sqrt(1 + square / RADIUS**2)
        distances = ((point[:, None] - kernel.support) ** 2).sum(axis=0)
        path.products[slot] = np.exp(-distances / kernel.width) @ kernel.coefficients
        path.pairs[:] += np.exp(-((path.points - point) ** 2).sum(axis=1) / kernel.width)
        path.pairs[slot] = 0.0

        products, centre = path.products.mean(axis=0), kernel.centre_products
        error = (window + 2 * path.pairs.sum()) / window**2 - 2 * products[0] + centre[0]
        error -= ((products - centre)[1:] ** 2).sum()
        mean = path.embedded.mean(axis=0) - path.shift - kernel.window_mean
        deviations[:, row] = path.points.mean(axis=0), mean @ kernel.window_matrix
        measures[row] = np.sqrt(max(error, 0.0)), np.linalg.norm(deviations[1, row]), square
        path.counts[:] = path.counts[0] + 1, path.counts[1] - shifting
