"""Tell which of a source's fields are angles, by their names and by what they do."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import Recording
from okpca_ros.signals.guards.angles import TURNS, Angle, wrapped_step
from okpca_ros.signals.sources import Inputs, Source

_HEADINGS = {"yaw", "heading", "hdg", "course", "cog", "bearing", "azimuth", "psi"}
_TILTS = {"roll", "pitch", "bank", "phi", "theta", "angle"}
# Words that make it something else about that axis.
_NO_ANGLE = re.compile(
    r"rates?|speed|vel\w*|dot|gyro?|acc\w*|cmd|command|err(or)?|delta|diff|torque|moment|stick|rc"
    r"|in|out|input|output|controls?|pid|pwm|servo|var\w*|std|reset|counter|offset|bias|valid|good"
    r"|[rpid]"
)
_CHUNKS = 8  # to look at
_SMOOTH = 0.05  # of a turn: nine steps in ten are smaller, in an angle that no name gives away
_SETTLED = 0.7  # the length of the mean direction, for an angle that stays on one side


def _words(field: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", field).lower()))


def _wraps(values: Array, turn: float) -> bool:
    """Whether it jumps from one end of this turn to the other, and in no other way."""
    if not turn / 2 < np.ptp(values) <= 1.001 * turn:
        return False
    steps = np.abs(np.diff(values))
    jumps = np.flatnonzero(steps > turn / 2)
    whole = [wrapped_step(values[row], values[row + 1])[1] == turn for row in jumps[:200]]
    smooth = np.quantile(np.minimum(steps, turn - steps), 0.9) < _SMOOTH * turn
    moves = len(np.unique(values[:10_000])) > 4  # unlike a switch between two levels
    return bool(whole and np.mean(whole) > 0.9 and smooth and moves)


def _as_angle(field: str, values: Array) -> Angle | None:
    words = _words(field)
    if len(values) < 2 or any(map(_NO_ANGLE.fullmatch, words)):
        return None
    if words & _HEADINGS:
        return Angle(field)
    turn = next((turn for turn in TURNS if _wraps(values, turn)), 0.0)
    if not turn and words & _TILTS and np.abs(values).max() <= 360:
        # Small values may be of either unit, and degrees leave radians as they are.
        near_half_turn = np.abs(np.abs(values) - math.pi).max() < 1.0
        in_radians = words & {"rad", "radians"} or (near_half_turn and "deg" not in words)
        turn = TURNS[0] if in_radians else TURNS[1]
    if not turn:
        return None
    mean = np.exp(2j * math.pi * values / turn).mean()
    if abs(mean) < _SETTLED and not words & (_TILTS - {"angle", "theta"}):
        return Angle(field)
    quarters = round(float(np.angle(mean)) / (math.pi / 2))
    return Angle(field, turn, turn / 4 * (2 if quarters == -2 else quarters))


def angles_among(columns: Iterable[tuple[str, Array]]) -> tuple[Angle, ...]:
    """Of fields, each with some of its values."""
    found = (_as_angle(field, values[np.abs(values) < 1e15]) for field, values in columns)
    return tuple(filter(None, found))


def advise_on_headings(recording: Recording, inputs: Inputs) -> None:
    headings = [s.qualified(a.field)[0] for s in inputs.sources for a in s.angles if not a.turn]
    if headings:
        recording.advice.append(
            f"a heading is no sign of health: judging the rate of turn of {', '.join(headings)}"
        )


def with_angles(recording: Recording, inputs: Inputs) -> Inputs:
    wanted = {s.topic: s.fields for s in inputs.sources if s.fields and not s.setpoint}
    chunks = list(islice(recording.read(wanted), _CHUNKS)) if wanted else []

    def marked(source: Source) -> Source:
        parts = [chunk[source.topic].values for chunk in chunks if source.topic in chunk]
        columns = zip(source.fields, np.concatenate(parts).T if parts else ())
        return replace(source, angles=angles_among(columns))

    inputs = replace(inputs, sources=tuple(map(marked, inputs.sources)))
    advise_on_headings(recording, inputs)
    return inputs
