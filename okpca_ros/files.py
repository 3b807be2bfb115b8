"""Finding the package's data, and reading and writing users' files with care."""

import codecs
import os
import re
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from okpca_ros.errors import OkpcaError, one_line

SHIPPED_MODEL = "models/simulator.npz"
# The controller makes up for a weak motor, so only the motor commands show it.
SHIPPED_MOTOR_MODEL = "models/simulator_motors.npz"
# What stands near the start of our own files.
MODEL_MARK, REPORT_MARK = b"card.npy", b'content="okpca_ros"'
GZIP_MAGIC = b"\x1f\x8b"


def shared_file(relative: str) -> Path:
    """A file of config/, launch/ or models/, from a checkout, pip's install or colcon's."""
    package = Path(__file__).resolve().parent
    prefixes = [*package.parents, Path(sys.prefix), Path(site.getuserbase())]
    for folder in (package.parent, *(prefix / "share" / "okpca_ros" for prefix in prefixes)):
        if (folder / "package.xml").is_file() and (folder / relative).exists():
            return folder / relative
    raise OkpcaError(f"{relative} is missing from this installation: install okpca_ros again")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file whole or not at all."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise OkpcaError(
            f"cannot write {path} ({one_line(error)}): free some space, or choose another place"
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def check_replaceable(path: Path, start: bytes, noun: str) -> None:
    """An output may replace an earlier one of its kind, and nothing else."""
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(256)
        if not head or start in head:
            return
    raise OkpcaError(f"{path} exists and is no okpca {noun}, so it is kept: choose another name")


def unused_path(path: Path) -> Path:
    """This path, or the first of path_2, path_3... that does not exist."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.name}_{number}")
    return candidate


def text_encoding(head: bytes) -> str:
    """Tell a text's encoding from its first bytes. What is not Unicode is taken as Windows'."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.8 * len(zeros):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """Read a small file that a person saved."""
    try:
        with path.open("rb") as file:
            data = file.read(1 << 26)
    except OSError as error:
        raise OkpcaError(f"cannot read {path} ({one_line(error)}): check the path") from None
    text = data.decode(text_encoding(data), errors="replace").rstrip("\x1a")
    return re.sub(r"(?m)^```\w*(?=\s*$)", "", text)  # the fence of a text pasted from Markdown
