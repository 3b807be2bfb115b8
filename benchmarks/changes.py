"""Faults that are written into a column of a healthy flight. No controller answers them."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.counting import Table
from okpca_ros.core.arrays import Array

Change = Callable[[Array, Array], Array]  # takes the values and their times, from the onset on


def times_of(flight: Table) -> Array:
    return next(iter(flight.values()))


def apply(flight: Table, column: str, change: Change, onset: float) -> Table:
    times, values = times_of(flight), flight[column].copy()
    after = times >= onset
    values[after] = change(values[after], times[after] - onset)
    return flight | {column: values}


def offset(size: float) -> Change:
    return lambda values, _: values + size


def gain(factor: float) -> Change:
    return lambda values, _: values * factor


def noise(size: float) -> Change:
    return lambda values, _: values + np.random.default_rng(0).normal(0, size, len(values))


def stuck(values: Array, _: Array) -> Array:
    return np.full_like(values, values[0])


def wobble(size: float, hertz: float) -> Change:
    return lambda values, times: values + size * np.sin(2 * np.pi * hertz * times)


def _mean_of_a_second(values: Array, times: Array) -> Array:
    return uniform_filter1d(values, max(round(len(times) / times[-1]), 3))


def rougher(factor: float) -> Change:
    """Adds the white noise that makes the second differences so many times as large."""
    random = np.random.default_rng(0)

    def change(values: Array, times: Array) -> Array:
        roughness = _mean_of_a_second(np.pad(np.abs(np.diff(values, 2)), 1, "edge"), times)
        unit_noise = random.normal(0, np.sqrt(np.pi / 12), len(values))  # whose roughness is 1
        return values + np.sqrt(factor**2 - 1) * roughness * unit_noise

    return change


def swinging(factor: float) -> Change:
    """Multiplies all that is quicker than a second."""
    return lambda values, times: values + (factor - 1) * (values - _mean_of_a_second(values, times))
