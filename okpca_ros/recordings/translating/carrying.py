"""Which channels of another source measure what a model's channels did.

A role has the same unit everywhere, but not always the same sensor or filter behind it.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.logs.dataflash_lanes import SPARE_IMU
from okpca_ros.recordings.roles.recognition import FieldsOf, Reading, recognise, without_copies
from okpca_ros.recordings.roles.table import PWM_STOPPED
from okpca_ros.recordings.translating.origins import (
    OWN_MESSAGES,
    Origin,
    autopilot_of,
    origin_of,
    types_of,
)
from okpca_ros.signals.roles import Role
from okpca_ros.signals.sources import Inputs

_OF_AN_IMU = r"(second )?(gyro|accelerometer) [xyz]|vibration [xyz]|clipping"
_NUMBERED = r"(output|motor) \d+.*"
_COMMON_MESSAGES = (
    *("ATTITUDE", "GLOBAL_POSITION_INT", "NAV_CONTROLLER_OUTPUT", "SERVO_OUTPUT_RAW", "VFR_HUD"),
    *("VIBRATION", "SYS_STATUS", "FLIGHT", *(f"ESC_TELEMETRY_{n}_TO_{n + 3}" for n in (1, 5, 9))),
)


@dataclass(frozen=True)
class Trained:
    """What a model read in training."""

    inputs: Inputs
    stand_ins: Mapping[str, str]  # as in its first recording
    gated: bool = True  # False if the user asked to judge the ground too


def offered(trained: Trained, origin: Origin, types: Types) -> dict[str, str]:
    """The topics to choose among. A MAVLink stream has not shown yet which it will bring."""
    if origin is Origin.MAVLINK:
        names = (*_COMMON_MESSAGES, *OWN_MESSAGES.get(autopilot_of(trained.inputs), ()))
        return {name: f"mavlink/{name}" for name in names}
    if origin is Origin.DATAFLASH:  # A link sends the first IMU, and not the one in use.
        in_use = [name for name in ("IMU", "VIBE") if f"{name}_0" in types]
        return {t: kind for t, kind in types.items() if t not in (*in_use, SPARE_IMU)}
    return dict(types)


def _key(reading: Reading) -> tuple[str, str]:
    """What a motor's channel has in common with the same motor's in another source."""
    bank = re.search(r"_(\d+)$", reading.topic) if reading.role.startswith("output") else None
    return reading.role, bank[1] if bank else ""


def _is_comparable(reading: Reading) -> bool:
    """PX4's actuator_motors are thrusts in the motors' order, and PWM is in that of the pins."""
    if reading.role.startswith("output"):
        return reading.offset == PWM_STOPPED
    # Without a preset a velocity is in the world's frame, and not levelled by the heading.
    return bool(reading.preset) or not re.fullmatch(r"velocity [xyz]", reading.role)


def _motors(inputs: Inputs) -> dict[tuple[str, str], Role]:
    """The roles that training gave to the autopilot's outputs and ESCs."""
    paths = {source.topic: source.all_paths for source in inputs.sources}
    roles = {inputs.channels[role.column]: role for role in inputs.roles}
    readings = recognise(types_of(inputs), lambda topic: paths.get(topic, ()))
    return {
        _key(each): roles[each.name]
        for each in readings
        if re.fullmatch(_NUMBERED, each.role) and each.name in roles and _is_comparable(each)
    }


def _wanted(trained: Trained, origin: Origin) -> set[str]:
    """The model's roles, without those that mean something else in this origin."""
    roles = {role.name for role in trained.inputs.roles}
    # The estimator's own biases are only in logs. Telemetry has a correction by the AHRS.
    unlike = [r".* bias [xyz]", _NUMBERED]
    if "IMU" in trained.stand_ins:
        unlike.append(_OF_AN_IMU)
    if origin is Origin.UORB:  # one number there, and three in a link
        unlike.append(r"vibration [xyz]")
    return {role for role in roles if not re.fullmatch("|".join(unlike), role)}


def _as_trained(reading: Reading, trained: Trained, motors: dict[tuple[str, str], Role]) -> Reading:
    """With the model's own role for it."""
    if role := _is_comparable(reading) and motors.get(_key(reading)):
        if reading.role.startswith("output"):
            return reading._replace(role=role.name, scale=role.scale, offset=role.offset)
        return reading._replace(role=role.name)
    if re.fullmatch(_NUMBERED, reading.role) or not _is_comparable(reading):
        return reading._replace(role="")
    from_uorb = origin_of(trained.inputs) is Origin.UORB
    if from_uorb and reading.role.startswith("vibration"):
        # PX4 sends the accelerometer's measure as z. Its x and y are about the gyro.
        return reading._replace(role="vibration x" if reading.role == "vibration z" else "")
    return reading


def carried(trained: Trained, origin: Origin, types: Types, fields_of: FieldsOf) -> list[Reading]:
    """With the model's roles, and the attitude, whose topic comes first."""
    motors = _motors(trained.inputs)
    found = [_as_trained(each, trained, motors) for each in recognise(types, fields_of)]
    # MAVROS advertises an odometry even where the autopilot sends no position.
    found.sort(key=lambda each: each.preset != "imu_with_tilt")
    wanted = _wanted(trained, origin) | {role.name for role in motors.values()}
    wanted |= {f"gravity {axis}" for axis in "xyz"}
    best = [each for each in without_copies(found) if each.role in wanted]
    lead = next((each.topic for each in best if each.role == "gravity z"), "")
    return sorted(_with_whole_presets(best, found), key=lambda each: each.topic != lead)


def _with_whole_presets(best: list[Reading], found: Collection[Reading]) -> list[Reading]:
    """A preset gives all of its channels. Those that do not carry over get a role to no effect."""
    presets = {each.topic for each in best if each.preset}
    rest = (each for each in found if each.preset and each.topic in presets and each not in best)
    return best + [each._replace(role=f"unused {each.role}") for each in rest]
