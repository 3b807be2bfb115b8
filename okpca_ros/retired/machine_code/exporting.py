"""A function that numba has compiled, as object code with an entry point for Python.

The entry point takes two tuples: the classes of the arguments with that of the error to raise, and
the arguments. It reads arrays through the layout that NumPy's C interface fixes, and releases the
GIL for the call.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.errors import NumbaError

from okpca_ros.retired.machine_code.loading import ObjectCode, can_link, llvm, target_machine
from okpca_ros.retired.machine_code.signatures import ArrayKind, Kind, NeedsNumba, TupleKind

_BYTE, _INT, _LONG, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_POINTER, _SIZE, _VOID = _BYTE.as_pointer(), cgutils.intp_t, ir.VoidType()
_WORD, _HEAD = np.dtype(np.intp).itemsize, object.__basicsize__
_CLASS = _HEAD - _WORD
_DATA, _DIMENSIONS, _SHAPE, _STRIDES, _, _DTYPE, _FLAGS = range(_HEAD, _HEAD + 7 * _WORD, _WORD)
_LETTER, _BYTE_ORDER = _HEAD + _WORD + 1, _HEAD + _WORD + 2
_CONTIGUOUS, _ALIGNED = 0x1, 0x100
_SWAPPED = ">" if np.little_endian else "<"


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, ArrayKind):
        layout = "C" if kind.contiguous else "A"
        return types.Array(from_dtype(np.dtype(kind.letter)), kind.dimensions, layout)
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types(list(map(_numba_type, kind.members)), kind.maker)
    return types.boolean if kind == "bool" else getattr(types, kind)


class _Entry:
    def __init__(self, name: str, compiled: Any, kinds: TupleKind) -> None:
        self._context = context = compiled.target_context
        self.module = context.create_module(name)
        function = ir.Function(self.module, ir.FunctionType(_POINTER, [_POINTER] * 2), name)
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        self._refusal = function.append_basic_block()
        self._classes, arguments = function.args
        self._places: Iterator[int] = count()

        self._check_class(arguments)
        values = self._members(arguments, kinds)
        with builder.if_then(cgutils.is_not_null(builder, self._call("PyErr_Occurred", _POINTER))):
            builder.ret(_POINTER(None))
        callee, signature = (
            context.declare_function(self.module, compiled.fndesc),
            compiled.signature,
        )
        thread = self._call("PyEval_SaveThread", _POINTER)
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, values
        )
        self._call("PyEval_RestoreThread", _VOID, thread)
        with builder.if_then(status.is_error):
            text = context.insert_const_string(self.module, f"{compiled.fndesc.qualname} failed")
            error = self._item(self._classes, next(self._places))
            self._call("PyErr_SetString", _VOID, error, text)
            builder.ret(_POINTER(None))
        builder.ret(self._boxed(result, signature.return_type))
        builder.position_at_end(self._refusal)
        builder.ret(self._constant("_Py_NotImplementedStruct"))

    def _call(self, name: str, result: Any, *values: Any) -> Any:
        signature = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.module, signature, name)
        return self._builder.call(function, values)

    def _constant(self, name: str) -> Any:
        value = self.module.globals.get(name) or ir.GlobalVariable(self.module, _BYTE, name)
        self._call("Py_IncRef", _VOID, value)
        return value

    def _read(self, base: Any, offset: int, kind: Any) -> Any:
        address = self._builder.gep(base, [_SIZE(offset)])
        return self._builder.load(self._builder.bitcast(address, kind.as_pointer()))

    def _require(self, left: Any, comparison: str, right: Any) -> None:
        onwards = self._builder.append_basic_block()
        holds = self._builder.icmp_unsigned(comparison, left, right)
        self._builder.cbranch(holds, onwards, self._refusal)
        self._builder.position_at_end(onwards)

    def _item(self, items: Any, place: int) -> Any:
        return self._call("PyTuple_GetItem", _POINTER, items, _SIZE(place))

    def _check_class(self, value: Any) -> None:
        expected = self._item(self._classes, next(self._places))
        self._require(self._read(value, _CLASS, _POINTER), "==", expected)

    def _members(self, items: Any, kind: TupleKind) -> list[Any]:
        self._require(self._call("PyTuple_Size", _SIZE, items), "==", _SIZE(len(kind.members)))
        return [self._unboxed(self._item(items, i), each) for i, each in enumerate(kind.members)]

    def _unboxed(self, value: Any, kind: Kind) -> Any:
        self._check_class(value)
        if isinstance(kind, ArrayKind):
            return self._array(value, kind)
        if isinstance(kind, TupleKind):
            members = self._members(value, kind)
            return self._context.make_tuple(self._builder, _numba_type(kind), members)
        if kind == "bool":
            return cgutils.as_bool_bit(self._builder, self._call("PyObject_IsTrue", _INT, value))
        if kind == "int64":
            return self._call("PyLong_AsLongLong", _LONG, value)
        return self._call("PyFloat_AsDouble", _DOUBLE, value)

    def _array(self, value: Any, kind: ArrayKind) -> Any:
        builder, dtype = self._builder, self._read(value, _DTYPE, _POINTER)
        flags = builder.and_(self._read(value, _FLAGS, _INT), _INT(_ALIGNED | _CONTIGUOUS))
        self._require(flags, "==", _INT(_ALIGNED | _CONTIGUOUS * kind.contiguous))
        self._require(self._read(value, _DIMENSIONS, _INT), "==", _INT(kind.dimensions))
        letter = self._read(dtype, _LETTER, _BYTE)
        for alias in np.typecodes["AllInteger"]:
            if np.dtype(alias) == kind.letter and np.dtype(alias).char != kind.letter:
                is_alias = builder.icmp_signed("==", letter, _BYTE(ord(alias)))
                letter = builder.select(is_alias, _BYTE(ord(kind.letter)), letter)
        self._require(letter, "==", _BYTE(ord(kind.letter)))
        self._require(self._read(dtype, _BYTE_ORDER, _BYTE), "!=", _BYTE(ord(_SWAPPED)))
        shape, strides = (
            [self._read(sizes, axis * _WORD, _SIZE) for axis in range(kind.dimensions)]
            for sizes in (self._read(value, place, _POINTER) for place in (_SHAPE, _STRIDES))
        )
        array = self._context.make_array(_numba_type(kind))(self._context, builder)
        data, size = self._read(value, _DATA, array.data.type), np.dtype(kind.letter).itemsize
        self._context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    def _boxed(self, value: Any, kind: Any) -> Any:
        def cast(wanted: Any) -> Any:
            return self._context.cast(self._builder, value, kind, wanted)

        if kind == types.none:
            return self._constant("_Py_NoneStruct")
        if isinstance(kind, types.Boolean):
            return self._call("PyBool_FromLong", _POINTER, cast(types.long_))
        if isinstance(kind, types.Integer) and kind.signed:
            return self._call("PyLong_FromLongLong", _POINTER, cast(types.int64))
        if isinstance(kind, types.Float):
            return self._call("PyFloat_FromDouble", _POINTER, cast(types.float64))
        if not isinstance(kind, (types.Tuple, types.UniTuple)):
            raise NeedsNumba(f"it gives a {kind}")
        items = self._call("PyTuple_New", _POINTER, _SIZE(len(kind)))
        for place, member in enumerate(kind):
            item = self._boxed(self._builder.extract_value(value, place), member)
            self._call("PyTuple_SetItem", _INT, items, _SIZE(place), item)
        return items


def linked_module(dispatcher: Any, kinds: TupleKind, entry: str) -> Any:
    """All that the entry point needs, in one LLVM module that shows nothing else."""
    signature = tuple(map(_numba_type, kinds.members))
    try:
        dispatcher.compile(signature)
    except (NumbaError, RuntimeError) as error:  # as when it allocates
        raise NeedsNumba(str(error)) from error
    compiled = dispatcher.overloads[signature]
    if compiled.library.has_dynamic_globals:
        raise NeedsNumba("it holds addresses of this process")
    module = llvm().parse_assembly(str(_Entry(entry, compiled, kinds).module))
    module.link_in(llvm().parse_assembly(compiled.library.get_llvm_str()))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    module.verify()
    return module


def export(dispatcher: Any, kinds: TupleKind, entry: str) -> ObjectCode:
    module = linked_module(dispatcher, kinds, entry)
    names = (
        each.name for each in (*module.functions, *module.global_variables) if each.is_declaration
    )
    imports = tuple(name for name in names if not name.startswith("llvm."))
    code = ObjectCode(entry, imports, target_machine().emit_object(module))
    if not can_link(code):
        raise NeedsNumba(f"it calls one of numba's own among {', '.join(imports)}")
    return code
