"""What flight takes, and what the battery gives."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import (
    LAND,
    LONG,
    MANOEUVRE,
    MOTION,
    PERCENT,
    TIMES,
    Indicator,
)


def indicators() -> list[Indicator]:
    # The load and the charge differ from flight to flight, so only a change within one counts.
    drawn = Indicator(
        "power",
        "power",
        ("current", "voltage"),
        measures.PRODUCT,  # An emptying battery gives more current for the same power.
        "flight takes {size} more power than before",
        floor="power",
        unit=PERCENT,
        context=MANOEUVRE,
        from_take_off=False,
        stated=True,
    )
    asked = replace(
        drawn,
        key="command",
        roles=("motor #",),
        measure=measures.MEAN,
        finding="flight takes {size} more command than before",
        floor="command",
        context=MOTION,
    )
    return [
        drawn,
        asked,
        replace(
            drawn,
            key="sag",
            roles=("voltage",),
            measure=measures.SLOW_SWING,  # An emptying battery falls smoothly.
            finding="the voltage sags under load {size} as much as before",
            floor="control",
            unit=TIMES,
            context=("current activity", "thrust activity"),
            quickest=LONG,
            by_rate=True,
            stated=False,
        ),
        Indicator(
            "stop",
            "power",
            ("motor #",),
            measures.STOPPED,
            "the motors have been stopped in the air for {size}",
            critical=True,
            advice=LAND,
        ),
    ]
