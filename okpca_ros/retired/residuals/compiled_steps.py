"""From bins to residuals and to R, one bin at a time. numpy_steps.py has the same interface."""

import math

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.core.one_point import (
    column_means,
    drop_first_row,
    kernels_with,
    squared_distance,
    times_matrix,
)
from okpca_ros.detection.views import RADIUS
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals import numpy_steps
from okpca_ros.retired.residuals.memory import SHIFT_BINS, Kernel, Path, Recent
from okpca_ros.retired.residuals.predictor import (
    COMPRESSION,
    LAGS,
    LEVEL_BINS,
    REACH,
    ROUGHNESS_BINS,
    START_BINS,
    START_DOUBT,
    SWING_BINS,
    SWING_PARTS,
    WIDENING,
    Predictor,
    Units,
)


@compiled
def _fill_with_newest(rows: Array) -> None:
    for row in range(len(rows) - 1):
        for column in range(rows.shape[1]):
            rows[row, column] = rows[len(rows) - 1, column]


@compiled
def _mean(rows: Array, column: int, length: int, lag: int) -> float:
    total = 0.0
    for row in range(len(rows) - lag - length, len(rows) - lag):
        total += rows[row, column]
    return total / length


@compiled
def _swing(rows: Array, column: int) -> tuple[float, float]:
    travel, last, span = math.inf, len(rows) - 1, SWING_BINS * SWING_PARTS
    for stop in range(last, last - span, -SWING_BINS):
        total = 0.0
        for row in range(stop - SWING_BINS, stop):
            total += abs(rows[row + 1, column] - rows[row, column])
        travel = min(travel, total / SWING_BINS)
    return travel, max(travel - abs(rows[last, column] - rows[last - span, column]) / span, 0.0)


@compiled
def _shake(rows: Array, column: int) -> float:
    least = math.inf
    for part in range(SWING_PARTS):
        least = min(least, _mean(rows, column, SWING_BINS, part * SWING_BINS))
    return least


@compiled
def predict(
    units: Units, predictor: Predictor, recent: Recent, levels: Array, roughness: Array, out: Array
) -> None:
    """Fill `out`, which is (PLANES, bins, targets)."""
    channels, targets, size = len(units.size), out.shape[2], len(predictor.input_mean)
    rows, lags = recent.rows, len(LAGS)
    work, rough_place = recent.work, recent.rough_places
    inputs, pulled, predicted = work[0, :size], work[1, :size], work[2, :targets]
    own, weights, actual = work[3, : lags + 1], work[4, :channels], work[5, :targets]
    for row in range(len(levels)):
        drop_first_row(rows)
        for channel in range(channels):
            level = (levels[row, channel] - units.middle[channel]) / units.size[channel]
            rows[REACH - 1, channel] = COMPRESSION * math.asinh(level / COMPRESSION)
        for place in range(len(units.rough)):
            level, rough = levels[row, units.rough[place]], roughness[row, place]
            saturated = level <= units.low[place] or level >= units.high[place]
            rows[REACH - 1, channels + place] = max(rough, units.usual[place] * saturated)
            recent.still[place] = 0.0 if rough > 0 or saturated else recent.still[place] + 1
        if recent.age[0] == 0:
            _fill_with_newest(rows)

        for channel in range(channels):
            for lag in range(lags):
                inputs[lag * channels + channel] = _mean(rows, channel, LAGS[lag][0], LAGS[lag][1])
            actual[channel] = _mean(rows, channel, LEVEL_BINS, 0)
        for place in range(len(units.rough)):
            rough = math.log(_mean(rows, channels + place, ROUGHNESS_BINS, 0) + units.floor[place])
            inputs[lags * channels + place] = actual[channels + place] = rough
        for place in range(size):
            inputs[place] -= predictor.input_mean[place]
        times_matrix(inputs, predictor.coefficients, predicted)
        times_matrix(inputs, predictor.precision, pulled)

        whole, doubt = 0.0, 1 + START_DOUBT * math.exp(-recent.age[0] / START_BINS)
        for place in range(size):
            whole += pulled[place] * inputs[place]
        for channel in range(channels):
            count, part = lags + (rough_place[channel] >= 0), 0.0
            for lag in range(lags):
                own[lag] = pulled[lag * channels + channel]
            own[lags] = pulled[lags * channels + rough_place[channel]]
            for first in range(count):
                inner = 0.0
                for second in range(count):
                    inner += predictor.own_covariance[channel, first, second] * own[second]
                part += own[first] * inner
            leverage = max(whole - part, 0.0) / max(size - count, 1)
            weights[channel] = (1 + WIDENING) / (1 + WIDENING * leverage) / doubt

        for target in range(targets):
            value = predicted[target] + predictor.target_mean[target]
            for plane in range(at.PLANES):
                out[plane, row, target] = 0.0
            out[at.RESIDUAL, row, target] = (actual[target] - value) / predictor.spread[target]
            if target < channels:
                level = COMPRESSION * math.sinh(min(max(value / COMPRESSION, -50.0), 50.0))
                travel, swing = _swing(rows, target)
                out[at.WEIGHT, row, target] = weights[target]
                out[at.EXPECTED, row, target] = units.middle[target] + units.size[target] * level
            else:
                travel = swing = _shake(rows, target)
                out[at.WEIGHT, row, target] = weights[units.rough[target - channels]]
                out[at.STILLNESS, row, target] = recent.still[target - channels]
            out[at.TRAVEL, row, target] = travel / predictor.travel[target]
            out[at.SWUNG, row, target] = swing / predictor.travel[target]
        recent.age[0] += 1


