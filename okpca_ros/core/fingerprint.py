"""What goes into a function's machine code.

numba checks only the function's own source file. It misses a change to a callee or a constant in
another file, and to the order of a named tuple's fields.
"""

from enum import Enum, EnumMeta
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:16]


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that the code uses."""
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in names_in(each))]


def fingerprint_of(function: Any) -> str:
    """Of its code, and of all the constants and functions that it uses."""
    return digest(_essence(function, [], set()))


def _essence(value: Any, names: list[str], seen: set[FunctionType]) -> object:
    """What of a value goes into the machine code of a function that uses these names."""
    if isinstance(value, ModuleType):
        if value.__name__ in ("math", "numpy"):
            return value.__name__
        members = vars(value)
        return [(name, _essence(members[name], [], seen)) for name in names if name in members]
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        if value in seen:
            return value.__qualname__
        seen.add(value)
        names, known = names_in(value.__code__), value.__globals__
        used = [known[name] for name in names if name in known]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        return _essence((value.__code__, value.__defaults__, *used), names, seen)
    if isinstance(value, CodeType):
        parts = (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        return _essence(parts, names, seen)
    if hasattr(type(value), "source"):  # An intrinsic stands for code that is not loaded yet.
        return value, value.source()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_essence(each, names, seen) for each in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, EnumMeta):
        return list(value)
    if isinstance(value, type):
        return value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    if isinstance(value, (int, float, complex, str, bytes, Enum, np.generic, np.dtype)):
        return value
    return getattr(value, "__name__", type(value).__name__)
