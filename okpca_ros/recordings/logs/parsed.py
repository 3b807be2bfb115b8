"""Keeps what was made of the latest logs, since training opens each more than once."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Result = TypeVar("Result")
_MOST_BYTES = 32 << 20  # of the files; their tables take a few times as much
_kept: dict[tuple[Callable[[bytes], Any], bytes], Any] = {}  # the oldest first
_lock = threading.Lock()


def parsed(data: bytes, parse: Callable[[bytes], Result]) -> Result:
    """`parse(data)`, which the caller must not change. The key is the content, so none is stale."""
    if len(data) > _MOST_BYTES:
        return parse(data)
    with _lock:
        result = _kept.pop((parse, data), None)
    if result is None:
        result = parse(data)
    with _lock:
        _kept[parse, data] = result
        while sum(len(content) for _, content in _kept) > _MOST_BYTES:
            del _kept[next(iter(_kept))]
    return cast(Result, result)
