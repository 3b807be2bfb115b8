"""Stamps that step, wrap or are shared."""

import numpy as np
import pytest

from benchmarks.flights import EPOCH, WITH_MOTORS
from okpca_ros.signals.guards.stamp_wraps import WRAP
from okpca_ros.signals.samples import SECOND, Samples
from test.signals.flights import (
    assert_free_of_chunks,
    assert_same_bins,
    binned,
    changed,
    dropped,
    during,
    flat,
    flight,
    motor_model,
)
from test.support import judge

TOPICS = ["/odom", "/motors", "/setpoint"]
NOISE = np.random.default_rng(0).normal(size=(1000, 3))


def stepped(chunk, topic, seconds, start=12.03, stop=np.inf):
    rows = chunk[topic]
    step = round(seconds * SECOND) * during(rows, start, stop)
    return changed(chunk, topic, stamps=rows.stamps + step)


def delayed(chunk, seed=0):
    """Received up to 15 ms late, in order."""
    random = np.random.default_rng(seed)
    return {
        topic: Samples(r.stamps, r.received + random.integers(0, 15e6, len(r)), r.values)
        for topic, r in chunk.items()
    }


@pytest.mark.parametrize("topic", TOPICS)
@pytest.mark.parametrize("seconds", [-900, -5, -0.4, 0.4, 5, 1.7e9])
def test_topics_are_aligned_again_after_one_clock_steps(topic, seconds):
    chunk = delayed(stepped(flight(), topic, seconds))
    monitor, verdicts = judge(motor_model(), chunk)
    assert not monitor.logic.alarms
    assert verdicts.seconds.sum() > 30 - 2 * monitor.warm_up - 3
    (note,) = monitor.intake.aligner.notes()
    assert note.startswith(f"the clock of {topic} stepped {'+' if seconds > 0 else '-'}")
    assert verdicts.times.max() == pytest.approx(30, abs=0.7)
    (_, clean), (_, bins) = binned(WITH_MOTORS, flight()), binned(WITH_MOTORS, chunk)
    assert len(bins.runs()) > 1
    errors = np.abs(bins.levels[-100:] - clean.levels[-100:]).mean(axis=0)
    assert (errors < 0.3 * clean.levels.std(axis=0)).all()


@pytest.mark.parametrize(("topic", "seconds"), [("/odom", 3), ("/motors", -3), ("/setpoint", 3)])
def test_alignment_is_free_of_chunks(topic, seconds):
    assert_free_of_chunks(WITH_MOTORS, delayed(stepped(flight(), topic, seconds)))


@pytest.mark.parametrize("topic", TOPICS)
def test_a_step_hides_no_later_fault(topic):
    chunk = stepped(flight(fault="oscillation", fault_at=20), topic, 7, start=8)
    monitor, verdicts = judge(motor_model(), chunk)
    assert len(monitor.logic.alarms) == 1
    assert (verdicts.levels[:-100] < 2).all()


def test_a_sync_that_mends_a_wrong_clock_is_left_alone():
    frontend, bins = binned(WITH_MOTORS, stepped(flight(), "/motors", -60, start=0, stop=10))
    assert not frontend.intake.aligner.notes()
    assert_same_bins(bins[-190:], binned(WITH_MOTORS, flight())[1][-190:])


def test_all_clocks_stepping_within_a_second_end_up_unshifted():
    chunk = flight()
    for topic, start in zip(TOPICS, (12.0, 11.9, 12.8)):
        chunk = stepped(chunk, topic, 40, start)
    frontend, bins = binned(WITH_MOTORS, delayed(chunk))
    assert not frontend.intake.aligner.notes()
    np.testing.assert_allclose(bins.levels[-150:], binned(WITH_MOTORS, flight())[1].levels[-150:])


@pytest.mark.parametrize("topic", TOPICS)
@pytest.mark.parametrize("speed", [1, 10])
def test_holes_stalls_and_the_speed_of_a_replay_move_no_stamp(topic, speed):
    chunk = flight()
    chunk[topic] = chunk[topic][~during(chunk[topic], 8, 9)]
    _, expected = binned(WITH_MOTORS, chunk)
    stalled = np.where(during(chunk[topic], 20, 21), EPOCH + 21 * SECOND, chunk[topic].received)
    for name, rows in changed(chunk, topic, received=stalled).items():
        chunk = changed(chunk, name, received=rows.received // speed)
    assert_same_bins(binned(WITH_MOTORS, chunk)[1], expected)


@pytest.mark.parametrize("topic", TOPICS)
@pytest.mark.parametrize("start", [0, 12.03])
def test_a_32_bit_stamp_is_unwrapped(topic, start):
    chunk = stepped(flight(), topic, -WRAP / SECOND, start)
    _, bins = binned(WITH_MOTORS, chunk)
    _, clean = binned(WITH_MOTORS, flight())
    if topic == "/odom" and not start:  # The grid of bins is then another.
        assert abs(len(bins) - len(clean)) <= 1
    else:
        assert_same_bins(bins, clean)
    assert_free_of_chunks(WITH_MOTORS, chunk)


def test_a_wrap_of_a_logs_only_clock_changes_nothing():
    stamps = WRAP - 7 * SECOND + np.arange(1000) * SECOND // 50 + 1000
    expected = binned(*flat(NOISE, stamps=stamps))[1]
    assert_same_bins(binned(*flat(NOISE, stamps=stamps % WRAP))[1], expected)


@pytest.mark.parametrize("batch", [2, 5, 50])
def test_samples_that_share_a_stamp_are_spread(batch):
    inputs, exact = flat(NOISE)
    _, coarse = flat(NOISE, stamps=np.repeat(exact[""].stamps[::batch], batch))
    assert_same_bins(binned(inputs, coarse)[1], binned(inputs, exact)[1])
    assert_free_of_chunks(inputs, coarse)


def test_spreading_fills_no_hole_and_invents_no_clock():
    stamps = np.repeat(flat(NOISE)[1][""].stamps[::5], 5)
    stamps[500:] += SECOND
    assert len(binned(*flat(NOISE, stamps=stamps))[1].runs()) == 2
    stamps[500:] = stamps[500]
    assert dropped(*flat(NOISE, stamps=stamps)) == {"repeated_stamp": 499}
    assert_free_of_chunks(*flat(NOISE, stamps=stamps))
