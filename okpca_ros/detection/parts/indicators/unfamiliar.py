"""Flight unlike any in training. These raise no alarm: their findings are the reasons of a WARN."""

from collections.abc import Callable

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.indicators.definition import (
    LONG,
    MANOEUVRE,
    MEDIUM,
    MULTIPLE,
    PERCENT,
    TILT,
    Indicator,
)
from okpca_ros.detection.parts.indicators.measures import (
    level,
    share,
    tilt,
    total,
)
from okpca_ros.detection.parts.readings import Signal


def _size(signal: Signal) -> Array:
    return np.sqrt(total(signal.level**2))


def _opposite(signal: Signal) -> Array:
    return -signal.level


def indicators() -> list[Indicator]:
    def beyond(key: str, role: str, measure: Callable[..., Array], floor: str) -> Indicator:
        finding, unit = f"{key} than any training flight", MULTIPLE if floor == "dynamics" else ""
        return Indicator(key, "", (role,), measure, finding, floor, unit, quickest=MEDIUM)

    return [
        beyond("faster", "velocity ([xy])", _size, "velocity"),
        beyond("climbing faster", "velocity (z)", level, "velocity"),
        beyond("descending faster", "velocity (z)", _opposite, "velocity"),
        beyond("turning faster", "(gyro|rate) z", _size, "dynamics"),
        beyond("tilted further", TILT, tilt, "dynamics"),
        Indicator(
            "balance",
            "",
            ("motor #",),
            share,
            "the balance of the motors has changed since training",
            floor="motor",
            unit=PERCENT,
            context=MANOEUVRE,
            both_ways=True,
            quickest=LONG,
        ),
    ]
