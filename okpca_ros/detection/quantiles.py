"""Quantiles of tables with holes."""

import numpy as np

from okpca_ros.core.arrays import Array


def quantiles(table: Array, shares: list[float]) -> Array:
    """Of each column's known values, or NaN. np.nanquantile takes many times as long."""
    if not len(table):
        return np.full((len(shares), *table.shape[1:]), np.nan)
    ordered, last = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0) - 1
    places = np.multiply.outer(shares, np.maximum(last, 0))
    low, high = (
        np.take_along_axis(ordered, rounded(places).astype(int), 0)
        for rounded in (np.floor, np.ceil)
    )
    return low + (high - low) * (places % 1)
