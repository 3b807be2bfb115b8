"""How well the vehicle does what its controller asks."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import (
    LAND,
    LONG,
    MANOEUVRE,
    MEDIUM,
    MULTIPLE,
    TILT,
    TIMES,
    Indicator,
)

_DEMAND = ("demand change", "demand activity", "speed size", "speed activity")


def _control() -> list[Indicator]:
    swing = Indicator(
        "gyro swing",
        "control",
        ("gyro ([xy])",),
        measures.SWING,
        "roll and pitch oscillate {size} as much as usual",
        floor="control",
        unit=TIMES,
        context=_DEMAND,
        by_rate=True,
        stated=True,
    )
    error = replace(swing, measure=measures.ERROR, quickest=LONG, stated=False, effect=True)
    critical = Indicator(
        "", "control", ("motor #",), measures.LEVEL, "", critical=True, advice=LAND
    )
    return [
        swing,
        replace(swing, key="rate swing", roles=("rate ([xy])",)),
        replace(
            swing,
            key="motor swing",
            roles=("motor #",),
            finding="the motor commands swing {size} as much as usual",
            from_take_off=False,  # They follow the wind and the sensors' noise.
            effect=True,
            stated=False,
        ),
        replace(
            error,
            key="attitude error",
            roles=(f"desired {TILT}", TILT),
            finding="the error from the desired attitude is {size} the usual",
        ),
        replace(
            error,
            key="rate error",
            roles=("desired rate ([xy])", "gyro ([xy])"),
            finding="the error from the desired rates is {size} the usual",
        ),
        Indicator(
            "trim",
            "control",
            ("torque *", "thrust"),
            measures.QUOTIENT,
            "the controller holds a steady torque about {name}, off by {size}",
            floor="motor",
            unit="of its thrust",
            context=MANOEUVRE,
            unless="motor #",
            both_ways=True,
            advice="check the propellers, and that the load is centred",
        ),
        Indicator(
            "lean",
            "control",
            (TILT,),
            measures.LEVEL,
            "the {name} is {size} {more} than the motion implies",
            floor="lean",
            unit="rad",
            context=("speed", "speed change", "rates", "turn"),
            unless="(gyro|rate) x",
            both_ways=True,
            quickest=LONG,
            effect=True,
            advice="check the attitude estimate, and that nothing pulls on the vehicle",
        ),
        replace(
            critical,
            key="saturation",
            measure=measures.SATURATED,
            finding="a motor has been at full command for {size}",
            quickest=LONG,
            effect=True,
        ),
        Indicator(
            "stuck motors",
            "control",
            ("motor #",),
            measures.ALL_STUCK,
            "the motor commands have not changed for {size}",
            quickest=LONG,
            effect=True,
            by_rate=True,
            advice="check the controller, and what records its output",
        ),
        replace(
            critical,
            key="tumble",
            roles=(TILT,),
            measure=measures.TILTED,
            finding="the vehicle is tilted {size} more than usual",
            floor="tumble",
            unit="rad",
            effect=True,
        ),
        replace(
            critical,
            key="fall",
            roles=("accelerometer *",),
            measure=measures.WEIGHTLESS,
            finding="the vehicle has been falling for {size}",
            needs="accelerometer x",
            quickest=MEDIUM,
            effect=True,
        ),
    ]


def _dynamics() -> list[Indicator]:
    """From OKPCA. Only where the setpoint is known is a new way of moving the vehicle's fault."""
    error = Indicator(
        "dynamics",
        "control",
        ("reconstruction error",),
        measures.LEVEL,
        "the response to the setpoint is {size} as far from healthy as usual",
        floor="dynamics",
        unit=TIMES,
        context=("speed size",),
        needs="position error *",
        bounded=True,
        by_rate=True,
        effect=True,
    )
    return [
        error,
        # R is bounded, so a gross fault could score under a mild one.
        replace(
            error,
            key="distance",
            roles=("dynamics distance",),
            floor="control",
            unit=MULTIPLE,
            in_flight=False,
            bounded=False,
        ),
        replace(
            error,
            key="motion",
            part="",
            finding="moving unlike any training flight",
            context=(),
            needs="",
            unless="position error *",
            quickest=MEDIUM,
        ),
    ]


def indicators() -> list[Indicator]:
    return _control() + _dynamics()
