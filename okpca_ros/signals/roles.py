"""What a channel measures. A role is the same whichever autopilot or file it came from.

Body axes are forward, left and up, and angles turn about them, as in ROS. A flat log does not say
how its axes lie, so nothing that is judged depends on their signs.
"""

import re
from typing import NamedTuple

# Each quantity's unit. In a role's name `*` is x, y or z, and `#` a motor's number, from 1.
UNITS = {
    "motor #": "of full command",  # 0 when stopped; in a flat log, in any unit
    "motor # speed": "rpm",
    "motor # current": "A",
    "thrust": "of full command",  # what the controller asks of all motors together
    "torque *": "of full command",  # in the unit of `thrust`
    "gyro *": "rad/s",
    "accelerometer *": "m/s²",  # specific force: z reads +9.8 at rest
    "second gyro *": "rad/s",
    "second accelerometer *": "m/s²",
    "rate *": "rad/s",  # as estimated, such as an odometry's
    "acceleration *": "m/s²",  # as estimated, without gravity
    "velocity *": "m/s",  # level: forward, left and up by the heading, where that is known
    "airspeed": "m/s",
    "gravity *": "",  # the unit vector that points down, in the body
    "roll": "rad",
    "pitch": "rad",
    "desired roll": "rad",
    "desired pitch": "rad",
    "desired rate *": "rad/s",
    "position error *": "m",  # from a setpoint
    "vibration *": "m/s²",  # the autopilot's own measure; x alone where it gives one number
    "clipping": "",  # a running count of the accelerometer's clipped samples
    "gyro bias *": "rad/s",  # as estimated
    "accelerometer bias *": "m/s²",
    "velocity innovation *": "m/s",  # north, east and down, as the next two
    "position innovation *": "m",  # x and y
    "height innovation": "m",
    "compass innovation *": "gauss",
    "velocity test ratio": "",  # the innovation over its gate: above 1 it is rejected
    "position test ratio": "",
    "height test ratio": "",
    "compass test ratio": "",
    "voltage": "V",
    "current": "A",
}


class Role(NamedTuple):
    """`scale * (value - offset)` is in the role's unit.

    Where several channels have one role, the first is judged and the others are its copies.
    """

    name: str
    column: int  # among `Inputs.channels`
    scale: float = 1.0
    offset: float = 0.0


def quantity_of(name: str) -> str:
    """The key in `UNITS` of a role's name, if it is one."""
    return re.sub(r" [xyz]$", " *", re.sub(r"^motor [1-9]\d*", "motor #", name))
