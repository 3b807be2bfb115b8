"""The operations of simd.py for compiled code to import, which does not load numba."""

from okpca_ros.core.jit import Intrinsic
from okpca_ros.core.processor import vector_lanes

LANES = vector_lanes()
add, clamp, exp2, load, multiply, multiply_add, spread, store, subtract = (
    Intrinsic("okpca_ros.core.simd", name)
    for name in "add clamp exp2 load multiply multiply_add spread store subtract".split()  # noqa: SIM905
)
