"""Measures that the indicators of several parts take."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.readings import Signal


def level(signal: Signal) -> Array:
    return signal.level


def roughness(signal: Signal) -> Array:
    """NaN where a sample is merely repeated, which tells nothing of vibration."""
    table = signal.roughness
    return table * (table / table)


def total(table: Array) -> Array:
    return np.add.reduce(table, axis=1, keepdims=True)


def mean_level(signal: Signal) -> Array:
    table = signal.level
    return total(table) / table.shape[1]


def share(motors: Signal) -> Array:
    """Each one over the mean of the others."""
    table = motors.level
    return table * (table.shape[1] - 1) / (total(table) - table)


def stuck(signal: Signal) -> Array:
    return 1 - np.sign(signal.roughness)


def tilt(angles: Signal) -> Array:
    return np.arccos(np.multiply.reduce(np.cos(angles.level), axis=1, keepdims=True))
