"""Position, height and compass, by how far the autopilot's estimator disagrees with them."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import (
    Indicator,
)


def indicators() -> list[Indicator]:
    def innovation(part: str, role: str, what: str, floor: str, unit: str) -> Indicator:
        finding = f"the {what} disagrees with the estimate by {{size}}"
        key = f"{part}: {role.partition(' innovation')[0]} innovation"
        return Indicator(key, part, (role,), measures.LEVEL, finding, floor, unit, both_ways=True)

    def test_ratio(part: str, role: str) -> Indicator:
        finding = f"the estimator's test ratio for the {part} is {{size}}"
        unit = "above the usual"
        return Indicator(
            f"{part} test ratio", part, (role,), measures.LEVEL, finding, "test_ratio", unit
        )

    stated = [
        innovation("position", "position innovation *", "measured position", "distance", "m"),
        innovation("height", "height innovation", "measured height", "distance", "m"),
        innovation("compass", "compass innovation *", "compass", "compass", "gauss"),
        test_ratio("position", "(position|velocity) test ratio"),
        test_ratio("height", "height test ratio"),
        test_ratio("compass", "compass test ratio"),
    ]
    every = [
        *(replace(each, stated=True) for each in stated),
        innovation("position", "velocity innovation ([xy])", "measured speed", "velocity", "m/s"),
        innovation("height", "velocity innovation (z)", "measured climb", "velocity", "m/s"),
    ]
    # Vibration, a bad sensor and a vehicle that sinks all upset position and height.
    return [replace(each, effect=each.part != "compass") for each in every]
