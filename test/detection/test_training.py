from dataclasses import replace

import numpy as np
import pytest

from benchmarks import detection, flights, rivals, severity
from benchmarks.flights import PLAIN, WITH_MOTORS
from okpca_ros.detection.model_file import load_model
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.retired.window_training import train_window_model
from okpca_ros.signals.frontend import Frontend
from okpca_ros.sim.settings import FlightSettings
from test.support import MOTOR_MODEL


def train(*recordings, **settings):
    named = [(str(place), bins) for place, bins in enumerate(recordings)]
    return train_window_model(PLAIN, named, TrainingSettings(landmarks=64, **settings))


def test_the_shipped_model_keeps_quiet_for_an_hour(model):
    assert rivals.with_model(model)(flights.healthy_bins(31, 3600)).alarms == []


@pytest.mark.parametrize(("fault", "most"), [("major", 1.0), ("minor", 3.0)])
def test_the_shipped_model_finds_changed_gains(model, fault, most):
    some = detection.faulty_flights({"fault": fault}, 100, 20, PLAIN)
    delays = [flight.delay(rivals.with_model(model)(flight.bins)) for flight in some]
    assert np.isfinite(delays).all()
    assert np.median(delays) <= most


@pytest.mark.parametrize("motor", range(4))
def test_the_weak_motor_is_named(motor):
    changes = {"motor_efficiency": np.where(np.arange(4) == motor, 0.9, 1.0)}
    (flight,) = detection.faulty_flights(changes, 100, 1, WITH_MOTORS)
    judgement = rivals.with_model(load_model(MOTOR_MODEL))(flight.bins)
    assert flight.delay(judgement) <= 2
    assert judgement.first_suspect == f"/motors:effort[motor_{motor + 1}]"


@pytest.mark.parametrize("kind", ["gains", "one motor", "roll rate"])
def test_a_worse_fault_never_falls_back_under_the_limit(model, kind):
    scores = [
        severity.outcome(model, make(1))[0] for make in severity.ladders(model)[kind].values()
    ]
    over = [score > 1 for score in scores]
    assert over == sorted(over)
    assert scores[-1] > 20


def test_allowing_more_false_alarms_lowers_the_limit():
    bins = flights.healthy_bins(1, 600)
    strict, lax = (train(bins, false_alarms_per_hour=rate) for rate in (0.1, 300))
    assert (lax.scorer.scale.limits < strict.scorer.scale.limits).all()
    assert strict.provenance["held_out"]["alarms"] == 0 < lax.provenance["held_out"]["alarms"]
    assert 0.1 < strict.provenance["held_out"]["supported_rate"] < 300


@pytest.mark.parametrize(("fault", "odd"), [("none", []), ("major", ["4"])])
def test_a_recording_unlike_the_rest_is_named(fault, odd):
    settings = [
        FlightSettings(seed=s, fault=fault if s == 4 else "none", fault_at=0) for s in range(5)
    ]
    bins = [flights.to_bins(flights.long_flight(s, 100), Frontend(PLAIN)) for s in settings]
    assert train(*bins).provenance["odd_recordings"] == odd


def test_constant_channels_and_identical_runs_give_a_finite_model():
    bins = flights.healthy_bins(1, 40)
    bins.levels[:, 2], bins.roughness[:, 2] = 7.0, 0.0
    model = train(bins, bins, bins, components=500)
    assert model.provenance["constant_channels"] == [PLAIN.channels[2]]
    judgement = rivals.with_model(model)(bins)
    assert np.isfinite(judgement.scores).all()
    assert not judgement.alarms


def test_a_glitch_in_training_does_not_blind_the_model():
    bins = flights.healthy_bins(1, 200)
    spoilt = replace(bins, levels=bins.levels.copy())
    spoilt.levels[1000, 0] = 1e5
    limits = [train(each).scorer.scale.limits for each in (bins, spoilt)]
    np.testing.assert_allclose(*limits, rtol=0.5)


def test_too_little_data_says_what_to_bring():
    with pytest.raises(OkpcaError, match="bring at least 10 s"):
        train(flights.healthy_bins(1, 6))
