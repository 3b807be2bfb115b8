"""Predict each channel's level and log roughness from the other channels.

A channel's own past stays out, or the prediction would follow the fault. The targets are every
level, then every roughness.
"""

from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import moving_mean
from okpca_ros.signals.samples import Bins

# The means of a level that the others see, as (length, lag) in bins. Its roughness follows them.
LAGS = ((3, 0), (3, 2), (3, 4), (6, 7), (15, 13))
LEVEL_BINS, ROUGHNESS_BINS = 6, 5  # the means that are predicted
REACH = max(length + lag for length, lag in LAGS)
COMPRESSION = 4.0  # spreads, beyond which a level counts by its logarithm
WIDENING = 5.0  # the variance that unfamiliar predictors add, for each unit of their leverage
# A stretch starts with a take-off or a made-up past, so its variance starts this much higher.
START_DOUBT, START_BINS = 15.0, 70.0
SWING_BINS, SWING_PARTS = 5, 3  # A swing goes on through so many parts of this length.

_LEVEL_RIDGE, _ROUGHNESS_RIDGE, _LEVERAGE_RIDGE = 1e-4, 0.2, 1e-2
_ROBUST_ROUNDS, _ROBUST_RIDGE = 2, 1e-4
_FLOOR_SHARE = 0.3  # of the usual roughness, so that a still moment has a modest log
_RAIL = 0.002  # the share of healthy bins beyond which a level may be saturated
_MOST_ROWS = 18_000
_LEAST_SPREAD = 1e-3
_TRAVEL_QUANTILE, _LEAST_TRAVEL = 0.995, 0.01


class Units(NamedTuple):
    """What makes channels comparable. All after `size` are for the channels that have roughness."""

    middle: Array
    size: Array
    rough: Array  # their places
    low: Array
    high: Array
    usual: Array
    floor: Array


class Predictor(NamedTuple):
    input_mean: Array
    target_mean: Array
    coefficients: Array  # (inputs, targets)
    precision: Array  # of the inputs
    own_covariance: Array  # (channels, lags + 1, lags + 1): of a channel's inputs, given the rest
    spread: Array  # of each target's residual
    travel: Array  # of each target, that healthy flight seldom passes


def fit_units(bins: Bins, rough_channels: tuple[int, ...], idle_size: Array) -> Units:
    """`idle_size` is how far each constant channel may move unnoticed, and 0 for the others."""
    rough = np.array(rough_channels, np.int64)
    low, bottom, middle, top, high = np.quantile(bins.levels, [_RAIL, 0.1, 0.5, 0.9, 1 - _RAIL], 0)
    size = np.maximum((top - bottom) / 2.56, 0.3 * bins.levels.std(axis=0))
    size = np.where(idle_size > 0, idle_size, size)
    floor = np.maximum(_FLOOR_SHARE * bins.roughness.mean(axis=0), 1e-9 * size[rough])
    floor = np.where(idle_size[rough] > 0, idle_size[rough], floor)
    usual = np.median(bins.roughness, axis=0)
    return Units(middle, size, rough, low[rough], high[rough], usual, floor)


def target_owners(units: Units) -> Array:
    return np.concatenate([np.arange(len(units.size)), units.rough])


def input_owners(units: Units) -> Array:
    return np.concatenate([np.tile(np.arange(len(units.size)), len(LAGS)), units.rough])


def saturated(units: Units, levels: Array) -> Array:
    """A motor at full command stands still without being stuck."""
    rough = levels[:, units.rough]
    return (rough <= units.low) | (rough >= units.high)


def scaled(units: Units, levels: Array, roughness: Array) -> Array:
    compressed = COMPRESSION * np.arcsinh((levels - units.middle) / units.size / COMPRESSION)
    return np.hstack([compressed, np.maximum(roughness, units.usual * saturated(units, levels))])


def design(units: Units, rows: Array) -> tuple[Array, Array]:
    """The inputs and targets of each scaled row that has a whole reach behind it."""
    count, levels = len(rows) - REACH + 1, rows[:, : len(units.size)]
    roughness = moving_mean(rows[:, len(units.size) :], ROUGHNESS_BINS)[-count:]
    roughness = np.log(roughness + units.floor)
    past = [moving_mean(levels[: len(rows) - lag], length)[-count:] for length, lag in LAGS]
    present = moving_mean(levels, LEVEL_BINS)[-count:]
    return np.hstack([*past, roughness]), np.hstack([present, roughness])


def swings(units: Units, rows: Array) -> tuple[Array, Array]:
    """For the same rows: how far each target has steadily travelled a bin, and how far in vain.

    A roughness is itself a travel, all of it in vain.
    """
    count, channels, span = len(rows) - REACH + 1, len(units.size), SWING_BINS * SWING_PARTS
    levels = rows[:, :channels]
    steps = np.hstack([np.abs(np.diff(levels, axis=0)), rows[1:, channels:]])
    steps = moving_mean(steps, SWING_BINS)
    parts = [steps[: len(steps) - lag][-count:] for lag in range(0, span, SWING_BINS)]
    travel = np.minimum.reduce(parts)
    swing = travel.copy()
    swing[:, :channels] -= np.abs(levels[-count:] - levels[:-span][-count:]) / span
    return travel, np.maximum(swing, 0.0)


