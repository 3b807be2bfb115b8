"""The tilt of a flat log that has a quaternion, and no roll and pitch."""

from collections.abc import Sequence

import numpy as np

from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.rates import first_samples
from okpca_ros.recordings.roles.columns import suggest
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.signals.presets import PRESETS, quaternion_preset
from okpca_ros.signals.quaternions import quaternion_among

_ROUNDING = 0.02  # of a quaternion's length
_UPRIGHT = -0.5  # gravity's z at a tilt of 60 degrees


def tilt_by_quaternion(recording: Recording, known: Sequence[Reading]) -> list[Reading]:
    """An arm's joints may have such names too, so it must be of length 1, and mostly upright."""
    names = recording.fields("")
    if not (columns := quaternion_among(names)):
        return []
    key = quaternion_preset(columns)
    preset = PRESETS[key]
    roles = {each.role for group in (known, *suggest(names)) for each in group}
    if {"roll", "pitch"} <= roles or set(preset.channels) & set(names):
        return []
    samples = first_samples(recording, {"": columns}).get("")
    with np.errstate(all="ignore"):
        values = samples.values if samples else np.empty((0, 4))
        lengths = np.linalg.norm(values, axis=1)
        unit = np.abs(lengths - 1) < _ROUNDING
        if 2 * unit.sum() <= (lengths > 0).sum():  # Zeros and NaN come before the first estimate.
            return []
    if np.median(preset.convert(values[unit])[0][:, 2]) > _UPRIGHT:
        return []
    channels = zip(preset.channels, "xyz", strict=True)
    return [Reading("", name, f"gravity {axis}", preset=key) for name, axis in channels]
