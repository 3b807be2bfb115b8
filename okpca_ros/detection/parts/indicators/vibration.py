"""An unbalanced rotor, or something loose."""

from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.indicators.definition import LONG, TIMES, Indicator
from okpca_ros.detection.parts.indicators.measures import mean_level, roughness
from okpca_ros.detection.parts.readings import Signal

_AIRFLOW = ("speed", "speed size", "thrust")


def _shake(*sensors: Signal) -> Array:
    """The geometric mean of all axes, as an unbalanced rotor shakes them all."""
    axes = np.concatenate([roughness(sensor) for sensor in sensors], axis=1)
    return np.multiply.reduce(axes, axis=1, keepdims=True) ** (1 / axes.shape[1])


def _rises(count: Signal) -> Array:
    return np.sign(np.maximum(count.change, 0))


def indicators() -> list[Indicator]:
    shake = Indicator(
        "shake",
        "vibration",
        ("accelerometer *", "gyro *"),
        _shake,
        "vibration is {size} the usual",
        floor="shake",
        unit=TIMES,
        context=_AIRFLOW,
        direct=True,
        by_rate=True,
        stated=True,
    )
    # Single axes differ between healthy flights, with the battery and how it is strapped on.
    axis = replace(shake, measure=roughness, from_take_off=False, stated=False)
    return [
        replace(
            shake,
            key="vibration",
            roles=("vibration *",),
            measure=mean_level,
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
            _rises,
            "the accelerometer has been clipping for {size}",
            quickest=LONG,
        ),
    ]
