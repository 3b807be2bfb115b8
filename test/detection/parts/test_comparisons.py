"""What an indicator is compared with. Each test shows a fault that only one comparison tells."""

from dataclasses import fields
from functools import cache

import numpy as np
import pytest

import okpca_ros
from okpca_ros.core import jit
from okpca_ros.detection.alarms import ERROR, OK, WARN
from okpca_ros.detection.parts.tuning import Tuning
from test.detection.parts.vehicle import (
    IMU,
    MOTION,
    MOTORS,
    START,
    TAKE_OFF,
    TWO_IMUS,
    flight,
    model_of,
    offset,
    scaled,
    shaken,
    swung,
    train,
)
from test.detection.rewriting import card_of, rewritten
from test.workflows.flights import rows

ALL = ("*",)


def judged(logged, *changes, **when):
    return okpca_ros.score(model_of(logged), flight(logged, *changes, **when))


def parts_named(result):
    return [alarm["part"] for alarm in result.alarms]


def test_training_shows_a_fault_that_is_there_from_take_off():
    (alarm,) = judged(IMU, scaled("vibration ?", 3), start=TAKE_OFF).alarms
    assert (alarm["part"], alarm["start"] < 10) == ("vibration", True)
    assert float(alarm["finding"].split()[2]) == pytest.approx(3, rel=0.2)


def test_the_flights_own_past_shows_a_change_within_the_spread_of_flights():
    model = train(
        [
            flight(IMU, scaled("vibration ?", factor), seed=seed, seconds=60, start=TAKE_OFF)
            for seed, factor in enumerate((0.5, 0.8, 1.2, 2))
        ]
    )
    all_along, changed = (
        okpca_ros.score(model, flight(IMU, scaled("vibration ?", 2), start=start))
        for start in (TAKE_OFF, START)
    )
    assert (all_along.state, parts_named(changed)) == ("ok", ["vibration"])
    assert START < changed.alarms[0]["start"] < START + 5


def test_the_other_motors_excuse_a_shifted_battery_and_not_a_weak_rotor():
    shifted = judged(
        MOTORS, scaled("motor [13]*", 1.06), scaled("motor [24]*", 0.94), start=TAKE_OFF
    )
    weak = judged(MOTORS, scaled("motor 1*", 1.06), start=TAKE_OFF)
    assert (shifted.state, parts_named(weak)) == ("ok", ["motor 1"])
    assert ["balance" in each["reason"] for each in shifted.unfamiliar] == [True]


def test_the_second_imu_tells_a_bad_gyro_from_a_turn():
    turn, bad = (judged(TWO_IMUS, offset(gyros, 0.1)) for gyros in ("*gyro z", "gyro z"))
    assert (turn.state, parts_named(bad)) == ("ok", ["gyro"])


def test_a_packet_lost_from_one_imu_of_a_slow_link_is_no_fault():
    def slow(columns):
        return rows(columns, slice(None, None, 12))

    model = train([slow(flight(TWO_IMUS, seed=seed, seconds=90)) for seed in range(4)])
    lost, lasting = (
        okpca_ros.score(model, slow(flight(TWO_IMUS, offset("gyro z", 0.3), stop=stop)))
        for stop in (START + 1, np.inf)
    )
    assert (lost.state, parts_named(lasting)) == ("ok", ["gyro"])


def test_a_gyro_that_starts_to_shake_is_no_oscillation():
    assert parts_named(judged(MOTION, shaken("gyro ?", 0.025))) == ["vibration"]


def test_the_context_explains_what_a_manoeuvre_does():
    """Drag shows in the accelerometer. The same reading with no tilt is a fault."""
    dash, bad = judged(IMU, dash=5), judged(IMU, offset("accelerometer x", -1.96))
    assert (dash.state, parts_named(bad)) == ("ok", ["accelerometer"])


def test_a_new_manoeuvre_is_a_warning_that_ends_with_it():
    result = judged(IMU, dash=5, seconds=55)
    times, levels = result.verdicts.times, result.verdicts.levels
    assert set(levels[(times > START + 5) & (times < START + 12)]) == {WARN}
    assert (levels.max(), levels[-1]) == (WARN, OK)
    assert "faster than any training flight" in [each["reason"] for each in result.unfamiliar]


def test_a_new_manoeuvre_does_not_excuse_a_tumble():
    result = judged(MOTION, swung("velocity ?", 8, 0.3), offset("roll", 2))
    assert result.alarms[0]["start"] < START + 2


def test_the_baseline_stands_still_during_an_alarm():
    """Power is compared with the flight's past alone, which would soon take the fault in."""
    result = judged(MOTORS, scaled("current", 1.6), seconds=260, stop=220)
    times, levels = result.verdicts.times, result.verdicts.levels
    assert set(levels[(times > START + 5) & (times < 220)]) == {ERROR}
    assert (parts_named(result), levels[-1]) == (["power"], OK)


@cache
def whole_model():
    """Columns of training's own choice may be absent later."""
    logged = (*MOTION, "motor ?", "accelerometer ?")
    return okpca_ros.train([flight(logged, seed=s, seconds=60) for s in range(4)], when="always")


def test_an_absent_role_leaves_its_part_unwatched_and_the_rest_judged():
    logged, fault = (*MOTION, "accelerometer ?"), offset("accelerometer z", -1)
    healthy, faulty = (okpca_ros.score(whole_model(), flight(logged, *c)) for c in ([], [fault]))
    unwatched = {part for part, state in healthy.parts.items() if state == "unwatched"}
    assert unwatched == {"motor 1", "motor 2", "motor 3", "motor 4", "power"}
    assert (healthy.state, healthy.parts["accelerometer"]) == ("ok", "ok")
    assert parts_named(faulty) == ["accelerometer"]


def test_machine_code_on_a_whole_flight_agrees_with_numpy_on_pieces():
    changes = scaled("motor 3*", 1.12), offset("velocity x", 5), offset("b", 1)
    columns = flight(ALL, *changes, seconds=20, start=12)
    whole, stream = okpca_ros.score(model_of(ALL), columns), okpca_ros.Stream(model_of(ALL))
    with jit.interpreted():
        pieces = [stream.push(rows(columns, slice(row, row + 77))) for row in range(0, 1000, 77)]
        pieces.append(stream.finish())
    scores = np.concatenate([piece.scores for piece in pieces])
    np.testing.assert_allclose(scores, whole.scores, rtol=1e-7)
    np.testing.assert_array_equal(np.concatenate([each.levels for each in pieces]), whole.levels)
    assert [alarm["finding"] for alarm in stream.alarms] == [whole.alarms[0]["finding"]]
    assert stream.unfamiliar == whole.unfamiliar != []


def test_at_most_thirty_numbers_are_tuned():
    assert len(fields(Tuning)) <= 30
    assert all(isinstance(each.default, float) for each in fields(Tuning))


def test_the_tuning_travels_in_the_model(tmp_path):
    model_of(IMU).save(tmp_path / "model.npz")
    tuning = card_of(tmp_path / "model.npz")["tuning"]
    assert set(tuning) == {each.name for each in fields(Tuning)}
    rewritten(tmp_path / "model.npz", tmp_path / "slow.npz", {"tuning": tuning | {"settling": 5}})
    columns = flight(IMU, scaled("vibration ?", 5), start=TAKE_OFF)
    usual, slow = (okpca_ros.score(tmp_path / name, columns) for name in ("model.npz", "slow.npz"))
    first_errors = [each.times[each.levels == ERROR][0] for each in (usual, slow)]
    assert first_errors[1] - first_errors[0] == pytest.approx(5 - tuning["settling"], abs=0.11)
