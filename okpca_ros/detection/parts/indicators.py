"""The indicators: numbers that a mechanic would understand, each about one part.

To add one, add it here. Models store the keys, so never change what an existing one measures.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.context import every_feature
from okpca_ros.detection.parts.readings import Signal

_FULL_COMMAND = 0.949  # ArduPilot's motors stop rising at 0.95, and PX4's at 1
_STOPPED = 0.02  # of full command: no idle is that low
_WEIGHTLESS = 0.2 * 9.81  # m/s²: drag leaves less in the first second of a fall

PERCENT, TIMES = "%", "times"  # the units of ratios, which are judged by their logarithm
MULTIPLE = "x"  # the unit of a measure that is judged as a multiple of its usual value
SHORT, MEDIUM, LONG = range(3)  # the spans of Tuning


@dataclass(frozen=True)
class Indicator:
    """In its texts, `{name}` is an axis, a motor or a channel, and `{size}` has the unit."""

    key: str
    part: str  # '' if it only tells that the flight is unfamiliar
    roles: tuple[str, ...]  # patterns of the roles that `measure` takes, each as a Signal
    measure: Callable[..., Array]  # a column for each axis, motor or channel, or one for all
    finding: str
    floor: str = ""  # the field of Tuning with the least change worth an alarm; '' for yes or no
    unit: str = ""
    context: tuple[str, ...] = ()  # the features that explain it. None may share its cause.
    needs: str = ""  # a role that it cannot do without, though `measure` does not take it
    unless: str = ""  # roles that show the same better
    both_ways: bool = False  # or else only a rise is bad
    from_take_off: bool = True  # whether healthy flights agree on it, or only a change tells
    quickest: int = SHORT  # the shortest span that judges it
    jumps: bool = False  # It steps with setpoints, so a change in flight must last the long span.
    direct: bool = False  # Manoeuvres disturb it little, so it takes the narrower margin.
    effect: bool = False  # Faults of other parts raise it too, so those are named first.
    critical: bool = False  # No manoeuvre excuses it.
    by_rate: bool = False  # It depends on the rate and the filters of its source.
    stated: bool = False  # The card gives its part's sensitivity by it.
    advice: str = ""  # if that is not the part's

    @property
    def is_ratio(self) -> bool:
        return self.unit in (PERCENT, TIMES)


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
_LAND = "land at once, and inspect the whole vehicle"


def level(signal: Signal) -> Array:
    return signal.level


def _roughness(signal: Signal) -> Array:
    return signal.roughness


def _total(table: Array) -> Array:
    return np.add.reduce(table, axis=1, keepdims=True)


def _mean_level(signal: Signal) -> Array:
    table = signal.level
    return _total(table) / table.shape[1]


def _over_the_others(table: Array) -> Array:
    return table * (table.shape[1] - 1) / (_total(table) - table)


def share(motors: Signal) -> Array:
    return _over_the_others(motors.level)


def _share_for_its_command(measured: Signal, motors: Signal) -> Array:
    return share(measured) / share(motors)


def _shake(*sensors: Signal) -> Array:
    """The geometric mean of all axes, as an unbalanced rotor shakes them all."""
    axes = np.concatenate([sensor.roughness for sensor in sensors], axis=1)
    return np.multiply.reduce(axes, axis=1, keepdims=True) ** (1 / axes.shape[1])


def _rises(count: Signal) -> Array:
    return np.sign(np.maximum(count.change, 0))


def _difference(one: Signal, other: Signal) -> Array:
    return one.level - other.level


def _error(desired: Signal, actual: Signal) -> Array:
    return _total(np.abs(desired.level - actual.level))


def _swing(signal: Signal) -> Array:
    """Bins show an oscillation up to 5 Hz, and roughness a faster one."""
    return _total(signal.bend + signal.roughness)


def _slow_swing(signal: Signal) -> Array:
    return _total(signal.bend)


def _trim(torque: Signal, thrust: Signal) -> Array:
    return torque.level / thrust.level


def _saturated(motors: Signal) -> Array:
    highest = np.maximum.reduce(motors.level, axis=1, keepdims=True)
    return np.heaviside(highest - _FULL_COMMAND, 1)


def _stopped(motors: Signal) -> Array:
    return np.heaviside(_STOPPED - _mean_level(motors), 1)


def _tilt(angles: Signal) -> Array:
    return np.arccos(np.multiply.reduce(np.cos(angles.level), axis=1, keepdims=True))


def _weightless(accelerometer: Signal) -> Array:
    """Aliased vibration can read near zero too, but it is rough."""
    squares = _total(accelerometer.level**2 + np.fmax(accelerometer.roughness, 0) ** 2)
    return np.heaviside(_WEIGHTLESS**2 - squares, 0)


def _stuck(signal: Signal) -> Array:
    return 1 - np.sign(signal.roughness)


def power(current: Signal, voltage: Signal) -> Array:
    """An emptying battery gives more current for the same power."""
    return current.level * voltage.level


def _size(signal: Signal) -> Array:
    return np.sqrt(_total(signal.level**2))


def _opposite(signal: Signal) -> Array:
    return -signal.level


_TILT = "(roll|pitch)"
_MOTION = (*every_feature("speed", "tilt", "rates"), "turn")
_MANOEUVRE = (*_MOTION, *every_feature("thrust"))
_AIRFLOW = ("speed", "speed size", "thrust")
_DEMAND = ("demand change", "demand activity", "speed size", "speed activity")


def _motors() -> list[Indicator]:
    asked = Indicator(
        "motor share",
        "motor {name}",
        ("motor #",),
        share,
        "motor {name} is asked for {size} more than usual",
        floor="motor",
        unit=PERCENT,
        context=_MANOEUVRE,
        stated=True,
    )
    reported = replace(asked, measure=_share_for_its_command, both_ways=True, stated=False)
    return [
        asked,
        replace(
            reported,
            key="motor speed",
            roles=("motor # speed", "motor #"),
            finding="the speed of motor {name} is {size} {more} than usual for its command",
        ),
        replace(
            reported,
            key="motor current",
            roles=("motor # current", "motor #"),
            finding="the current of motor {name} is {size} {more} than usual for its command",
            floor="power",
        ),
    ]


def _vibration() -> list[Indicator]:
    shake = Indicator(
        "shake",
        "vibration",
        ("accelerometer *", "gyro *"),
        _shake,
        "vibration is {size} the usual",
        floor="shake",
        unit=TIMES,
        context=_AIRFLOW,
        direct=True,
        by_rate=True,
        stated=True,
    )
    # Single axes differ between healthy flights, with the battery and how it is strapped on.
    axis = replace(shake, measure=_roughness, from_take_off=False, stated=False)
    return [
        replace(shake, key="vibration", roles=("vibration *",), measure=_mean_level, floor="vibration", by_rate=False),
        shake,
        replace(shake, key="accelerometer shake", roles=("accelerometer *",), unless="gyro *"),
        replace(shake, key="acceleration shake", roles=("acceleration *",), unless="gyro *"),
        replace(shake, key="gyro shake", roles=("gyro *",), unless="accelerometer [xy]"),
        replace(shake, key="rate shake", roles=("rate *",), unless="gyro *"),
        replace(
            axis,
            key="accelerometer axis shake",
            roles=("accelerometer *",),
            finding="vibration along {name} is {size} the usual",
        ),
        Indicator(
            "clipping",
            "vibration",
            ("clipping",),
            _rises,
            "the accelerometer has been clipping for {size}",
            quickest=LONG,
        ),
    ]


def _control() -> list[Indicator]:
    swing = Indicator(
        "gyro swing",
        "control",
        ("gyro ([xy])",),
        _swing,
        "roll and pitch oscillate {size} as much as usual",
        floor="control",
        unit=TIMES,
        context=_DEMAND,
        by_rate=True,
        stated=True,
    )
    error = replace(swing, measure=_error, quickest=LONG, stated=False, effect=True)
    critical = Indicator("", "control", ("motor #",), level, "", critical=True, advice=_LAND)
    return [
        swing,
        replace(swing, key="rate swing", roles=("rate ([xy])",)),
        replace(
            swing,
            key="motor swing",
            roles=("motor #",),
            finding="the motor commands swing {size} as much as usual",
            stated=False,
        ),
        replace(
            error,
            key="attitude error",
            roles=(f"desired {_TILT}", _TILT),
            finding="the error from the desired attitude is {size} the usual",
        ),
        replace(
            error,
            key="rate error",
            roles=("desired rate ([xy])", "gyro ([xy])"),
            finding="the error from the desired rates is {size} the usual",
        ),
        Indicator(
            "trim",
            "control",
            ("torque *", "thrust"),
            _trim,
            "the controller holds a steady torque about {name}, off by {size}",
            floor="trim",
            unit="of its thrust",
            context=_MANOEUVRE,
            unless="motor #",
            both_ways=True,
            advice="check the propellers, and that the load is centred",
        ),
        replace(
            critical,
            key="saturation",
            measure=_saturated,
            finding="a motor has been at full command for {size}",
            quickest=LONG,
            effect=True,
        ),
        replace(
            critical,
            key="tumble",
            roles=(_TILT,),
            measure=_tilt,
            finding="the vehicle is tilted {size} more than usual",
            floor="tumble",
            unit="rad",
            effect=True,
        ),
        replace(
            critical,
            key="fall",
            roles=("accelerometer *",),
            measure=_weightless,
            finding="the vehicle has been falling for {size}",
            needs="accelerometer x",
            quickest=MEDIUM,
            effect=True,
        ),
    ]


def _sensor(sensor: str, unit: str, against_motion: list[Indicator]) -> list[Indicator]:
    """What gyro and accelerometer have in common."""
    twin = Indicator(
        f"second {sensor}",
        sensor,
        (f"{sensor} *", f"second {sensor} *"),
        _difference,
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
            measure=level,
            finding=f"the estimated bias of {sensor} {{name}} has moved by {{size}}",
            from_take_off=False,
        ),
        Indicator(
            f"stuck {sensor}",
            sensor,
            (f"{sensor} *",),
            _stuck,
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
        level,
        "gyro {name} reads {size} {more} than the motion implies",
        floor="gyro",
        unit="rad/s",
        context=("tilt change", "turn"),
        both_ways=True,
        effect=True,
        stated=True,
    )
    *common, stuck = _sensor("gyro", "rad/s", [gyro])
    return [
        *common,
        stuck,
        replace(gyro, key="rate", roles=("rate ([xy])",)),
        replace(stuck, key="stuck rate", roles=("rate *",)),
    ]


def _accelerometer() -> list[Indicator]:
    upright = Indicator(
        "accelerometer z",
        "accelerometer",
        ("accelerometer (z)",),
        level,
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
        needs=_TILT,
    )
    return _sensor("accelerometer", "m/s²", [sideways, upright])


def _estimator() -> list[Indicator]:
    def innovation(part: str, role: str, what: str, floor: str, unit: str) -> Indicator:
        finding = f"the {what} disagrees with the estimate by {{size}}"
        key = f"{part}: {role.partition(' innovation')[0]} innovation"
        return Indicator(key, part, (role,), level, finding, floor, unit, both_ways=True)

    def test_ratio(part: str, role: str) -> Indicator:
        finding = f"the estimator's test ratio for the {part} is {{size}}"
        unit = "above the usual"
        return Indicator(f"{part} test ratio", part, (role,), level, finding, "test_ratio", unit)

    stated = [
        innovation("position", "position innovation *", "measured position", "distance", "m"),
        innovation("height", "height innovation", "measured height", "distance", "m"),
        innovation("compass", "compass innovation *", "compass", "compass", "gauss"),
        test_ratio("position", "(position|velocity) test ratio"),
        test_ratio("height", "height test ratio"),
        test_ratio("compass", "compass test ratio"),
    ]
    return [
        *(replace(each, stated=True) for each in stated),
        innovation("position", "velocity innovation ([xy])", "measured speed", "velocity", "m/s"),
        innovation("height", "velocity innovation (z)", "measured climb", "velocity", "m/s"),
    ]


def _power() -> list[Indicator]:
    # The load and the charge differ from flight to flight, so only a change within one counts.
    drawn = Indicator(
        "power",
        "power",
        ("current", "voltage"),
        power,
        "flight takes {size} more power than before",
        floor="power",
        unit=PERCENT,
        context=_MANOEUVRE,
        from_take_off=False,
        stated=True,
    )
    asked = replace(
        drawn,
        key="command",
        roles=("motor #",),
        measure=_mean_level,
        finding="flight takes {size} more command than before",
        floor="command",
        context=_MOTION,
    )
    return [
        drawn,
        asked,
        replace(
            drawn,
            key="sag",
            roles=("voltage",),
            measure=_slow_swing,  # An emptying battery falls smoothly.
            finding="the voltage sags under load {size} as much as before",
            floor="control",
            unit=TIMES,
            context=("current activity", "thrust activity"),
            quickest=LONG,
            by_rate=True,
            stated=False,
        ),
        Indicator(
            "stop",
            "power",
            ("motor #",),
            _stopped,
            "the motors have been stopped in the air for {size}",
            critical=True,
            advice=_LAND,
        ),
    ]


def _channels() -> list[Indicator]:
    """For the channels that have no role."""
    offset = Indicator(
        "channel",
        "{name}",
        ("channel #",),
        level,
        "{name} is {size} {more} than the other channels predict",
        floor="channel",
        context=(*_MANOEUVRE, *every_feature("channels")),
        both_ways=True,
        jumps=True,
        stated=True,
    )
    return [
        offset,
        Indicator(
            "channel shake",
            "{name}",
            ("channel #",),
            _roughness,
            "{name} is {size} as noisy as usual",
            floor="control",
            unit=TIMES,
            context=_MANOEUVRE,
            from_take_off=False,
            quickest=LONG,
        ),
        Indicator(
            "stuck channel",
            "{name}",
            ("channel #",),
            _stuck,
            "{name} has not changed for {size}",
            quickest=LONG,
        ),
    ]


def _unfamiliar() -> list[Indicator]:
    """These raise no alarm. Their findings are the reasons of a WARN."""

    def beyond(key: str, role: str, measure: Callable[..., Array], floor: str) -> Indicator:
        finding, unit = f"{key} than any training flight", MULTIPLE if floor == "dynamics" else ""
        return Indicator(key, "", (role,), measure, finding, floor, unit, quickest=MEDIUM)

    return [
        beyond("faster", "velocity ([xy])", _size, "velocity"),
        beyond("climbing faster", "velocity (z)", level, "velocity"),
        beyond("descending faster", "velocity (z)", _opposite, "velocity"),
        beyond("turning faster", "(gyro|rate) z", _size, "dynamics"),
        beyond("tilted further", _TILT, _tilt, "dynamics"),
        Indicator(
            "balance",
            "",
            ("motor #",),
            share,
            "the balance of the motors has changed since training",
            floor="command",
            unit=PERCENT,
            context=_MANOEUVRE,
            both_ways=True,
            quickest=LONG,
        ),
    ]


def _dynamics() -> list[Indicator]:
    """From OKPCA. Only where the setpoint is known is a new way of moving the vehicle's fault."""
    error = Indicator(
        "dynamics",
        "control",
        ("reconstruction error",),
        level,
        "the response to the setpoint departs from the healthy one {size} as far as usual",
        floor="dynamics",
        unit=MULTIPLE,
        context=("speed activity",),  # which wind raises
        needs="position error *",
        jumps=True,
        by_rate=True,
        effect=True,
    )
    return [
        error,
        replace(error, key="distance", roles=("dynamics distance",)),
        replace(
            error,
            key="motion",
            part="",
            finding="moving unlike any training flight",
            context=(),
            needs="",
            unless="position error *",
            quickest=MEDIUM,
        ),
    ]


_KINDS = (_motors, _vibration, _control, _dynamics, _gyro, _accelerometer, _estimator, _power)
INDICATORS = {each.key: each for kind in (*_KINDS, _channels, _unfamiliar) for each in kind()}
