"""Simulated flights as the pipeline takes them, without the detour through a bag."""

from collections.abc import Iterator

import numpy as np

from okpca_ros.detection.model import Model
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.training import Healthy, train_part_model
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.sources import Inputs, Source
from okpca_ros.sim.flight import Flight, Stretch
from okpca_ros.sim.messages import TOPIC_TYPES, messages
from okpca_ros.sim.settings import FlightSettings
from okpca_ros.sim.vehicle import MOTOR_NAMES

EPOCH = 1000 * SECOND
Chunk = dict[str, Samples]

ODOMETRY = Source("/odom", TOPIC_TYPES["odom"], "odometry", rate=50.0)
_POSITION = tuple(f"pose.position.{axis}" for axis in "xyz")
SETPOINT = Source(
    "/setpoint", TOPIC_TYPES["setpoint"], fields=_POSITION, setpoint=True, held=True, rate=10.0
)
_EFFORTS = tuple(f"effort[{name}]" for name in MOTOR_NAMES)
MOTORS = Source("/motors", TOPIC_TYPES["motors"], fields=_EFFORTS, rate=50.0)
PLAIN, WITH_MOTORS = Inputs((ODOMETRY, SETPOINT)), Inputs((ODOMETRY, MOTORS, SETPOINT))


def _samples(stretch: Stretch, source: Source) -> Samples:
    batch = messages(stretch, source.topic.lstrip("/"))
    stamps = batch.stamps + EPOCH
    return Samples(stamps, stamps, np.column_stack([batch.fields[p] for p in source.paths]))


def fly(flight: Flight, until: float, inputs: Inputs = PLAIN) -> Chunk:
    stretches = list(flight.until(until))
    return {
        source.topic: Samples.concatenate([_samples(stretch, source) for stretch in stretches])
        for source in inputs.sources
    }


def changed_flight(
    seed: int, changes: dict[str, object], start: float, seconds: float, inputs: Inputs = PLAIN
) -> list[Chunk]:
    """Healthy until `start`, then with these settings for so many seconds."""
    flight = Flight(FlightSettings(seed=seed, fault_at=0))
    before = fly(flight, start, inputs)
    flight.settings = flight.settings.updated(changes)
    return [before, fly(flight, start + seconds, inputs)]


def long_flight(
    settings: FlightSettings, seconds: float, inputs: Inputs = PLAIN
) -> Iterator[Chunk]:
    flight = Flight(settings)
    while flight.time < seconds:
        yield fly(flight, min(flight.time + 600, seconds), inputs)


def to_bins(chunks: Iterator[Chunk] | list[Chunk], frontend: Frontend) -> Bins:
    return Bins.concatenate([*map(frontend.push, chunks), frontend.push({}, final=True)])


def healthy_bins(seed: int, seconds: float, inputs: Inputs = PLAIN) -> Bins:
    return to_bins(long_flight(FlightSettings(seed=seed), seconds, inputs), Frontend(inputs))


def trained(bins: Bins, inputs: Inputs = PLAIN) -> Model:
    return train_part_model([Healthy("flight", bins, inputs)], TrainingSettings())
