"""A flat log of a multirotor, with a role for most columns."""

import numpy as np

RATE, ROTOR = 200, 47.0  # Hz


def multirotor(seed, seconds=70, motors=4, extras=0, weak_at=np.inf, shaky_at=np.inf, loss=0.2):
    """From `weak_at` motor 2 is asked for more. From `shaky_at` a rotor shakes the IMU."""
    random, time = np.random.default_rng(seed), np.arange(RATE * seconds) / RATE

    def signal(size, noise):
        wave = size * np.sin(random.uniform(0.5, 1.5) * time + random.uniform(0, 6))
        return wave + random.normal(0, noise, len(time))

    columns, thrust = {"time": time}, 0.5 + signal(0.03, 0)
    for motor in range(1, motors + 1):
        columns[f"motor_{motor}"] = thrust + signal(0.002, 0.003)
    columns["motor_2"] *= 1 + loss * (time >= weak_at)
    shake = np.where(time >= shaky_at, 3.0, 0.1) * np.sin(2 * np.pi * ROTOR * time)
    for axis in "xyz":
        columns[f"gyro_{axis}"] = signal(0.1, 0.01) + shake / 20
        columns[f"accel_{axis}"] = signal(0.2, 0.1) + shake + 9.81 * (axis == "z")
    shared = signal(1, 0)
    return columns | {f"probe_{n}": (n + 1) * shared + signal(0, 0.02) for n in range(extras)}
