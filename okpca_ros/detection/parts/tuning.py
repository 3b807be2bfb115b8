"""Every tuned number of the detector. They travel in the model, so a change here breaks none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    short_span: float = 0.5
    medium_span: float = 1.5
    long_span: float = 5.0
    baseline: float = 60.0
    settling: float = 2.0
    longest_hole: float = 3.0
    raise_after: float = 0.3
    clear_after: float = 10.0
    clear_below: float = 0.6
    margin: float = 2.5
    tail: float = 0.0
    few_episodes: float = 1.0
    take_off: float = 2.0
    brief: float = 2.0
    unfamiliar: float = 0.25
    ridge: float = 0.01
    quantile: float = 0.9
    am: float = 1.0
    sm: float = 1.0
    mm: float = 1.0

    motor: float = 0.03
    vibration: float = 0.4
    control: float = 0.7
    trim: float = 0.015
    gyro: float = 0.02
    accelerometer: float = 0.3
    velocity: float = 0.6
    distance: float = 1.5
    compass: float = 0.06
    test_ratio: float = 0.5
    power: float = 0.14
    channel: float = 0.3
    dynamics: float = 0.5
    tumble: float = 1.0
    turn: float = 0.25
