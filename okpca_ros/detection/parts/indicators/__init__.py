"""The indicators: numbers that a mechanic would understand, each about one part.

To add one, add it to its part's file. Models store the keys, so never change what one measures.
"""

from okpca_ros.detection.parts.indicators import (
    battery,
    channels,
    control,
    estimator,
    inertial,
    motors,
    unfamiliar,
    vibration,
)
from okpca_ros.detection.parts.indicators.definition import (
    ADVICE,
    LONG,
    MULTIPLE,
    PERCENT,
    TIMES,
    Indicator,
)

__all__ = ["ADVICE", "INDICATORS", "LONG", "MULTIPLE", "PERCENT", "TIMES", "Indicator"]

_FILES = (motors, vibration, control, inertial, estimator, battery, channels, unfamiliar)
INDICATORS: dict[str, Indicator] = {each.key: each for file in _FILES for each in file.indicators()}
