"""How one healthy flight's vehicle differs from the next one's."""

from typing import NamedTuple

import numpy as np

from okpca_ros.sim import battery

# The most that each differs by, at a variety of 1.
_OFF_CENTRE = 0.003  # m along each axis: a battery strapped on by hand
_MOTOR_MISMATCH = 0.015  # of a motor's thrust, either way
_CARGO = 0.06  # kg, a tenth of the vehicle
_CHARGE_USED = 0.3  # before take-off
_RESISTANCE_SPREAD = 0.2  # either way: packs differ in age and temperature


class Airframe(NamedTuple):
    """The controller is told of none of this."""

    centre_forward: float = 0.0  # m from the middle of the motors to the centre of mass
    centre_left: float = 0.0  # m
    cargo: float = 0.0  # kg at the centre of mass
    motor_strengths: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    has_battery: bool = False  # Without one, the supply is ideal.
    first_charge: float = 1.0
    resistance: float = battery.RESISTANCE  # ohm


IDEAL = Airframe()


def draw_airframe(variety: float, random: np.random.Generator) -> Airframe:
    if not variety:
        return IDEAL
    forward, left, resistance, *motors = (variety * random.uniform(-1, 1, 7)).tolist()
    cargo, used = (variety * random.uniform(0, 1, 2)).tolist()
    return Airframe(
        centre_forward=_OFF_CENTRE * forward,
        centre_left=_OFF_CENTRE * left,
        cargo=_CARGO * cargo,
        motor_strengths=tuple(1 + _MOTOR_MISMATCH * motor for motor in motors),
        has_battery=True,
        first_charge=1 - _CHARGE_USED * used,
        resistance=battery.RESISTANCE * (1 + _RESISTANCE_SPREAD * resistance),
    )
