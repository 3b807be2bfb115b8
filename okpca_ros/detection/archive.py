"""The container of a model: a zip of plain arrays and one JSON card. Nothing in it can run."""

import json
import zipfile
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.errors import ModelError

FORMAT = "okpca_ros model"
FORMAT_VERSION = 3
MAX_MODEL_BYTES = 1 << 30
NOT_A_MODEL = "is not an okpca model: give a file made by okpca train"
_MAX_CARD_BYTES = 16 << 20  # enough for the names of 100,000 recordings


def flattened(prefix: str, parts: Any) -> dict[str, Array]:
    """The fields of a dataclass, as arrays."""
    fields = parts.__dataclass_fields__
    return {f"{prefix}.{name}": np.asarray(getattr(parts, name), np.float64) for name in fields}


def card_entry(card: dict[str, Any]) -> dict[str, Array]:
    text = json.dumps({"format": FORMAT, "version": FORMAT_VERSION} | card, allow_nan=False)
    return {"card": np.frombuffer(text.encode(), np.uint8)}


def require(holds: Any, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def with_tuples(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(item) if isinstance(item, list) else item for key, item in entry.items()}


class Archive:
    """Checks all that it reads, as compiled code trusts the shapes of its arrays."""

    def __init__(self, file: zipfile.ZipFile, prefix: str = "") -> None:
        self.file, self.prefix = file, prefix
        if "card.npy" not in file.namelist():
            raise ModelError(NOT_A_MODEL)
        if sum(entry.file_size for entry in file.infolist()) > MAX_MODEL_BYTES:
            raise ModelError("unpacks to more than 1 GiB: retrain with landmarks")
        if (size := file.getinfo(f"{prefix}card.npy").file_size) > _MAX_CARD_BYTES:
            raise ModelError(
                f"has a card of {size >> 20} MiB, and a model's is at most "
                f"{_MAX_CARD_BYTES >> 20} MiB: give a file made by okpca train"
            )

    def _read(self, name: str) -> Array:
        with self.file.open(f"{self.prefix}{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def card(self) -> dict[str, Any]:
        card: dict[str, Any] = json.loads(self._read("card").tobytes())
        if card.get("format") != FORMAT:
            raise ModelError(NOT_A_MODEL)
        require(type(card["version"]) is int and card["version"] >= 1, "it has no version")
        if card["version"] > FORMAT_VERSION:
            raise ModelError(
                f"has format version {card['version']}, newer than this okpca_ros reads "
                f"({FORMAT_VERSION}): upgrade okpca_ros"
            )
        return card

    def array(self, name: str, *shape: int | None, positive: bool = False) -> Array:
        """None in the shape stands for any length."""
        values = self._read(name)
        fits = len(shape) == values.ndim and all(
            want in (None, have) for want, have in zip(shape, values.shape, strict=True)
        )
        require(fits and values.dtype.kind == "f", f"{name} has the wrong shape or type")
        require(np.isfinite(values).all(), f"{name} is not finite")
        require(not positive or (values > 0).all(), f"{name} is not positive")
        return as_floats(values).reshape(values.shape)

    def positive(self, name: str) -> float:
        return float(self.array(name, positive=True).item())
