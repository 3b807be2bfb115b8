"""Bins to standardised features: each channel's level, then its log roughness."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.samples import Bins

_CONSTANT = 1e-9  # of a channel's size: the rest is rounding
_CONSTANT_SCALE = 0.01  # of its size: how far a constant channel may move unnoticed
_FLOOR_SHARE = 0.1  # of the usual roughness, so that a moment of stillness has a finite log


@dataclass(frozen=True)
class Features:
    floor: Array
    mean: Array
    scale: Array
    idle: Array  # 1 for a feature that was constant in training

    def __call__(self, bins: Bins) -> Array:
        return (_unscaled(bins, self.floor) - self.mean) / self.scale


def _unscaled(bins: Bins, floor: Array) -> Array:
    return np.concatenate([bins.levels, np.log(bins.roughness + floor)], axis=1)


def fit_features(bins: Bins, rough_channels: tuple[int, ...]) -> Features:
    sizes = np.abs(bins.levels).max(axis=0)
    constant = bins.levels.std(axis=0) <= _CONSTANT * np.where(sizes > _CONSTANT, sizes, 1.0)
    slack = _CONSTANT_SCALE * np.maximum(sizes, 1.0)
    rough = list(rough_channels)
    usual = _FLOOR_SHARE * bins.roughness.mean(axis=0)
    floor = np.where(constant[rough] | (usual <= 0), slack[rough], usual)
    table = _unscaled(bins, floor)
    spread = table.std(axis=0)
    idle = np.concatenate([constant, spread[len(sizes) :] < 1e-6])
    scale = np.where(idle, np.concatenate([slack, np.ones(len(rough))]), spread)
    return Features(floor, table.mean(axis=0), scale, idle.astype(float))
