"""Take out of the training data what no sensor could have meant."""

from dataclasses import replace

import numpy as np

from okpca_ros.detection.quantiles import quantiles
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs

_ABSURD = 100.0  # from a channel's middle, in widths of the range that holds 98 % of it


def without_absurd_values(recordings: list[Bins], inputs: Inputs) -> tuple[list[Bins], int]:
    """They become NaN. Also gives the number of bins in flight that had one."""
    stride = -(-max(1, sum(map(len, recordings))) // 20_000)
    flown = [bins.levels[::stride][bins.open[::stride]] for bins in recordings if len(bins)]
    if not sum(map(len, flown)):
        return recordings, 0
    low, middle, high = quantiles(np.concatenate(flown), [0.01, 0.5, 0.99])
    widths = np.where(high - low > 1e-9 * np.maximum(np.abs(middle), 1e-3), high - low, np.inf)
    screened, count, rough = [], 0, list(inputs.rough_channels)
    for bins in recordings:
        if len(bins) and (bad := (np.abs(bins.levels - middle) > _ABSURD * widths)).any():
            count += int((bad.any(axis=1) & bins.open).sum())
            near = (bad | np.roll(bad, 1, axis=0) | np.roll(bad, -1, axis=0))[:, rough]
            roughness = np.where(near, np.nan, bins.roughness)
            bins = replace(bins, levels=np.where(bad, np.nan, bins.levels), roughness=roughness)
        screened.append(bins)
    return screened, count
