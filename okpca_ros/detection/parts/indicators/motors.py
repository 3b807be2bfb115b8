"""A motor or propeller that does less than the others for its command."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import MANOEUVRE, PERCENT, Indicator


def indicators() -> list[Indicator]:
    asked = Indicator(
        "motor share",
        "motor {name}",
        ("motor #",),
        measures.SHARE,
        "motor {name} is asked for {size} more than usual",
        floor="motor",
        unit=PERCENT,
        context=MANOEUVRE,
        stated=True,
    )
    reported = replace(asked, measure=measures.SHARE_FOR_COMMAND, both_ways=True, stated=False)
    return [
        asked,
        replace(
            reported,
            key="motor speed",
            roles=("motor # speed", "motor #"),
            finding="the speed of motor {name} is {size} {more} than usual for its command",
        ),
        replace(
            reported,
            key="motor current",
            roles=("motor # current", "motor #"),
            finding="the current of motor {name} is {size} {more} than usual for its command",
            floor="power",
        ),
    ]
