"""Array types."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"


def as_floats(values: Any) -> Array:
    """Give the one array type that the compiled routines are built for."""
    return np.require(values, np.float64, ["C", "W", "A"])
