"""Functions that numba compiles where it can, and that run as plain Python where it cannot.

numba is imported at the first call of such a function, as that takes most of a second.
"""

import atexit
import inspect
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial, update_wrapper
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from okpca_ros.core.cache_entry import CacheEntry, entry_name
from okpca_ros.core.fingerprint import fingerprint_of, names_in
from okpca_ros.core.processor import forget_requirements
from okpca_ros.errors import one_line

if TYPE_CHECKING:
    from okpca_ros.core.background import Worker

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILED: bool  # whether numba can be used; asking loads it

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_log = logging.getLogger(__name__)
_lock = threading.RLock()
_variants: list["_Variant"] = []
_worker: "Worker | None" = None
_interpreting = False


class _Unusable(Exception):
    """Why numba cannot be used."""


@cache
def _numba_or_cause() -> Any:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "NUMBA_DISABLE_JIT is set"
    forget_requirements()
    try:
        import numba
    except Exception as error:  # One built for another NumPy raises SystemError, among others.
        return one_line(error)
    return "NUMBA_DISABLE_JIT is set" if getattr(numba.config, "DISABLE_JIT", False) else numba


def _numba() -> Any:
    if isinstance(found := _numba_or_cause(), str):
        raise _Unusable(found)
    return found


@cache
def _warn(cause: str, remedy: str = "install a numba that suits your NumPy") -> None:
    _log.warning(
        "numba cannot be used (%s): taking the slower NumPy path, which gives the same scores; %s",
        cause,
        remedy,
    )


def __getattr__(name: str) -> Any:
    if name != "COMPILED":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return not isinstance(_numba_or_cause(), str)


