"""What every kind of model records of its training."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from okpca_ros import __version__
from okpca_ros.core.arrays import Array
from okpca_ros.detection.quantiles import quantiles
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.signals.samples import Bins

Progress = Callable[[int, int], None]  # steps done, steps in all


def base_provenance(names: list[str], settings: TrainingSettings) -> dict[str, Any]:
    chosen = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(settings).items()}
    return {"okpca_ros": __version__, "recordings": names, "settings": chosen}


def healthy_bands(values: Array) -> Array:
    """Where 99 % of each column's known values lie."""
    return np.nan_to_num(quantiles(values[:: -(-len(values) // 100_000)], [0.005, 0.995]).T)


def sample_extremes(segments: list[Bins], rough_channels: tuple[int, ...]) -> Array:
    """Single samples reach further than the means of their bins, by about their roughness."""
    lows, highs = [], []
    for bins in segments:
        reach = np.zeros_like(bins.levels)
        reach[:, list(rough_channels)] = 2 * np.nan_to_num(bins.roughness)
        lows.append(np.fmin.reduce(bins.levels - reach))
        highs.append(np.fmax.reduce(bins.levels + reach))
    return np.nan_to_num(np.column_stack([np.fmin.reduce(lows), np.fmax.reduce(highs)]))
