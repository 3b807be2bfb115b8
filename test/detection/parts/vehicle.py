"""A made-up quadrotor that logs every role as a column, and changes to plant in its flights."""

from fnmatch import fnmatchcase
from functools import cache

import numpy as np

import okpca_ros

RATE = 50  # Hz
GRAVITY = 9.81  # m/s²
TAKE_OFF = -1.0  # s: a change that starts then is whole from the first sample
START = 25.0  # s, of a change in flight
_RISE = 0.4  # s. A sharper step looks like bad data.
_UNNAMED = ("a", "b", "c", "d")  # channels with no role

MOTION = ("gyro ?", "velocity ?", "roll", "pitch")
ODOMETRY = ("rate ?", "velocity ?", "roll", "pitch")
MOTORS = (*MOTION, "motor *", "voltage", "current")
IMU = (*MOTION, "accelerometer ?", "vibration ?", "clipping", "* bias ?")
TWO_IMUS = (*MOTION, "accelerometer ?", "second *")
ESTIMATOR = (*MOTION, "* innovation*", "* test ratio")
CONTROLLER = (*MOTION, "desired *", "torque ?", "thrust")
SETPOINT = (*ODOMETRY, "position error ?")
CHANNELS = _UNNAMED


def _dash(time):
    """From 0 to 1 and back, smoothly, in the 16 s from START."""
    return np.sin(np.pi / 2 * np.clip(np.minimum(time - START, START + 16 - time) / 4, 0, 1)) ** 2


def _signals(seed, time, top_speed):
    random = np.random.default_rng(seed)

    def wander():
        """Smooth, and within 1 of 0."""
        hertz = np.array([0.07, 0.13, 0.23, 0.37]) * random.uniform(0.8, 1.2, 4)
        return np.sin(2 * np.pi * (hertz * time[:, None] + random.random(4))).mean(axis=1)

    def noisy(values, size):
        return values + random.normal(0, size, len(time))

    roll, pitch, thrust = 0.2 * wander(), 0.2 * wander(), 0.5 + 0.04 * wander()
    dash = top_speed * _dash(time)
    pitch += 0.04 * dash  # against the drag
    rates = np.gradient(roll, time), np.gradient(pitch, time), 0.3 * wander()
    speeds = 2 * wander() + dash, 2 * wander(), wander()
    forces = np.gradient(speeds, time, axis=1) + GRAVITY * np.array([-pitch, roll, 1 + 0 * time])
    current = 80 * thrust**2
    found = {
        "roll": noisy(roll, 0.001),
        "pitch": noisy(pitch, 0.001),
        "desired roll": noisy(roll + 0.03 * rates[0], 0.005),
        "desired pitch": noisy(pitch + 0.03 * rates[1], 0.005),
        "thrust": noisy(thrust, 0.002),
        "voltage": noisy(16.8 - 0.005 * time - 0.02 * current, 0.01),
        "current": noisy(current, 0.1),
        "clipping": 0 * time,
        "height innovation": noisy(0.1 * wander(), 0.02),
    }
    for axis, rate, speed, force in zip("xyz", rates, speeds, forces, strict=True):
        found |= {
            f"gyro {axis}": noisy(rate, 0.01),
            f"second gyro {axis}": noisy(rate, 0.01),
            f"rate {axis}": noisy(rate, 0.01),
            f"desired rate {axis}": noisy(rate, 0.02),
            f"accelerometer {axis}": noisy(force, 0.1),
            f"second accelerometer {axis}": noisy(force, 0.1),
            f"acceleration {axis}": noisy(np.gradient(speed, time), 0.1),
            f"velocity {axis}": noisy(speed, 0.01),
            f"torque {axis}": noisy(0.01 * np.gradient(rate, time), 0.001),
            f"position error {axis}": noisy(-0.1 * speed, 0.005),
            f"vibration {axis}": noisy(5 + 0.3 * wander(), 0.1),
            f"gyro bias {axis}": noisy(0.001 * wander(), 1e-5),
            f"accelerometer bias {axis}": noisy(0.01 * wander(), 1e-4),
            f"velocity innovation {axis}": noisy(0.05 * wander(), 0.02),
            f"compass innovation {axis}": noisy(0.004 * wander(), 0.001),
        }
    found |= {f"position innovation {axis}": noisy(0.1 * wander(), 0.02) for axis in "xy"}
    for kind in ("velocity", "position", "height", "compass"):
        found[f"{kind} test ratio"] = noisy(0.1 + 0.04 * wander(), 0.005)
    for motor in range(1, 5):
        command = noisy(thrust + 0.002 * wander(), 0.002)
        found[f"motor {motor}"] = command
        found[f"motor {motor} speed"] = noisy(12_000 * command, 10)
        found[f"motor {motor} current"] = noisy(10 * command, 0.02)
    first, second = wander(), wander()
    unnamed = (noisy(values, 0.02) for values in (first, first + second, second, first - second))
    return found | dict(zip(_UNNAMED, unnamed, strict=True))


def _column(role):
    return role.replace(" ", "_")


def _chosen(signals, patterns):
    return [role for role in signals if any(fnmatchcase(role, each) for each in patterns)]


def flight(logged, *changes, seed=9, seconds=45, start=START, stop=np.inf, dash=0.0):
    """The columns of the roles that fit the patterns in `logged`. `dash` is a speed, in m/s."""
    time = np.arange(seconds * RATE) / RATE
    signals = _signals(seed, time, dash)
    share = np.clip(np.minimum(time - start, stop - time) / _RISE, 0, 1)
    for pattern, change in changes:
        assert _chosen(signals, [pattern]), pattern
        for role in _chosen(signals, [pattern]):
            signals[role] = (1 - share) * signals[role] + share * change(signals[role], time)
    return {"time": time} | {_column(role): signals[role] for role in _chosen(signals, logged)}


def train(flights, **settings):
    columns = [name for name in flights[0] if name != "time"]
    roles = [f"{name.replace('_', ' ')}={name}*1" for name in columns if name not in _UNNAMED]
    settings = {"channels": columns, "when": "always", "landmarks": 64} | settings
    return okpca_ros.train(flights, roles=roles, **settings)


@cache
def model_of(logged):
    return train([flight(logged, seed=seed, seconds=60) for seed in range(4)])


def offset(pattern, size):
    return pattern, lambda values, time: values + size


def scaled(pattern, factor):
    return pattern, lambda values, time: values * factor


def shaken(pattern, size):
    """At half the rate of the samples, so that a bin's mean hardly shows it."""
    return pattern, lambda values, time: values + size * np.cos(np.pi * RATE * time)


def swung(pattern, size, hertz):
    return pattern, lambda values, time: values + size * np.sin(2 * np.pi * hertz * time)


def held(pattern, value):
    return pattern, lambda values, time: value


def growing(pattern, slope):
    return pattern, lambda values, time: values + slope * (time - START)
