"""Array types."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"


def as_compiled_type(values: Any, dtype: type) -> Array:
    """Contiguous, aligned and writable: numba would compile anew for any other kind of array."""
    array: Array = np.asarray(values, dtype, "C")
    return array if array.flags.carray else array.copy()


def as_floats(values: Any) -> Array:
    return as_compiled_type(values, np.float64)
