"""What an indicator states of itself."""

from dataclasses import dataclass

from okpca_ros.detection.parts.context import every_feature

PERCENT, TIMES = "%", "times"  # the units of ratios, which are judged by their logarithm
MULTIPLE = "x"  # the unit of a measure that is judged as a multiple of its usual value
SHORT, MEDIUM, LONG = range(3)  # the spans of Tuning
TILT = "(roll|pitch)"
MOTION = (*every_feature("speed", "tilt", "rates"), "turn")
MANOEUVRE = (*MOTION, *every_feature("thrust"))
LAND = "land at once, and inspect the whole vehicle"
ADVICE = {
    "motor": "check propeller {name} and its motor",
    "vibration": "check the propellers for chips, and the motors and the mounts for play",
    "control": "check the controller's gains, and look for a loose arm or a swinging load",
    "gyro": "calibrate the gyro, and check its mount",
    "accelerometer": "calibrate the accelerometer, and check its mount",
    "position": "check the GPS or other source of position, and its antenna",
    "height": "check the barometer, and shield it from light and airflow",
    "compass": "calibrate the compass, and keep it away from power cables and metal",
    "power": "land, then check the battery, the load and all propellers",
    "{name}": "check what {name} measures, and its sensor",
}


@dataclass(frozen=True)
class Indicator:
    """In its texts, `{name}` is an axis, a motor or a channel, and `{size}` has the unit."""

    key: str
    part: str  # '' if it only tells that the flight is unfamiliar
    roles: tuple[str, ...]  # patterns of the one or two roles that it measures
    measure: int  # one of `measures`
    finding: str
    floor: str = ""  # the field of Tuning with the least change worth an alarm; '' for yes or no
    unit: str = ""
    context: tuple[str, ...] = ()  # the features that explain it. None may share its cause.
    needs: str = ""  # a role that it cannot do without, though `measure` does not take it
    unless: str = ""  # roles that show the same better
    both_ways: bool = False  # or else only a rise is bad
    from_take_off: bool = True  # whether healthy flights agree on it, or only a change tells
    in_flight: bool = True  # whether a change from the flight's own past counts
    quickest: int = SHORT  # the shortest span that judges it
    direct: bool = False  # Manoeuvres disturb it little, so it takes the narrower margin.
    bounded: bool = False  # It is a mean over a window, and has no long tail.
    effect: bool = False  # Faults of other parts raise it too, so those are named first.
    critical: bool = False  # No manoeuvre excuses it.
    by_rate: bool = False  # It depends on the rate and the filters of its source.
    stated: bool = False  # The card gives its part's sensitivity by it.
    advice: str = ""  # if that is not the part's

    @property
    def is_ratio(self) -> bool:
        return self.unit in (PERCENT, TIMES)
