"""Every tuned number of the detector. They travel in the model, so a change here breaks none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The spans of the running medians, in s. A fault must last for half of one.
    short_span: float = 0.5  # outlasts a bump, and is in time for a gross fault
    medium_span: float = 1.5  # outlasts the response to a step of the sticks
    long_span: float = 5.0  # outlasts a manoeuvre or a gust, and leaves time to tell within 10 s
    baseline: float = 60.0  # s of its own past that a flight is compared with: a battery is slower
    settling: float = 2.0  # s after a take-off or a break, while ground effect and filters fade
    clear_below: float = 0.6  # of the limit, so that a fault near it is one alarm and not many

    # A limit is a multiple of how far held-out healthy flight went.
    quantile: float = 0.9  # of the peaks of its 10 s episodes: more data does not raise this one
    margin: float = 2.2  # times that, for what is measured directly
    wide_margin: float = 3.1  # times that, for what manoeuvres disturb, which has a long tail
    beyond: float = 1.3  # times the highest peak, for what has no long tail
    unfamiliar: float = 1.5  # times the most in training: a little more is no news
    take_off: float = 2.0  # times a floor: flights differ more than one flight changes
    ridge: float = 0.01  # of a feature's variance, as the context's features nearly repeat

    # Floors: the least change over the long span that a mechanic would care about.
    motor: float = 0.03  # of the thrust. Sound motors and propellers differ by a percent or two.
    vibration: float = 0.3  # log ratio, of the autopilot's own measure, which sees every sample
    shake: float = 0.5  # log ratio, of logged samples, which alias with the rotors' speed
    control: float = 1.0  # log ratio. Wind alone can double errors and swings.
    gyro: float = 0.02  # rad/s. Warming up moves a MEMS gyro by less.
    accelerometer: float = 0.3  # m/s², which 2° of tilt also give
    velocity: float = 0.5  # m/s, the accuracy of a GPS receiver's speed
    distance: float = 1.0  # m, about the wander of GPS or a barometer
    compass: float = 0.04  # gauss: a tenth of the Earth's field, and several degrees of heading
    test_ratio: float = 0.35  # of the estimator's gate. Autopilots' manuals advise under 0.5.
    power: float = 0.2  # log ratio. Hover and cruise differ by up to that.
    command: float = 0.1  # log ratio. Power rises at least twice as fast as the command.
    channel: float = 0.4  # of its spread, for a channel whose unit means nothing to us
    dynamics: float = 0.6  # log ratio of OKPCA's error, which a manoeuvre raises by that
    lean: float = 0.35  # rad: a strong wind tilts a multirotor by that
    tumble: float = 1.0  # rad: beyond the tilt that any autopilot allows by default
