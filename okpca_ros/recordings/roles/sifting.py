"""Which channels without a role say something of health, and which columns hold a height."""

import re
from collections.abc import Sequence

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.angles import angles_among
from okpca_ros.recordings.choosing.behaviour import (
    DOUBTFUL,
    Behaviour,
    unfit_in_flight,
    unfit_samples,
)
from okpca_ros.recordings.choosing.vocabulary import Role, is_load, role_of, words
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

_NEVER = (Role.BOOKKEEPING, Role.SURROUNDINGS, Role.WISH)
_FOLLOWED = 0.5  # of the way that it flies, which a vehicle may be from its setpoint
_NEAR = 0.5  # m


def _kind(reading: Reading) -> Role:
    return Role.MOTORS if reading.topic else role_of(reading.field)


def stem(name: str) -> str:
    """What the axes of one vector have in common."""
    return re.sub(r"(^| )p?[xyzw]$", "", words(name))


def by_name(reading: Reading) -> str:
    kind = _kind(reading)
    if kind is Role.POWER and not is_load(reading.field):
        return "the state of the battery"
    return kind.value if kind in _NEVER else ""


def by_samples(reading: Reading, pieces: list[Array]) -> str:
    kind = _kind(reading)
    if kind is Role.MOTORS:  # NaN is PX4's command to stop.
        pieces = list(map(np.nan_to_num, pieces))
    elif any(not angle.turn for angle in angles_among([(reading.field, pieces[0])])):
        return Role.HEADING.value
    return unfit_samples(pieces, Role.UNKNOWN if kind is Role.POWER else kind)


def by_bins(others: Sequence[Reading], inputs: Inputs, flights: list[Bins]) -> dict[Reading, str]:
    """By the time inside the gate."""
    second = max(1, round(SECOND / inputs.step))
    stretches = [np.nan_to_num(run.levels) for run in flights if len(run) > 2 * second]
    if not stretches or not others:
        return {}
    behaviour, reasons = Behaviour(stretches, second), {}
    columns = {each: inputs.channels.index(each.name) for each in others}
    taken = [role.column for role in inputs.roles]
    # On a straight course one coordinate only jitters, and is a place all the same.
    places = [each for each in others if _kind(each) is Role.PLACE]
    smooth = {stem(each.field) for each in places if behaviour.is_smooth(columns[each])}
    height = inputs.airborne and inputs.airborne.height
    for each in sorted(others, key=lambda each: _kind(each) in DOUBTFUL):
        reason = unfit_in_flight(behaviour, columns[each], _kind(each))
        original = behaviour.original(columns[each], taken)
        if original is not None and _kind(each) is not Role.MOTORS:
            reason = f"a copy of {inputs.channels[original]}"
        if (each in places and stem(each.field) in smooth) or (
            height and inputs.sensed.channels[height.column] == each.name
        ):
            reason = Role.PLACE.value
        if reason:
            reasons[each] = reason
        else:
            taken.append(columns[each])
    return reasons


def is_followed(inputs: Inputs, flights: list[Bins]) -> bool:
    """Whether the vehicle keeps near its setpoint."""
    source = next(source for source in inputs.sources if source.setpoint)
    if not flights:
        return False
    flown = Bins.concatenate(flights)
    errors = flown.levels[:, list(map(inputs.channels.index, source.channels))]
    distances = np.linalg.norm(errors, axis=1)
    known = np.isfinite(distances)
    if not known.any():
        return False
    way = np.linalg.norm(np.ptp(flown.pose[known, :3], axis=0))
    return bool(np.median(distances[known]) <= max(_NEAR, _FOLLOWED * way))


def is_height_like(values: Array) -> bool:
    """Whether it moves little by little, unlike a waypoint, an accelerometer or a quaternion."""
    values = values[np.isfinite(values)]
    steps = np.abs(np.diff(values))
    if not len(steps) or np.count_nonzero(steps) < 20:
        return False
    return bool(np.median(steps) < 0.1 * values.std())
