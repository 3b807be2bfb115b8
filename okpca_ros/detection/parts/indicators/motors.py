"""A motor or propeller that does less than the others for its command."""

from dataclasses import replace

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.indicators.definition import MANOEUVRE, PERCENT, Indicator
from okpca_ros.detection.parts.indicators.measures import share
from okpca_ros.detection.parts.readings import Signal


def _share_for_its_command(measured: Signal, motors: Signal) -> Array:
    return share(measured) / share(motors)


def indicators() -> list[Indicator]:
    asked = Indicator(
        "motor share",
        "motor {name}",
        ("motor #",),
        share,
        "motor {name} is asked for {size} more than usual",
        floor="motor",
        unit=PERCENT,
        context=MANOEUVRE,
        stated=True,
    )
    reported = replace(asked, measure=_share_for_its_command, both_ways=True, stated=False)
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
