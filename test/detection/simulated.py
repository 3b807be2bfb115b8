"""The simulator's flights as the monitor takes them, without the detour through a bag."""

from dataclasses import replace
from functools import cache

import numpy as np

from okpca_ros.detection.model_file import load_model
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.training import Healthy, train_part_model
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.sim.flight import Flight
from okpca_ros.sim.messages import messages
from okpca_ros.sim.settings import FlightSettings
from test.support import MOTOR_MODEL

EPOCH = 1000 * SECOND


@cache
def motor_model():
    return load_model(MOTOR_MODEL)


def odometry_column(path):
    return motor_model().inputs.sources[0].paths.index(path)


def _samples(stretch, source):
    batch = messages(stretch, source.topic.lstrip("/"))
    stamps = batch.stamps + EPOCH
    return Samples(stamps, stamps, np.column_stack([batch.fields[p] for p in source.paths]))


def fly(flown, until):
    """The odometry, the motors and the setpoint, from where the flight is."""
    stretches = list(flown.until(until))
    return {
        source.topic: Samples.concatenate([_samples(stretch, source) for stretch in stretches])
        for source in motor_model().inputs.sources
    }


def flight(seconds=30, seed=21, **settings):
    return fly(Flight(FlightSettings(seed=seed, **settings)), seconds)


def changed_flight(seed, changes, start, seconds):
    """Two chunks: healthy until `start`, then with these settings for so many seconds."""
    flown = Flight(FlightSettings(seed=seed, fault_at=0))
    before = fly(flown, start)
    flown.settings = flown.settings.updated(changes)
    return [before, fly(flown, start + seconds)]


def changed(chunk, topic="/odom", **columns):
    return chunk | {topic: replace(chunk[topic], **columns)}


def binned(inputs, chunk):
    frontend = Frontend(inputs)
    return Bins.concatenate([frontend.push(chunk), frontend.push({}, final=True)])


def trained(inputs, *recordings, **settings):
    """Each recording is bins, and is named by its place."""
    named = [Healthy(str(place), bins, inputs) for place, bins in enumerate(recordings)]
    return train_part_model(named, TrainingSettings(**{"landmarks": 64} | settings))
