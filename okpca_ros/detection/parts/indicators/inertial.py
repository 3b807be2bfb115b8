"""The gyro and the accelerometer."""

from dataclasses import replace

from okpca_ros.detection.parts.indicators import measures
from okpca_ros.detection.parts.indicators.definition import LONG, TILT, Indicator


def _sensor(sensor: str, unit: str, against_motion: list[Indicator]) -> list[Indicator]:
    """What gyro and accelerometer have in common."""
    twin = Indicator(
        f"second {sensor}",
        sensor,
        (f"{sensor} *", f"second {sensor} *"),
        measures.DIFFERENCE,
        f"{sensor} {{name}} disagrees with the second IMU by {{size}}",
        floor=sensor,
        direct=True,
        unit=unit,
        both_ways=True,
    )
    return [
        *against_motion,
        twin,
        replace(
            twin,
            key=f"{sensor} bias",
            roles=(f"{sensor} bias *",),
            measure=measures.LEVEL,
            finding=f"the estimated bias of {sensor} {{name}} has moved by {{size}}",
            from_take_off=False,
        ),
        Indicator(
            f"stuck {sensor}",
            sensor,
            (f"{sensor} *",),
            measures.STUCK,
            f"{sensor} {{name}} has not changed for {{size}}",
            quickest=LONG,
            by_rate=True,
            advice=f"check the {sensor} and its driver",
        ),
    ]


def _gyro() -> list[Indicator]:
    # Nothing tells what the yaw rate should be: the pilot may turn for as long as they like.
    gyro = Indicator(
        "gyro",
        "gyro",
        ("gyro ([xy])",),
        measures.LEVEL,
        "gyro {name} reads {size} {more} than the motion implies",
        floor="gyro",
        unit="rad/s",
        context=("tilt change", "turn"),
        both_ways=True,
        quickest=LONG,  # Bins cannot follow a quick roll.
        effect=True,
        stated=True,
    )
    *common, unmoving = _sensor("gyro", "rad/s", [gyro])
    return [
        *common,
        unmoving,
        replace(gyro, key="rate", roles=("rate ([xy])",)),
        replace(unmoving, key="stuck rate", roles=("rate *",)),
    ]


def _accelerometer() -> list[Indicator]:
    upright = Indicator(
        "accelerometer z",
        "accelerometer",
        ("accelerometer (z)",),
        measures.LEVEL,
        "accelerometer {name} reads {size} {more} than the motion implies",
        floor="accelerometer",
        unit="m/s²",
        context=("tilt size", "speed change", "turn size"),
        both_ways=True,
        effect=True,
        stated=True,
    )
    sideways = replace(
        upright,
        key="accelerometer xy",
        roles=("accelerometer ([xy])",),
        context=("tilt", "speed change", "turn"),
        needs=TILT,
    )
    return _sensor("accelerometer", "m/s²", [sideways, upright])


def indicators() -> list[Indicator]:
    return _gyro() + _accelerometer()
