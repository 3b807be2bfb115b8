"""Flight unlike any in training. These raise no alarm: their findings are the reasons of a WARN."""

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import (
    LONG,
    MANOEUVRE,
    MEDIUM,
    MULTIPLE,
    PERCENT,
    TILT,
    Indicator,
)


def indicators() -> list[Indicator]:
    def beyond(key: str, role: str, measure: int, floor: str) -> Indicator:
        finding, unit = f"{key} than any training flight", MULTIPLE if floor == "dynamics" else ""
        return Indicator(key, "", (role,), measure, finding, floor, unit, quickest=MEDIUM)

    return [
        beyond("faster", "velocity ([xy])", measures.SIZE, "velocity"),
        beyond("climbing faster", "velocity (z)", measures.LEVEL, "velocity"),
        beyond("descending faster", "velocity (z)", measures.OPPOSITE, "velocity"),
        beyond("turning faster", "(gyro|rate) z", measures.SIZE, "dynamics"),
        beyond("tilted further", TILT, measures.TILTED, "dynamics"),
        Indicator(
            "balance",
            "",
            ("motor #",),
            measures.SHARE,
            "the balance of the motors has changed since training",
            floor="motor",
            unit=PERCENT,
            context=MANOEUVRE,
            both_ways=True,
            quickest=LONG,
        ),
    ]
