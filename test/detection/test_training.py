from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from okpca_ros.detection.alarms import ERROR
from okpca_ros.detection.model_file import load_model
from okpca_ros.detection.monitor import monitor_for
from okpca_ros.errors import OkpcaError
from test.detection.simulated import (
    binned,
    changed,
    changed_flight,
    flight,
    motor_model,
    odometry_column,
    trained,
)
from test.support import MODEL, judge


def delay(monitor, start):
    (alarm,) = monitor.logic.alarms
    assert alarm.start >= start
    return alarm.start - start


def efficiencies(motor, left):
    return {"motor_efficiency": np.where(np.arange(4) == motor, left, 1.0)}


def test_the_shipped_model_keeps_quiet_for_an_hour(model):
    monitor, verdicts = judge(model, flight(3600, seed=131))
    assert verdicts.seconds.sum() > 3590
    assert not monitor.logic.alarms


@cache
def delays_of(fault):
    model, starts = load_model(MODEL), {}
    for seed in range(100, 120):
        starts[seed] = float(np.random.default_rng(seed).uniform(15, 25))
    return [
        delay(judge(model, *changed_flight(seed, {"fault": fault}, start, 10))[0], start)
        for seed, start in starts.items()
    ]


@pytest.mark.parametrize("fault", ["major", "minor"])
def test_the_shipped_model_finds_changed_gains(fault):
    assert max(delays_of(fault)) < 10
    assert np.median(delays_of(fault)) <= 3


@pytest.mark.xfail(reason="format 2 took at most 1 s, and format 3 takes 1.7 s")
def test_the_shipped_model_finds_the_major_fault_within_a_second():
    assert np.median(delays_of("major")) <= 1


@pytest.mark.parametrize("motor", range(4))
def test_the_weak_motor_is_named(motor):
    monitor, _ = judge(motor_model(), *changed_flight(100, efficiencies(motor, 0.9), 23, 30))
    assert delay(monitor, 23) <= 2
    assert monitor.logic.alarms[0].diagnosis.part == f"motor {motor + 1}"
    assert monitor.suspects[0] == f"/motors:effort[motor_{motor + 1}]"


def worse_gains(_):
    changes = [{"kp": 5 - size, "ki": 2 + size, "kd": 8 - size} for size in (0.5, 1, 2, 4)]
    fly_away = {"kp": 0.0, "ki": 100.0, "kd": 0.0}
    return [changed_flight(1, each, 15, 20) for each in [*changes, fly_away]]


def weaker_motor(_):
    lefts = (0.9, 0.8, 0.6, 0.4, 0.2, 0.0)
    return [changed_flight(1, efficiencies(0, left), 15, 20) for left in lefts]


def larger_roll_rate(model):
    path, (before, after) = "twist.twist.angular.x", changed_flight(1, {}, 15, 20)
    healthy_range = np.ptp(model.extremes[model.inputs.channels.index(f"/odom:{path}")])
    for size in (0.01, 0.1, 1, 10, 100, 1000):
        values = after["/odom"].values.copy()
        values[:, odometry_column(path)] += size * healthy_range
        yield before, changed(after, values=values)


@pytest.mark.parametrize("flights", [worse_gains, weaker_motor, larger_roll_rate])
def test_a_worse_fault_never_falls_back_under_the_limit(model, flights):
    judged = [judge(model, *chunks)[1] for chunks in flights(model)]
    settled = [verdicts[verdicts.times > 20] for verdicts in judged]
    scores = [np.median(verdicts.scores) for verdicts in settled]
    over = [score > 1 for score in scores]
    assert over == sorted(over), scores
    assert scores[-1] > 10, scores
    assert (settled[-1].levels == ERROR).all()


def healthy(model, seconds, seed=1, **settings):
    return binned(model.inputs, flight(seconds, seed, **settings))


def test_allowing_more_false_alarms_lowers_the_limit(model):
    bins = healthy(model, 600)
    strict, lax = (trained(model.inputs, bins, false_alarms_per_hour=rate) for rate in (0.1, 300))
    strict_scores, lax_scores = (judge(each, flight())[1].scores for each in (strict, lax))
    assert (lax_scores > strict_scores).all()
    assert strict.provenance["held_out"]["alarms"] == 0 < lax.provenance["held_out"]["alarms"]
    assert 0.1 < strict.provenance["false_alarm_bound"] < 300


@pytest.mark.parametrize(("fault", "odd"), [("none", []), ("major", ["4"])])
def test_a_recording_unlike_the_rest_is_named(model, fault, odd):
    bins = [healthy(model, 100, seed) for seed in range(4)]
    bins.append(healthy(model, 100, 4, fault=fault, fault_at=0))
    assert trained(model.inputs, *bins).provenance["odd_recordings"] == odd


def test_constant_channels_and_identical_runs_give_a_finite_model(model):
    bins = healthy(model, 40)
    bins.levels[:, 2], bins.roughness[:, 2] = 7.0, 0.0
    own = trained(model.inputs, bins, bins, bins, components=500)
    assert own.provenance["constant_channels"] == [model.inputs.channels[2]]
    monitor = monitor_for(own)
    scores = monitor.judge(bins).scores
    assert len(scores) > 350
    assert np.isfinite(scores).all()
    assert not monitor.logic.alarms


def test_a_glitch_in_training_does_not_blind_the_model(model):
    bins = healthy(model, 200)
    spoilt = replace(bins, levels=bins.levels.copy())
    spoilt.levels[1000, 0] = 1e5
    faulty = flight(fault="major")
    peaks = [judge(trained(model.inputs, each), faulty)[1].scores.max() for each in (bins, spoilt)]
    assert peaks[1] == pytest.approx(peaks[0], rel=0.5)
    assert peaks[1] > 1


def test_too_little_data_says_what_to_bring(model):
    with pytest.raises(OkpcaError, match="bring at least 10 s"):
        trained(model.inputs, healthy(model, 6))
