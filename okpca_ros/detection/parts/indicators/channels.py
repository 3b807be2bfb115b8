"""Channels that have no role."""

from okpca_ros.detection.parts.context import every_feature
from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import (
    LONG,
    MANOEUVRE,
    MEDIUM,
    TIMES,
    Indicator,
)


def indicators() -> list[Indicator]:
    offset = Indicator(
        "channel",
        "{name}",
        ("channel #",),
        measures.LEVEL,
        "{name} is {size} {more} than the other channels predict",
        floor="channel",
        context=(*MANOEUVRE, *every_feature("channels")),
        both_ways=True,
        quickest=MEDIUM,
        stated=True,
    )
    return [
        offset,
        Indicator(
            "channel shake",
            "{name}",
            ("channel #",),
            measures.ROUGHNESS,
            "{name} is {size} as noisy as usual",
            floor="control",
            unit=TIMES,
            context=MANOEUVRE,
            from_take_off=False,
            quickest=LONG,
        ),
        Indicator(
            "stuck channel",
            "{name}",
            ("channel #",),
            measures.STUCK,
            "{name} has not changed for {size}",
            quickest=LONG,
        ),
    ]
