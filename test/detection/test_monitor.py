"""Trouble in the data, of the kinds that real vehicles bring."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros.core import rotations
from okpca_ros.signals.samples import SECOND, Samples
from test.detection.simulated import changed, flight, motor_model, odometry_column
from test.support import judge

POSITION, QUATERNION = slice(0, 3), slice(3, 7)
SPEED = odometry_column("twist.twist.linear.x")


def between(chunk, start, stop):
    origin = chunk["/odom"].stamps[0]
    return {
        topic: rows[
            (rows.stamps - origin >= start * SECOND) & (rows.stamps - origin < stop * SECOND)
        ]
        for topic, rows in chunk.items()
    }


def shifted(chunk, seconds, received=None):
    step, later = (
        round(seconds * SECOND),
        round((seconds if received is None else received) * SECOND),
    )
    return {t: Samples(r.stamps + step, r.received + later, r.values) for t, r in chunk.items()}


@pytest.fixture(scope="module")
def clean(model):
    monitor, verdicts = judge(model, flight())
    assert len(verdicts) > 270
    assert not monitor.logic.alarms
    return verdicts


@given(st.integers(0, 2**32 - 1), st.integers(1, 60))
def test_verdicts_depend_neither_on_chunks_nor_on_the_order_of_topics(seed, cuts):
    model, random = motor_model(), np.random.default_rng(seed)
    whole = flight(12, fault="major", fault_at=5, stamp_jitter=0.005)
    values = whole["/odom"].values.copy()
    values[random.integers(0, len(values), 3), SPEED] = [np.nan, 50.0, np.inf]
    whole = changed(whole, values=values)
    queues = {
        topic: [rows[part] for part in np.split(np.arange(len(rows)), np.sort(edges)) if len(part)]
        for topic, rows in whole.items()
        for edges in [random.integers(0, len(rows), cuts)]
    }
    turns = random.permutation([topic for topic, parts in queues.items() for _ in parts])
    _, expected = judge(model, whole)
    _, found = judge(model, *({topic: queues[topic].pop(0)} for topic in turns))
    assert expected.levels.max() == 2
    np.testing.assert_array_equal(found.stamps, expected.stamps)
    np.testing.assert_array_equal(found.levels, expected.levels)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-7)


@pytest.mark.parametrize("live", [False, True])
def test_a_looped_bag_starts_a_new_segment(model, clean, live):
    lap = [between(flight(), step / 2, (step + 1) / 2) for step in range(60)]
    again = [shifted(part, 0, received=30) for part in lap]
    monitor, verdicts = judge(model, *lap, *again, live=live)
    assert not monitor.logic.alarms
    assert monitor.intake.counts(dropped=False) == {"clock_jump": 1}
    np.testing.assert_allclose(verdicts.scores[-200:], clean.scores[-200:], atol=0.01)
    assert (np.diff(verdicts.times) > 0).all()


@pytest.mark.parametrize("step", [10.0, 3600.0, 1e9])
def test_a_step_of_the_clock_starts_a_new_segment(model, step):
    whole = flight()
    monitor, verdicts = judge(model, between(whole, 0, 15), shifted(between(whole, 15, 30), step))
    assert monitor.intake.counts(dropped=False) == {"gap": 1}
    assert not monitor.logic.alarms
    assert 240 < len(verdicts) < 255


def test_a_small_step_of_the_clock_costs_no_warm_up(model, clean):
    whole = flight()
    monitor, verdicts = judge(model, between(whole, 0, 15), shifted(between(whole, 15, 30), 0.5))
    assert not monitor.logic.alarms
    assert len(verdicts) >= len(clean) - 5


def test_repeated_and_swapped_stamps_are_dropped_and_counted(model, clean):
    whole = flight()
    order = np.insert(np.arange(1500), [300, 600], [299, 599])
    order[[900, 901]] = order[[901, 900]]
    monitor, verdicts = judge(model, whole | {"/odom": whole["/odom"][order]})
    assert monitor.intake.counts(dropped=True) == {"repeated_stamp": 2, "out_of_order": 1}
    np.testing.assert_allclose(verdicts.scores, clean.scores, atol=0.05)


def test_zero_stamps_give_way_to_the_time_of_receipt_with_one_warning(model, clean, caplog):
    parts = [between(flight(), start, start + 10) for start in (0, 10, 20)]
    blank = [{t: replace(r, stamps=0 * r.stamps) for t, r in part.items()} for part in parts]
    _, verdicts = judge(model, *blank)
    np.testing.assert_allclose(verdicts.scores, clean.scores, rtol=1e-6)
    assert caplog.text.count("has no stamps") == 1


@given(st.floats(-np.pi, np.pi), st.floats(-1e4, 1e4))
def test_heading_place_and_the_sign_of_q_change_nothing(model, clean, angle, offset):
    whole = flight()
    turn = rotations.matrices(rotations.from_euler_angles(np.array([[0, 0, angle]])))[0]
    values = whole["/odom"].values.copy()
    values[:, POSITION] = values[:, POSITION] @ turn.T + offset
    angles = rotations.euler_angles(rotations.matrices(values[:, QUATERNION]))
    signs = np.random.default_rng(0).choice([-1, 1], (len(values), 1))
    values[:, QUATERNION] = signs * rotations.from_euler_angles(angles + np.array([0, 0, angle]))
    moved = changed(whole, "/setpoint", values=whole["/setpoint"].values @ turn.T + offset)
    _, verdicts = judge(model, changed(moved, values=values))
    np.testing.assert_allclose(verdicts.scores, clean.scores, atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 1e7, 500.0])
@pytest.mark.parametrize("column", [0, 6, SPEED])
def test_one_bad_value_is_no_fault(model, bad, column):
    whole = flight()
    values = whole["/odom"].values.copy()
    values[700, column] = bad
    monitor, verdicts = judge(model, changed(whole, values=values))
    assert not monitor.logic.alarms
    assert len(verdicts) > 240
    assert monitor.intake.counts(dropped=True) or monitor.intake.counts(dropped=False)


@pytest.mark.parametrize(
    ("columns", "bad", "named"),
    [(SPEED, np.nan, "linear.x"), (SPEED, 1e9, "linear.x"), (QUATERNION, 0.0, "orientation")],
)
def test_a_lasting_bad_value_blinds_it_and_is_named(model, columns, bad, named):
    whole = flight()
    values = whole["/odom"].values.copy()
    values[500:, columns] = bad
    monitor, verdicts = judge(model, changed(whole, values=values))
    assert verdicts.times.max() <= 10
    assert named in monitor.blind_reason()
    assert monitor.intake.counts(dropped=True) == {"invalid_value": 1000}


def test_an_estimator_reset_starts_a_new_segment(model):
    whole = flight()
    values, targets = whole["/odom"].values.copy(), whole["/setpoint"].values.copy()
    values[750:, 0] += 5
    targets[whole["/setpoint"].stamps >= whole["/odom"].stamps[750], 0] += 5
    monitor, _ = judge(model, changed(changed(whole, values=values), "/setpoint", values=targets))
    assert monitor.intake.counts(dropped=False) == {"pose_jump": 1}
    assert not monitor.logic.alarms


@pytest.mark.parametrize("rate", [25, 40, 100, 250])
def test_another_rate_gives_comparable_scores(model, clean, rate):
    monitor, verdicts = judge(model, flight(120, rate=rate))
    assert not monitor.logic.alarms
    assert np.median(verdicts.scores) == pytest.approx(np.median(clean.scores), abs=0.15)


@pytest.mark.parametrize("rate", [5, 10, 15])
def test_too_low_a_rate_names_both_rates(model, rate):
    monitor, verdicts = judge(model, flight(rate=rate))
    assert verdicts.times.max(initial=0) < 8  # Until then it may be a link that loses messages.
    assert not monitor.logic.alarms
    assert f"at {rate} Hz but the model was trained at 50 Hz" in monitor.blind_reason()


def test_a_setpoint_published_only_on_change_is_held(model, clean):
    whole = flight()
    targets = whole["/setpoint"]
    changes = np.diff(targets.values[:, 0], prepend=np.nan) != 0
    _, verdicts = judge(model, whole | {"/setpoint": targets[changes]})
    np.testing.assert_allclose(verdicts.scores, clean.scores, rtol=1e-6)


def test_nothing_is_judged_without_one_of_two_topics(model):
    monitor, verdicts = judge(model, {"/odom": flight()["/odom"]})
    assert not len(verdicts)
    assert monitor.blind_reason() == "no data on /setpoint"
