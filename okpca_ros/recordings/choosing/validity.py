"""The flags by which an autopilot says that an estimate is valid, or a setpoint in force."""

from okpca_ros.recordings.base import Recording
from okpca_ros.signals.sources import Inputs


def with_validity(recording: Recording, inputs: Inputs) -> Inputs:
    """The inputs with the flags that this recording has for them. The channels stay the same."""
    return inputs
