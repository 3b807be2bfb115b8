"""Flags by which an autopilot says that an estimate is valid, or that a setpoint is in force."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.samples import Bins

_ROUNDING = 1e-6


class ValidityFlag(NamedTuple):
    """These channels of a topic count only while `field & mask == expected`."""

    field: str
    mask: int
    expected: int
    topic: str
    channels: tuple[str, ...]

    @classmethod
    def of(
        cls, field: str, mask: int, expected: int, topic: str, channels: Sequence[str]
    ) -> "ValidityFlag":
        """From the lists of a model file."""
        return cls(str(field), int(mask), int(expected), str(topic), tuple(map(str, channels)))


def denied(values: Array, mask: "Array | int", expected: "Array | int") -> Array:
    """A flag that is NaN denies nothing, nor does its mean over a bin in which it changed."""
    whole = np.rint(values)
    known = np.abs(values - whole) < _ROUNDING
    result: Array = known & (np.where(known, whole, 0).astype(np.int64) & mask != expected)
    return result


class Validity:
    """Makes channels NaN while a flag denies them."""

    def __init__(
        self, flags: list[tuple[str, ValidityFlag]], names: Sequence[str], rough: Sequence[int]
    ) -> None:
        """Each flag comes with its own channel, and `rough` has those with a roughness."""
        self._columns = np.array([names.index(name) for name, _ in flags])
        self._masks = np.array([flag.mask for _, flag in flags])
        self._expected = np.array([flag.expected for _, flag in flags])
        governed = ([f"{flag.topic}:{name}" for name in flag.channels] for _, flag in flags)
        self._governs = np.array([np.isin(names, each) for each in governed])
        self._rough = list(rough)

    def applied(self, bins: Bins) -> Bins:
        denials = denied(bins.levels[:, self._columns], self._masks, self._expected)
        if not np.count_nonzero(denials):
            return bins
        void = denials @ self._governs
        roughness = np.where(void[:, self._rough], np.nan, bins.roughness)
        return replace(bins, levels=np.where(void, np.nan, bins.levels), roughness=roughness)
