import pytest

from okpca_ros.recordings.formats import open_recording
from test.recordings.logs.dataflash import attitude, dataflash, events
from test.support import read_all

ARMED, DISARMED, LANDED, NOT_LANDED = 10, 11, 18, 28


@pytest.mark.parametrize(
    ("told", "expected"),
    [
        ([(5, NOT_LANDED), (20, LANDED), (21, DISARMED)], [[1, 1], [1, 0], [1, 1], [0, 1]]),
        ([(20, LANDED), (21, DISARMED)], [[1, 0], [1, 1], [0, 1]]),
        ([(20, DISARMED), (20.001, LANDED)], [[1, 0], [0, 0], [0, 1]]),
        ([(4, LANDED), (9, ARMED), (12, NOT_LANDED)], [[0, 1], [1, 1], [1, 0]]),
    ],
    ids=["from arming", "from the air", "disarmed in the air", "from boot"],
)
def test_the_first_event_tells_what_was_before_it(tmp_path, told, expected):
    log = dataflash(tmp_path / "a.bin", attitude((1, 30)), events(*told))
    assert read_all(log, "FLIGHT", ["armed", "landed"]).values.tolist() == expected


def test_a_status_is_no_event(tmp_path):
    status = ("STAT", "B", "Armed", [(time, time >= 9) for time in range(2, 30)])
    log = dataflash(tmp_path / "a.bin", attitude((1, 30)), status, events((8.5, ARMED)))
    assert read_all(log, "FLIGHT", ["armed"]).values.tolist() == [[0], [1]]


def test_a_span_that_starts_in_a_gap_holds_nothing_from_long_before(tmp_path):
    told = events((20, DISARMED), (205, ARMED))
    log = dataflash(tmp_path / "a.bin", attitude((1, 30), (201, 230)), told)
    with open_recording(f"{log}@180:") as span:
        assert span.lead_in == pytest.approx(20)
        (chunk,) = span.read({"ATT": ["Roll"], "FLIGHT": ["armed"]})
    assert chunk["ATT"].values[0, 0] == 201
    assert chunk["FLIGHT"].values[:, 0].tolist() == [0, 1]
    assert chunk["FLIGHT"].stamps / 1e9 == pytest.approx([201, 205])
