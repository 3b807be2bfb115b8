"""From what types and names suggest to the roles that hold, by a look at the data."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.choosing.vocabulary import words
from okpca_ros.recordings.roles.motors import LEAST_MOTORS, is_busy, motors_among, throttle_among
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.recordings.roles.units import weight, with_unit
from okpca_ros.signals.roles import quantity_of

ValuesOf = Callable[[Reading], Array]
_MOST_MISSING = 0.5  # One NaN costs a message all of its fields.
_QUIET_WHEN_HEALTHY = re.compile(r"clipping|bias|innovation|test ratio")


def _grouped(readings: Iterable[Reading]) -> list[list[Reading]]:
    """The axes of one quantity on one topic, or its motors of one kind."""
    groups = defaultdict(list)
    for each in readings:
        quantity = re.sub(r"\d+|roll|pitch", "", quantity_of(each.role)) or each.role
        groups[each.topic, each.preset, quantity if each.role else each.name].append(each)
    return list(groups.values())


def is_output(reading: Reading) -> bool:
    return reading.role.startswith("output")


def unreported(readings: Sequence[Reading], values_of: ValuesOf) -> dict[Reading, str]:
    """Those that the vehicle does not fill in, as where it lacks the sensor, and how that shows."""
    found = {}
    parts = defaultdict(list)
    for each in readings:  # A preset's channels come together, as do a vector's axes.
        quantity = quantity_of(each.role) if each.role.endswith((" x", " y", " z")) else each.name
        parts[each.topic, each.preset or quantity].append(each)
    for group in parts.values():
        columns = {each: values_of(each) for each in group if not is_output(each)}
        finite = {each: values[np.isfinite(values)] for each, values in columns.items()}
        moves = any(len(values) and np.ptp(values) > 0 for values in finite.values())
        for each, values in columns.items():
            if not each.preset and len(finite[each]) <= _MOST_MISSING * len(values):
                found[each] = "often NaN"
            elif not moves and not _QUIET_WHEN_HEALTHY.search(each.role):
                found[each] = "constant"
    return found


def _measured(group: list[Reading], values_of: ValuesOf, guessed: bool) -> list[Reading]:
    if group[0].scale or not group[0].role or is_output(group[0]):
        return group
    columns = list(map(values_of, group))
    if guessed and group[0].role.startswith("accelerometer"):
        table = np.nan_to_num(np.column_stack(columns))
        if any(each.role.endswith("z") for each in group) and not weight(table):
            group = [each._replace(role=f"acceleration {each.role[-1]}") for each in group]
    if guessed and group[0].role in ("roll", "pitch") and not all(map(is_busy, columns)):
        return [each._replace(role="") for each in group]  # A gimbal's rests between commands.
    return with_unit(group, columns)


def with_units(
    groups: Iterable[list[Reading]], values_of: ValuesOf, guessed: bool
) -> list[Reading]:
    """A gyro is taken to lie as the accelerometer does, and torques to share the thrust's unit."""
    groups = list(groups)
    unknown = {each.name for group in groups for each in group if not each.scale}
    found = [each for group in groups for each in _measured(group, values_of, guessed)]
    scales = {each.role: each.scale for each in reversed(found) if each.name in unknown}

    def aligned(each: Reading) -> Reading:
        if each.name not in unknown:
            return each
        if each.role.startswith("torque") and "thrust" in scales:
            return each._replace(scale=scales["thrust"], offset=0.0)
        turns = re.search(r"(gyro|rate) [yz]|pitch", each.role)
        upside_down = scales.get("accelerometer z", 1.0) < 0
        return each._replace(scale=-each.scale) if turns and upside_down else each

    return list(map(aligned, found))


def as_given(given: list[Reading], found: list[Reading], values_of: ValuesOf) -> list[Reading]:
    """The user's roles with their units. Where we `found` the same quantity, its unit holds."""
    ours = {(each.name, quantity_of(each.role)): each for each in found}
    known, unknown = [], []
    for each in given:
        same = each if each.scale else ours.get((each.name, quantity_of(each.role)))
        if same:
            known.append(same._replace(role=each.role))
        else:
            unknown.append(each)
    units = {each.name: each for each in known + with_units(_grouped(unknown), values_of, False)}
    return [units[each.name] for each in given]


def _numbered(reading: Reading, number: int) -> Reading:
    return reading._replace(role=re.sub(r"\d+", str(number), reading.role))


def with_motors(
    readings: Sequence[Reading], values_of: ValuesOf, stated: Mapping[int, int]
) -> list[Reading]:
    """The outputs become motors or a throttle, or else channels with no role.

    `stated` has each output's motor, where the autopilot's settings tell.
    """
    banks = defaultdict(list)
    for each in filter(is_output, readings):
        banks[each.topic, re.sub(r"\d+", "", words(each.field))].append(each)
    named = [r for r in readings if is_output(r) and r.number in stated and is_busy(values_of(r))]
    if len(named) >= LEAST_MOTORS:
        motors = {each.name: each._replace(role=f"motor {stated[each.number]}") for each in named}
    else:
        found = (motors_among(bank, list(map(values_of, bank))) for bank in banks.values())
        motors = {each.name: each for each in next(filter(None, found), [])}
    numbers = {r.number: motors[r.name].number for r in readings if r.name in motors}
    # ArduPilot numbers an ESC by its output.
    escs = [each for each in readings if re.match(r"motor \d+ ", each.role)]
    if numbers and all(each.number >= min(numbers) for each in escs):
        beyond = max(numbers)  # The ESCs of other outputs take no motor's number.
        motors |= {r.name: _numbered(r, numbers.get(r.number, beyond + r.number)) for r in escs}
    if not motors and banks and all(each.role != "thrust" for each in readings):
        bank = next(iter(banks.values()))
        motors = {each.name: each for each in throttle_among(bank, list(map(values_of, bank)))}
    return [motors.get(r.name) or (r._replace(role="") if is_output(r) else r) for r in readings]
