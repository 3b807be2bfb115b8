"""The kinds of argument that machine code is made for."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np


class NeedsNumba(Exception):
    """This function, with these arguments, cannot run by itself."""


class ArrayKind(NamedTuple):
    letter: str  # of its dtype
    dimensions: int
    contiguous: bool


class TupleKind(NamedTuple):
    maker: type
    names: tuple[str, ...]
    members: tuple[Any, ...]


Kind: TypeAlias = "ArrayKind | TupleKind | str"
_SCALARS = {
    "bool": (bool, np.bool_),
    "int64": (int, np.signedinteger),
    "float64": (float,),
}


def kind_of(value: Any) -> Kind:
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "biuf" and value.dtype.isnative and value.flags.aligned:
            letter = np.dtype(value.dtype.str).char  # int64 goes by two
            return ArrayKind(letter, value.ndim, value.flags.c_contiguous)
    elif isinstance(value, tuple):
        return TupleKind(type(value), getattr(value, "_fields", ()), tuple(map(kind_of, value)))
    for name, classes in _SCALARS.items():
        if isinstance(value, classes):
            return name
    raise NeedsNumba(f"it is given a {type(value).__name__}")


def classes_in(value: Any) -> Iterator[type]:
    """Depth first, which is the order in which an entry point checks them."""
    yield type(value)
    for member in value if isinstance(value, tuple) else ():
        yield from classes_in(member)
