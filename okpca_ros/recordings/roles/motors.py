"""Which of an autopilot's outputs drive the motors that lift a multirotor."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing.vocabulary import says
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.recordings.roles.table import PWM_STOPPED
from okpca_ros.recordings.roles.units import command_unit
from okpca_ros.signals.sources import Inputs

LEAST_MOTORS = 3
_IDLE = 0.17  # of full command: above a motor that idles, below a servo's travel in flight
_BUSY = 0.05  # of its samples, in which a controller changes an output; a switch does so less
_AT_REST = 0.03  # of the time, which a control surface does not spend at the end of its travel
_IN_UNISON = 0.8  # of the time that the others lift, in which a lifting motor runs too
_ALIKE = 2.0  # the factor within which lifting motors' levels lie, and its square their spreads


def is_busy(values: Array) -> bool:
    """Whether a controller drives it, while it is off its rest."""
    values = np.nan_to_num(values)
    if len(values) < 2:
        return False
    active = (values[1:] != values[0]) & (values[1:] != values[-1]) & (values[1:] != values.min())
    changes = int((np.diff(values) != 0)[active].sum())
    return changes > max(10, _BUSY * active.sum())


def _within(sizes: Array, factor: float) -> Array:
    middle = np.median(sizes)
    result: Array = (sizes * factor >= middle) & (sizes <= factor * middle)
    return result


def _lifting(commands: Array, named: bool) -> Array:
    """Which columns start and stop together. A servo rests at the middle of its travel."""
    chosen = np.quantile(commands, 0.01, axis=0) > -_IDLE  # A wheel also turns backwards.
    resting = (commands < _IDLE).sum(axis=1) >= LEAST_MOTORS
    if resting.sum() >= 3:
        chosen &= np.median(commands[resting], axis=0) < _IDLE
        lifts = (commands[:, chosen] > _IDLE / 2).sum(axis=1) >= LEAST_MOTORS
        lifts &= commands[:, chosen].max(axis=1, initial=0) > _IDLE
        if lifts.any():
            return chosen & ((commands[lifts] > _IDLE / 2).mean(axis=0) > _IN_UNISON)
    if named:
        return chosen
    # It is never seen at rest. A plane's throttle and surfaces each work in a way of their own.
    chosen &= _within(np.median(commands, axis=0), _ALIKE) & _within(commands.std(axis=0), _ALIKE)
    return chosen & (chosen.sum() > LEAST_MOTORS)


def motors_among(bank: Sequence[Reading], columns: Sequence[Array]) -> list[Reading]:
    """The lifting motors of one bank of outputs, numbered from the first of them; or none."""
    busy = [place for place, column in enumerate(columns) if is_busy(column)]
    name = bank[0].name
    if len(busy) < LEAST_MOTORS or says(name, "wheels?|track|steering"):
        return []
    count = min(len(columns[place]) for place in busy)
    table = np.nan_to_num(np.column_stack([columns[place][:count] for place in busy]))
    scale, offset = command_unit(table)
    if bank[0].scale and bank[0].offset == offset:
        scale = bank[0].scale
    if offset == PWM_STOPPED:  # With no pulses at all, a servo reads as a motor does.
        table = table[(table > 0).sum(axis=1) >= LEAST_MOTORS].clip(PWM_STOPPED)
    named = says(name, r"motors?|rotors?|props?|propeller|esc|m \d+")
    if not len(table) or not (named or offset == PWM_STOPPED or bank[0].scale):
        return []
    found = [bank[busy[c]] for c in np.flatnonzero(_lifting(scale * (table - offset), named))]
    if len(found) < LEAST_MOTORS:
        return []
    before = 0 if named else min(each.number for each in found) - 1
    return [
        each._replace(role=f"motor {each.number - before}", scale=scale, offset=offset)
        for each in found
    ]


def throttle_among(bank: Sequence[Reading], columns: Sequence[Array]) -> list[Reading]:
    """A plane's or a boat's single motor: the one output of an autopilot that rests at its end."""
    found = []
    for each, column in zip(bank, columns, strict=True):
        commands = each.scale * (np.nan_to_num(column) - each.offset)
        commands = commands[commands > -_IDLE]  # Below that there are no pulses.
        if each.scale and is_busy(commands) and (commands < _IDLE).mean() > _AT_REST:
            found.append(each._replace(role="thrust"))
    return found if len(found) == 1 else []


def _running(recording: Recording, topic: str, example: str) -> int:
    """How many lifting motors there are among the fields that are named like this one."""
    pattern = re.sub(r"\d+(?=\D*$)", r"\\d+", re.escape(example))
    fields = list(filter(partial(re.fullmatch, pattern), recording.fields(topic)))
    parts = [chunk[topic].values for chunk in recording.read({topic: fields}) if topic in chunk]
    bank = [Reading(topic, field, f"output {n}") for n, field in enumerate(fields, 1)]
    return len(motors_among(bank, list(np.concatenate(parts).T))) if parts and bank else 0


def other_vehicle(recording: Recording, inputs: Inputs) -> str:
    """Why this is not the vehicle that the inputs were chosen for, or ''.

    `inputs` are bound to the recording. Fewer motors than in training may be a fault, and are
    left to be judged.
    """
    motors = {
        r.name: r.column for r in reversed(inputs.roles) if re.fullmatch(r"motor \d+", r.name)
    }
    if not motors or 0 < len(recording.motor_numbers) <= len(motors):
        return ""
    name = inputs.channels[motors[min(motors)]]
    source = next(source for source in inputs.sources if name in source.channels)
    field = name.removeprefix(f"{source.topic}:") if source.topic else name
    try:
        count = _running(recording, source.topic, field) if source.topic in recording.types else 0
    except RecordingError:
        return ""
    if count <= len(motors):
        return ""
    return (
        f"this is another vehicle: {count} motors run, and the model knows {len(motors)}; "
        "train a model for it"
    )