@compiled
def _square(vector: Array) -> float:
    total = 0.0
    for place in range(len(vector)):
        total += vector[place] ** 2
    return total


@compiled
def trace(kernel: Kernel, path: Path, levels: Array, measures: Array, deviations: Array) -> None:
    """Fill `measures`, (bins, 3), with the root of R, the distance and the newest point's square.

    `deviations`, (2, bins, features), gets the whitened means that blame takes apart. The first
    two measures mean nothing until a window is full.
    """
    channels, size, window = levels.shape[1], len(path.shift), len(path.pairs)
    centred, kernels = path.work[0, :size], path.work[1, : kernel.support.shape[1]]
    products = path.work[2, : len(kernel.centre_products)]
    for row in range(len(levels)):
        drop_first_row(path.levels)
        for channel in range(channels):
            level = (levels[row, channel] - kernel.mean[channel]) / kernel.scale[channel]
            path.levels[len(path.levels) - 1, channel] = level
        if path.counts[0] == 0:
            _fill_with_newest(path.levels)
        slot = path.counts[0] % window
        embedded, point = path.embedded[slot], path.points[slot]
        for part in range(len(kernel.lags)):
            for channel in range(channels):
                mean = _mean(path.levels, channel, kernel.smoothing, kernel.lags[part])
                embedded[part * channels + channel] = mean
        shifting = path.counts[1] > 0 and path.counts[0] >= len(path.levels) - 1
        for place in range(size):
            if shifting:
                excess = embedded[place] - kernel.point_mean[place] - path.shift[place]
                path.shift[place] += excess / (SHIFT_BINS - path.counts[1] + 1)
            centred[place] = embedded[place] - path.shift[place] - kernel.point_mean[place]
        times_matrix(centred, kernel.point_matrix, point)
        measures[row, at.SQUARE] = _square(point)
        squash = 1 / math.sqrt(1 + measures[row, at.SQUARE] / RADIUS**2)
        for place in range(size):
            point[place] *= squash
        kernels_with(point, kernel.expanded_support, kernel.width, kernels)
        times_matrix(kernels, kernel.coefficients, path.products[slot])

        pairs = path.pairs[slot] = 0.0
        for other in range(window):
            if other != slot:
                distance = squared_distance(point, path.points[other])
                path.pairs[other] += math.exp(-distance / kernel.width)
                pairs += path.pairs[other]
        column_means(path.products, products)
        error = (window + 2 * pairs) / window**2 - 2 * products[0] + kernel.centre_products[0]
        for component in range(1, len(products)):
            error -= (products[component] - kernel.centre_products[component]) ** 2
        measures[row, at.ERROR_ROOT] = math.sqrt(max(error, 0.0))

        column_means(path.points, deviations[0, row])
        column_means(path.embedded, centred)
        for place in range(size):
            centred[place] -= path.shift[place] + kernel.window_mean[place]
        times_matrix(centred, kernel.window_matrix, deviations[1, row])
        measures[row, at.DISTANCE] = math.sqrt(_square(deviations[1, row]))
        path.counts[0] += 1
        path.counts[1] -= shifting


twin_of(predict)(numpy_steps.predict)
twin_of(trace)(numpy_steps.trace)
