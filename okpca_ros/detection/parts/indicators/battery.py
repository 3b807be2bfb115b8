"""What flight takes, and what the battery gives."""

from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.indicators.definition import (
    LAND,
    LONG,
    MANOEUVRE,
    MOTION,
    PERCENT,
    TIMES,
    Indicator,
)
from okpca_ros.detection.parts.indicators.measures import mean_level, total
from okpca_ros.detection.parts.readings import Signal

_STOPPED = 0.02  # of full command: no idle is that low


def power(current: Signal, voltage: Signal) -> Array:
    """An emptying battery gives more current for the same power."""
    return current.level * voltage.level


def _slow_swing(signal: Signal) -> Array:
    return total(signal.bend)


def _stopped(motors: Signal) -> Array:
    return np.heaviside(_STOPPED - mean_level(motors), 1)


def indicators() -> list[Indicator]:
    # The load and the charge differ from flight to flight, so only a change within one counts.
    drawn = Indicator(
        "power",
        "power",
        ("current", "voltage"),
        power,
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
        measure=mean_level,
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
            measure=_slow_swing,  # An emptying battery falls smoothly.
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
            _stopped,
            "the motors have been stopped in the air for {size}",
            critical=True,
            advice=LAND,
        ),
    ]
