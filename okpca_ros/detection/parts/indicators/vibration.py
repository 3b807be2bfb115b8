"""An unbalanced rotor, or something loose."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import LONG, TIMES, Indicator

_AIRFLOW = ("speed", "speed size", "thrust")


def indicators() -> list[Indicator]:
    shake = Indicator(
        "shake",
        "vibration",
        ("accelerometer *", "gyro *"),
        measures.SHAKE,
        "vibration is {size} the usual",
        floor="shake",
        unit=TIMES,
        context=_AIRFLOW,
        direct=True,
        by_rate=True,
        stated=True,
    )
    # Single axes differ between healthy flights, with the battery and how it is strapped on.
    axis = replace(shake, measure=measures.ROUGHNESS, from_take_off=False, stated=False)
    return [
        replace(
            shake,
            key="vibration",
            roles=("vibration *",),
            measure=measures.MEAN,
            floor="vibration",
            by_rate=False,
        ),
        shake,
        replace(shake, key="accelerometer shake", roles=("accelerometer *",), unless="gyro *"),
        replace(shake, key="acceleration shake", roles=("acceleration *",), unless="gyro *"),
        replace(shake, key="gyro shake", roles=("gyro *",), unless="accelerometer [xy]"),
        replace(shake, key="rate shake", roles=("rate *",), unless="gyro *"),
        replace(
            axis,
            key="accelerometer axis shake",
            roles=("accelerometer *",),
            finding="vibration along {name} is {size} the usual",
        ),
        Indicator(
            "clipping",
            "vibration",
            ("clipping",),
            measures.RISES,
            "the accelerometer has been clipping for {size}",
            quickest=LONG,
        ),
    ]
