"""Object code to a function that Python can call."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from okpca_ros.core.processor import forget_requirements as forget_requirements
from okpca_ros.core.processor import processor as processor
from okpca_ros.core.processor import vector_lanes as vector_lanes

_TAKES_A_TUPLE = 1  # METH_VARARGS
_lock = threading.Lock()


class ObjectCode(NamedTuple):
    entry: str  # the symbol to call, or '' for a function that needs numba
    imports: tuple[str, ...] = ()  # from Python and the C library
    data: bytes = b""


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_new_function = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.POINTER(_MethodDef), ctypes.py_object, ctypes.c_void_p
)(("PyCFunction_NewEx", ctypes.pythonapi))
_methods: dict[str, _MethodDef] = {}


@cache
def llvm() -> Any:
    """llvmlite's binding, or None where it does not load."""
    forget_requirements()
    try:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
    except Exception:
        return None
    return binding


def target_machine() -> Any:
    target, (name, features) = llvm().Target.from_triple(llvm().get_process_triple()), processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


def can_link(code: ObjectCode) -> bool:
    """LLVM would end the process over a symbol that it cannot find."""
    return bool(code.entry) and all(hasattr(ctypes.pythonapi, name) for name in code.imports)


@cache
def _engine() -> Any:
    return llvm().create_mcjit_compiler(llvm().parse_assembly(""), target_machine())


def load(code: ObjectCode, classes: tuple[type, ...]) -> Callable[..., Any]:
    """The function gives NotImplemented for arguments of other classes or kinds."""
    with _lock:
        if code.entry not in _methods:
            engine = _engine()
            engine.add_object_file(llvm().ObjectFileRef.from_data(code.data))
            engine.finalize_object()
            address = engine.get_function_address(code.entry)
            _methods[code.entry] = _MethodDef(b"compiled", address, _TAKES_A_TUPLE, None)
            # Python reads this until the function is freed, which at exit may be after this module.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(_methods[code.entry]))
    return _new_function(_methods[code.entry], (*classes, RuntimeError), None)
