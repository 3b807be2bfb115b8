"""Programs that call the released training still get a model of the earlier kind."""

import numpy as np
import pytest

import okpca_ros
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.report.card import cautions
from okpca_ros.retired.window_training import train_window_model
from okpca_ros.signals.samples import SECOND, Samples
from okpca_ros.signals.sources import Inputs, Source
from test.detection.simulated import EPOCH, binned
from test.workflows.flights import flight

NAMES = ("imu_a", "imu_b", "imu_c")
INPUTS = Inputs((Source("", fields=NAMES, rate=50.0),))


def train(flights):
    named = []
    for place, columns in enumerate(flights):
        stamps = EPOCH + np.round(columns["time"] * SECOND).astype(np.int64)
        samples = Samples(stamps, stamps, np.column_stack([columns[name] for name in NAMES]))
        named.append((str(place), binned(INPUTS, {"": samples})))
    return train_window_model(INPUTS, named, TrainingSettings(landmarks=32))


@pytest.fixture(scope="module")
def varied():
    return train(flight(seed, 90) for seed in (1, 2, 3))


def test_its_model_is_saved_and_finds_a_fault(varied, tmp_path):
    varied.save(tmp_path / "model.npz")
    assert okpca_ros.score(tmp_path / "model.npz", flight(7)).state == "ok"
    (alarm,) = okpca_ros.score(tmp_path / "model.npz", flight(7, fault_at=30)).alarms
    assert (30 < alarm["start"] < 32, alarm["channels"][0]) == (True, "imu_b")


def test_a_routine_is_learnt_only_from_flights_that_repeat_one(varied):
    def again(seed):
        noise = np.random.default_rng(seed).normal(0, 0.03, (3, 1500))
        columns = flight(1, 30)
        return columns | {name: columns[name] + each for name, each in zip(NAMES, noise)}

    routine = train(map(again, range(5)))
    told = [any("one routine" in note for note in cautions(m)) for m in (routine, varied)]
    assert told == [True, False]
    assert okpca_ros.score(routine, again(9)).state == "ok"


def test_too_little_data_says_what_to_bring():
    with pytest.raises(OkpcaError, match="bring at least 10 s"):
        train([flight(1, 6)])
