"""The methods of `Compiled` that only this loader needs."""

from typing import TYPE_CHECKING, Any

from okpca_ros.retired.machine_code.cache import Slot
from okpca_ros.retired.machine_code.loading import ObjectCode
from okpca_ros.retired.machine_code.signatures import TupleKind

if TYPE_CHECKING:
    from okpca_ros.core.jit import Compiled

_BARE = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def bare(function: "Compiled") -> Any:
    """numba's dispatcher for code that needs none of numba's runtime."""
    return function.to_numba(f"{function.py_func.__qualname__}_bare", callees="bare", **_BARE)


def build(function: "Compiled", kinds: TupleKind) -> ObjectCode:
    """Compile, and keep the result for other processes."""
    name = f"{function.py_func.__module__}.{function.py_func.__qualname__}"
    dispatcher, slot = function.bare, Slot(name, function.fingerprint, kinds)
    try:
        from okpca_ros.retired.machine_code.exporting import export

        code = export(dispatcher, kinds, slot.entry)
    except (MemoryError, OSError):
        raise
    except Exception:  # Besides NeedsNumba, a later numba may have other insides.
        code = ObjectCode("")
    slot.write(code)
    return code
