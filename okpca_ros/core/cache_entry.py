"""One signature's files in numba's cache, and a checksum that says that they are whole.

numba names the files after the function. Each signature is compiled under a name of its own, so
that processes which fill the cache at once never number different code alike.
"""

import os
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from okpca_ros.core.fingerprint import digest
from okpca_ros.core.processor import processor

_NUMBA_FILES = (".nbi", ".nbc")


def entry_name(function: Any, arguments: str, version: object) -> str:
    """The function, the place of this signature, and the version of what is in that place."""
    stamp = None
    with suppress(OSError):  # numba drops its entries when the source file changes.
        status = os.stat(function.__code__.co_filename)
        stamp = status.st_mtime, status.st_size
    place = digest(function.__qualname__, arguments, processor(), sys.implementation.cache_tag)
    return f"{function.__name__.strip('<>')}_{place}_{digest(version, stamp)}"


class CacheEntry:
    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name
        self._seal = self._folder / f"{name}.sha256"

    def is_whole(self) -> bool:
        """A power cut may leave half a file, and that must never be run."""
        try:
            return self._seal.read_bytes() == self._checksum()
        except OSError:
            return False

    def clear(self) -> None:
        """Remove its files, and those of earlier versions."""
        for file in self._folder.glob(f"*{self._name.rpartition('_')[0]}_*"):
            if file.suffix in (*_NUMBA_FILES, self._seal.suffix):
                file.unlink(missing_ok=True)

    def seal(self) -> None:
        self._seal.write_bytes(self._checksum())

    def _checksum(self) -> bytes:
        found = self._folder.glob(f"*{self._name}*")
        files = sorted(file for file in found if file.suffix in _NUMBA_FILES)
        if not files:
            raise FileNotFoundError(f"{self._folder} has no {self._name}")
        return sha256(b"".join(file.read_bytes() for file in files)).hexdigest().encode()