def variances(units: Units, predictor: Predictor, inputs: Array, ages: Array) -> Array:
    """For each channel, by the leverage of the others' inputs. About 1 in usual flight."""
    pulled, owners = inputs @ predictor.precision, input_owners(units)
    whole = np.einsum("ij,ij->i", pulled, inputs)
    leverage = np.empty((len(inputs), len(units.size)))
    for channel, covariance in enumerate(predictor.own_covariance):
        own = pulled[:, owners == channel]
        size = own.shape[1]
        part = np.einsum("ij,ij->i", own @ covariance[:size, :size], own)
        leverage[:, channel] = np.maximum(whole - part, 0.0) / max(len(owners) - size, 1)
    return (1 + WIDENING * leverage) / (1 + WIDENING) * start_doubt(ages)[:, None]


def start_doubt(ages: Array) -> Array:
    return 1 + START_DOUBT * np.exp(-ages / START_BINS)


def _moments(left: Array, weights: Array, right: Array) -> Array:
    return (left.T * (weights / weights.sum())) @ right


def _robust_weights(inputs: Array, ages: Array) -> Array:
    """Weigh far rows down (after Tyler), so that the fit is of ordinary flight."""
    squares, ridge = (inputs**2).mean(axis=1), _ROBUST_RIDGE * np.eye(inputs.shape[1])
    weights = 1 / np.maximum(1, squares / (2 * np.median(squares) + 1e-12)) / start_doubt(ages)
    for _ in range(_ROBUST_ROUNDS):
        pulled = inputs @ np.linalg.inv(_moments(inputs, weights, inputs) + ridge)
        squares = np.einsum("ij,ij->i", pulled, inputs)
        excess = np.maximum(1, squares / (np.median(squares) + 1e-12))
        weights = 1 / excess**2 / start_doubt(ages)
    return weights


def _coefficients(units: Units, gram: Array, cross: Array) -> Array:
    coefficients, owners = np.zeros(cross.shape), input_owners(units)
    for target, channel in enumerate(target_owners(units)):
        others = np.flatnonzero(owners != channel)
        ridge = _LEVEL_RIDGE if target < len(units.size) else _ROUGHNESS_RIDGE
        matrix = gram[np.ix_(others, others)] + ridge * np.eye(len(others))
        coefficients[others, target] = np.linalg.solve(matrix, cross[others, target])
    return coefficients


def _own_covariances(units: Units, precision: Array) -> Array:
    owners, blocks = input_owners(units), np.zeros((len(units.size), len(LAGS) + 1, len(LAGS) + 1))
    for channel, block in enumerate(blocks):
        own = np.flatnonzero(owners == channel)
        block[: len(own), : len(own)] = np.linalg.inv(precision[np.ix_(own, own)])
    return blocks


def fit_predictor(units: Units, stretches: list[tuple[int, Array]]) -> Predictor:
    """Fit to unbroken stretches of scaled rows, each with the number of its flight."""
    stride = -(-sum(len(rows) for _, rows in stretches) // _MOST_ROWS)
    parts = []
    for flight, rows in stretches:
        padded = np.concatenate([np.repeat(rows[:1], REACH - 1, axis=0), rows])
        ages, travels = np.arange(len(rows)), swings(units, padded)[0]
        columns = (*design(units, padded), travels, ages, np.full(len(rows), flight))
        parts.append([column[::stride].copy() for column in columns])
    inputs, targets, travels, ages, flights = map(np.concatenate, zip(*parts, strict=True))
    input_mean, target_mean = inputs.mean(axis=0), targets.mean(axis=0)
    overall = inputs - input_mean
    # Flights differ in trim and battery. What counts is how channels go together within one.
    for flight in np.unique(flights):
        for table in (inputs, targets):
            table[flights == flight] -= table[flights == flight].mean(axis=0)
    weights = _robust_weights(inputs, ages)
    gram, cross = (_moments(inputs, weights, table) for table in (inputs, targets))
    coefficients = _coefficients(units, gram, cross)
    ridge = _LEVERAGE_RIDGE * np.eye(len(gram))
    precision = np.linalg.inv(_moments(overall, weights, overall) + ridge)
    blocks = _own_covariances(units, precision)
    least = np.concatenate([np.full(len(units.size), _LEAST_TRAVEL), units.floor])
    travel = np.maximum(np.quantile(travels, _TRAVEL_QUANTILE, axis=0), least)
    predictor = Predictor(
        input_mean, target_mean, coefficients, precision, blocks, np.empty(0), travel
    )
    widths = np.sqrt(variances(units, predictor, overall, ages))[:, target_owners(units)]
    spread = np.quantile(np.abs(targets - inputs @ coefficients) / widths, 0.68, axis=0)
    return predictor._replace(spread=np.maximum(spread, _LEAST_SPREAD))
