"""Object code on disk: one file for each function, kind of arguments and processor."""

import marshal
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib.util import source_hash
from pathlib import Path

from okpca_ros.retired.machine_code.loading import ObjectCode, llvm, processor
from okpca_ros.retired.machine_code.signatures import TupleKind

_HERE = Path(__file__).parent
_DIGEST_SIZE = 8


def digest(*parts: object) -> str:
    return source_hash(repr(parts).encode()).hex()


@cache
def file_digest(path: Path) -> str:
    return source_hash(path.read_bytes()).hex()


def _folders() -> list[Path]:
    """Where numba would look, in the same order."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "okpca_ros")]
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_HERE / "__pycache__", Path(caches, "okpca_ros")]


class Slot:
    """An edit to the function's code changes `entry`, and so empties the slot."""

    def __init__(self, name: str, fingerprint: str, kinds: TupleKind) -> None:
        place = digest(name, kinds, processor(), sys.implementation.cache_tag)
        self._file = f"{name.rpartition('.')[2]}-{place}.code"
        tools = llvm().llvm_version_info, file_digest(_HERE / "exporting.py")
        self.entry = f"okpca_{digest(place, fingerprint, tools)}"

    def read(self) -> ObjectCode | None:
        for folder in _folders():
            with suppress(OSError):
                content = (folder / self._file).read_bytes()
                # A power cut may leave half a file, and that must never be run.
                if content[:_DIGEST_SIZE] == self._seal(content[_DIGEST_SIZE:]):
                    return ObjectCode(*marshal.loads(content[_DIGEST_SIZE:]))
        return None

    def write(self, code: ObjectCode) -> None:
        """Where no folder is writable, each process compiles for itself."""
        content = marshal.dumps(tuple(code))
        for folder in _folders():
            draft = folder / f"{self._file}.{os.getpid()}.{threading.get_ident()}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(content) + content)
                draft.replace(folder / self._file)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _seal(self, content: bytes) -> bytes:
        return source_hash(self.entry.encode() + content)
