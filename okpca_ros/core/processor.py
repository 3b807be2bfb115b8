"""The processor that numba compiles for, found without importing numba."""

import os
import sys
from contextlib import suppress
from functools import cache


def forget_requirements() -> None:
    # colcon's scripts set this. Humble's numba imports pkg_resources, which then looks for all our
    # dependencies, and fails on any whose folder spells its name another way (backports.zstd).
    getattr(sys.modules.get("__main__"), "__dict__", {}).pop("__requires__", None)


@cache
def processor() -> tuple[str, str]:
    """Its name and features, or those that numba's variables ask for."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    forget_requirements()
    with suppress(Exception):  # llvmlite may be broken, and some systems do not tell.
        from llvmlite import binding

        name = name or binding.get_host_cpu_name()
        if features is None and name != "generic":
            features = binding.get_host_cpu_features().flatten()
    return name or "", features or ""


def vector_lanes() -> int:
    """Four registers of float64. Fewer leave the processor waiting, and more spill."""
    present = processor()[1].split(",")
    return 4 * (8 if "+avx512f" in present else 4 if "+avx" in present else 2)
