import math

from okpca_ros.detection.alarms import ERROR, OK, STALE, WARN, Diagnosis
from okpca_ros.workflows.results.status import Status

SCORES = (("motor 1", 0.9), ("vibration", 1.5), ("gyro", 0.2), ("power", math.nan))
MOTOR = Diagnosis("motor 1", "motor 1 works harder", "check it")


def test_an_alarm_holds_its_part_and_only_a_judged_part_is_ok():
    status = Status(ERROR, diagnosis=MOTOR, part_scores=SCORES)
    assert status.text == "fault: motor 1 works harder; check it"
    assert [part.level for part in status.parts] == [ERROR, ERROR, OK, STALE]
    assert list(status.states.values()) == ["fault", "fault", "ok", "unwatched"]


def test_unfamiliar_flight_gives_its_reason():
    status = Status(WARN, part_scores=SCORES[2:], unfamiliar=("faster than any training flight",))
    assert status.text == "unfamiliar flight: faster than any training flight"


def test_a_model_without_parts_names_channels():
    status = Status(ERROR, suspects=("a", "b"), unwatched=("/imu",), diagnosis=MOTOR)
    assert status.text == "fault: a, b; not watching /imu"