class Intrinsic(NamedTuple):
    """Stands for a name in a module that imports numba, until there is something to compile."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} is for compiled code only")

    def source(self) -> bytes:
        return Path(getattr(find_spec(self.module), "origin", "")).read_bytes()


def _kinds(values: tuple[Any, ...]) -> Hashable:
    """Tells apart the arguments that need other code, far more quickly than numba.typeof."""
    kinds: list[Any] = []
    for value in values:
        kind = type(value)
        kinds.append(kind)
        if kind is np.ndarray:
            flags = value.flags
            layout = flags.carray or (flags.c_contiguous, flags.f_contiguous, flags.writeable)
            kinds += value.dtype, value.ndim, layout
        elif isinstance(value, tuple):
            kinds.append(_kinds(value))
        elif kind is np.void:
            kinds.append(value.dtype)
    return tuple(kinds)


def _field_names(value: Any) -> object:
    if not isinstance(value, tuple):
        return None
    return type(value).__module__, getattr(value, "_fields", ()), list(map(_field_names, value))


@dataclass
class _Variant:
    """A function for one signature."""

    run: Callable[..., Any]
    pending: bool = False  # Its twin runs while it is being compiled.


class Compiled:
    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.py_func = self.twin = function
        self._argument_count = function.__code__.co_argcount
        self._by_kinds: dict[Hashable, _Variant] = {}
        self._by_name: dict[str, _Variant] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._argument_count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        if _interpreting:
            return self.interpret(*arguments)
        kinds = _kinds(arguments)
        if not (variant := self._by_kinds.get(kinds)):
            with _lock:
                variant = self._by_kinds[kinds] = self._variant(arguments)
        return variant.run(*arguments)

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)

    def interpret(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # Machine code is as silent.
            return self._plain(*arguments)

    def _variant(self, arguments: tuple[Any, ...]) -> _Variant:
        try:
            signature = tuple(map(_numba().typeof, arguments))
            name = self._entry_name(f"{signature} {_field_names(arguments)}")
            if name not in self._by_name:
                self._by_name[name] = self._start(name, signature)
                _variants.append(self._by_name[name])
            return self._by_name[name]
        except (_Unusable, SystemError, AttributeError, ImportError) as cause:
            _warn(one_line(cause))  # A numba that does not suit NumPy may fail this late.
            return _Variant(self.interpret)

    def _entry_name(self, arguments: str) -> str:
        version = self.fingerprint, _OPTIONS, _numba().__version__, np.__version__
        return entry_name(self.py_func, arguments, version)

    def _start(self, name: str, signature: Any) -> _Variant:
        if not _worker or self._is_cached(name):
            return _Variant(self._compile(name, signature))
        variant = _Variant(self.interpret, pending=True)
        _worker.submit(
            partial(_fill_cache, self, self.fingerprint, name, signature),
            partial(self._receive, variant, name, signature),
        )
        return variant

    def _caching(self, name: str) -> tuple[Any, CacheEntry]:
        try:
            dispatcher = self.to_numba(name, cache=True)
        except RuntimeError as error:
            raise OSError("no folder for the cache is writable") from error
        return dispatcher, CacheEntry(dispatcher.stats.cache_path, name)

    def _is_cached(self, name: str) -> bool:
        try:
            return self._caching(name)[1].is_whole()
        except OSError:
            _use_temporary_cache()
            return False

    def _compile(self, name: str, signature: Any) -> Any:
        """Load from the cache, or compile into it. With no cache, compile for this process."""
        dispatcher = None
        with suppress(OSError):  # The cache may be read-only, or its disk full.
            dispatcher, entry = self._caching(name)
            if not (whole := entry.is_whole()):
                entry.clear()
            dispatcher.compile(signature)
            if not whole:
                entry.seal()
        if not (dispatcher and dispatcher.signatures):
            dispatcher = self.to_numba(name)
            dispatcher.compile(signature)
        return dispatcher

    def _receive(self, variant: _Variant, name: str, signature: Any, error: Any) -> None:
        """Load what the other process has compiled. This runs on the worker's thread."""
        try:
            if error:
                _warn(str(error), "restart to try again")
            elif self._is_cached(name):
                variant.run = self._compile(name, signature)
            else:
                _warn("its cache cannot be written", "set NUMBA_CACHE_DIR to a writable folder")
        except Exception as cause:  # The thread has other functions to receive.
            _warn(one_line(cause))
        variant.pending = False

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(self.py_func)

    def to_numba(self, name: str, callees: str = "_callee", **options: Any) -> Any:
        """A new dispatcher. numba names its symbols and its cache files after `name`."""
        function = self._calling(self.py_func, callees)
        function.__qualname__ = name
        return _numba().njit(**_OPTIONS, **options)(function)

    def _calling(self, function: Any, form: str) -> Any:
        """A copy of the function, which calls that form of each compiled function."""
        known = dict(function.__globals__)
        for name in names_in(function.__code__):
            if isinstance(value := known.get(name), Compiled) and value is not self:
                known[name] = getattr(value, form)
            elif isinstance(value, Intrinsic) and form != "_plain":
                known[name] = getattr(import_module(value.module), value.name)
        parts = (function.__name__, function.__defaults__, function.__closure__)
        return FunctionType(function.__code__, known, *parts)

    @cached_property
    def _plain(self) -> Any:
        return self._calling(self.twin, "_plain")

    @cached_property
    def _callee(self) -> Any:
        """For compiled callers. It needs no cache, as its code goes into theirs."""
        return self.to_numba(f"{self.py_func.__name__}_{self.fingerprint}")

    @property
    def _numba_type_(self) -> Any:
        """Lets any function of numba's call this one."""
        return _numba().typeof(self._callee)

    @cached_property
    def bare(self) -> Any:
        """Retired: see retired/machine_code."""
        return import_module("okpca_ros.retired.machine_code.building").bare(self)

    def build(self, kinds: Any) -> Any:
        """Retired: see retired/machine_code."""
        return import_module("okpca_ros.retired.machine_code.building").build(self, kinds)


def _fill_cache(function: Compiled, fingerprint: str, name: str, signature: Any) -> None:
    if function.fingerprint != fingerprint:
        raise _Unusable("the source has changed since the start")
    function._compile(name, signature)


@cache
def _use_temporary_cache() -> None:
    """The compiling process hands its code over through the cache, so there has to be one."""
    with suppress(OSError):
        folder = tempfile.mkdtemp(prefix="okpca_numba_")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = _numba().config.CACHE_DIR = folder


def compiled(function: Function) -> Function:
    """Compile on first use. The result releases the GIL, so plain threads run it in parallel."""
    return cast(Function, Compiled(function))


def twin_of(original: Callable[..., Any]) -> Callable[[Function], Function]:
    """Name the NumPy code that runs in place of a compiled function's own loops."""

    def register(twin: Function) -> Function:
        cast(Compiled, original).twin = twin
        return twin

    return register


def compile_in_background() -> None:
    """From now on, never wait for the compiler: interpret a function until its code is ready."""
    from okpca_ros.core.background import Worker

    global _worker
    _worker = _worker or Worker()


def compiling() -> bool:
    return any(variant.pending for variant in _variants)


def signature_count() -> int:
    """How many signatures this process has compiled, loaded or asked for in the background."""
    return len(_variants)


@contextmanager
def interpreted() -> Iterator[None]:
    """Take the NumPy path throughout, to compare with."""
    global _interpreting
    before, _interpreting = _interpreting, True
    try:
        yield
    finally:
        _interpreting = before
