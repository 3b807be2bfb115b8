"""A vector of float64 lanes for numba, which cannot vectorise exp or block registers itself.

It uses numba.extending and llvmlite's IR builder, with only LLVM's target-independent operations,
which become NEON, AVX or scalars. The same sums as plain loops take a third longer.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from okpca_ros.core.processor import vector_lanes

LANES = vector_lanes()
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_ROUNDER = 1.5 * 2.0**52  # Adding this leaves the nearest integer in the low bits.
_LEAST_EXPONENT = -900.0  # Clear of the subnormal numbers, which are slow.

# 2**f on [-1/2, 1/2] by Chebyshev interpolation of degree 9: relative error 2e-14.
_NODES = np.cos(math.pi * (np.arange(10) + 0.5) / 10) / 2
_POLYNOMIAL = np.linalg.solve(np.vander(_NODES), 2.0**_NODES).tolist()


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_lanes = Lanes()


def _constant(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * LANES)


def _multiply_add(builder: Any, *terms: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    function = builder.module.declare_intrinsic(f"llvm.fmuladd.v{LANES}f64", fnty=signature)
    return builder.call(function, terms)


def _is_flat(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the lanes at a flat index of a contiguous array, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_lanes(array, types.intp), generate) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(array, types.intp, _lanes), generate) if _is_flat(array) else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """Copy one number into every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        index = ir.IntType(32)
        empty = ir.Constant(_FLOATS, ir.Undefined)
        first = builder.insert_element(empty, arguments[0], index(0))
        return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, LANES), None))

    return _lanes(types.float64), generate


@intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda _c, builder, _s, terms: builder.fadd(*terms)


@intrinsic
def subtract(_: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda _c, builder, _s, terms: builder.fsub(*terms)


@intrinsic
def multiply(_: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda _c, builder, _s, terms: builder.fmul(*terms)


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    return _lanes(_lanes, _lanes, _lanes), lambda _c, b, _s, terms: _multiply_add(b, *terms)


@intrinsic
def clamp(_: Any, exponent: Any) -> Any:
    """Raise an exponent to the least that exp2 takes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        least = _constant(_LEAST_EXPONENT)
        return builder.select(builder.fcmp_ordered("<", arguments[0], least), least, arguments[0])

    return _lanes(_lanes), generate


@intrinsic
def exp2(_: Any, exponent: Any) -> Any:
    """2**exponent within +-900: a polynomial for the fraction, the exponent bits for the rest."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        rounded = builder.fadd(arguments[0], _constant(_ROUNDER))
        fraction = builder.fsub(arguments[0], builder.fsub(rounded, _constant(_ROUNDER)))
        power = _constant(_POLYNOMIAL[0])
        for coefficient in _POLYNOMIAL[1:]:
            power = _multiply_add(builder, power, fraction, _constant(coefficient))
        whole = builder.shl(
            builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES)
        )
        return builder.bitcast(builder.add(builder.bitcast(power, _INTEGERS), whole), _FLOATS)

    return _lanes(_lanes), generate
