"""The one scorer: a centre and principal components, as weighted kernels at support points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from okpca_ros.core import kernels
from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.core.trajectory import Runs


def moving_mean(values: Array, length: int) -> Array:
    """The mean of each stretch of `length` rows.

    Each is summed afresh: a running sum would carry the rounding of one huge value onwards.
    """
    if length == 1:
        return values
    if length == len(values):
        return np.add.reduce(values, keepdims=True) / length
    values = as_floats(values)
    shape = (len(values) - length + 1, length, values.shape[1])
    windows = np.ndarray(shape, np.float64, values, 0, (8 * shape[2], 8 * shape[2], 8))
    return np.add.reduce(windows, axis=1) / length


@dataclass(frozen=True)
class Subspace:
    width: float
    support: Array  # (m, d)
    coefficients: Array  # (m, 1 + components): the centre, then each orthonormal component
    centre_products: Array  # (1 + components,): the centre's inner product with each of those

    @property
    def n_components(self) -> int:
        return int(self.coefficients.shape[1]) - 1

    @cached_property
    def _support(self) -> kernels.Support:
        return kernels.Support(self.support, self.width)

    def transform(self, runs: Runs) -> Array:
        products = kernels.project(runs, self._support, self.coefficients)
        return (products - self.centre_products)[:, 1:]

    def reconstruction_error(self, runs: Runs) -> Array:
        products = kernels.project(runs, self._support, self.coefficients)
        return self._error(kernels.squared_norms(runs, self.width), products)

    def point_products(self, points: Array) -> Array:
        """The inner products of each point's kernel with the centre and the components."""
        return kernels.kernel_matrix(points, self._support) @ self.coefficients

    def sliding_error(self, points: Array, length: int, products: "Array | None" = None) -> Array:
        """R for each window of evenly spaced points, taken as a run one unit of time long."""
        products = self.point_products(points) if products is None else products
        norms = kernels.window_norms(as_floats(points), length, self.width)
        return self._error(norms, moving_mean(products, length))

    def _error(self, squared_norms: Array, products: Array) -> Array:
        from_centre = squared_norms - 2 * products[:, 0] + self.centre_products[0]
        components = (products - self.centre_products)[:, 1:]
        return np.maximum(from_centre - (components**2).sum(axis=1), 0.0)
