"""Plain names follow the estimator and the sensors in use. Numbers stay with their instances."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from pymavlink.DFReader import FORMAT_TO_STRUCT

from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.logs.dataflash_records import find_records
from okpca_ros.signals.roles import Role
from okpca_ros.signals.sources import Inputs, Source
from test.recordings.choosing.hops import by_role, plan_for, roles_of
from test.recordings.logs.dataflash import attitude, dataflash
from test.recordings.vehicle import OUTPUTS, flown, write_log
from test.support import read_all

TIMES = range(1, 11)
SWITCHED = [0] * 5 + [1] * 5


def instances(name, columns, numbers):
    """Its one value is the number of its instance."""
    return name, "Bf", columns, [(time, number, number) for time in TIMES for number in numbers]


def values(log, topic, field):
    return read_all(log, topic, [field]).values[:, 0].tolist()


@pytest.fixture
def switch(tmp_path):
    primary = [(time, lane, time > 5) for time in TIMES for lane in (0, 1)]
    barometers = [(time, lane, 1 - lane) for time in TIMES for lane in (0, 1)]
    return dataflash(
        tmp_path / "a.bin",
        ("PARM", "Nf", "Name,Value", [(0, b"EK3_IMU_MASK", 5), (8, b"EK3_IMU_MASK", 3)]),
        instances("XKF1", "C,VN", (0, 1)),
        ("XKF4", "Bb", "C,PI", primary),
        ("XKFS", "BB", "C,BI", barometers),
        instances("IMU", "I,GyrX", (0, 1, 2)),
        instances("BARO", "I,Alt", (0, 1)),
    )


def test_the_primary_lane_and_its_sensors_are_followed(switch):
    assert values(switch, "XKF1", "VN") == SWITCHED
    assert values(switch, "IMU", "GyrX") == [0] * 5 + [2] * 5
    assert values(switch, "BARO", "Alt") == [1] * 5 + [0] * 5
    assert (values(switch, "XKF1_0", "VN"), values(switch, "XKF1_1", "VN")) == ([0] * 10, [1] * 10)


def test_a_model_of_format_2_keeps_to_the_first_lane(switch):
    with open_recording(switch, model_format=2) as recording:
        assert not recording.tables["XKF1"].columns["VN"].any()


def test_old_firmware_has_a_message_for_each_lane(tmp_path):
    names = {"NKF1": 0, "NKF6": 1, "IMU": 0, "IMU2": 1}
    messages = [(name, "f", "X", [(time, lane) for time in TIMES]) for name, lane in names.items()]
    messages += [(name, "b", "PI", [(t, t > 5) for t in TIMES]) for name in ("NKF4", "NKF9")]
    log = dataflash(tmp_path / "a.bin", *messages)
    assert values(log, "NKF1", "X") == values(log, "IMU", "X") == SWITCHED
    assert values(log, "NKF6", "X") == [1] * 10


def test_an_absent_instance_moves_no_other(tmp_path):
    log = dataflash(tmp_path / "a.bin", instances("ESC", "Instance,RPM", (1, 3)))
    with open_recording(log) as recording:
        assert recording.types == dict.fromkeys(("ESC", "ESC_1", "ESC_3"), "ardupilot/ESC")
        assert recording.stand_ins == {"ESC": "ESC_1"}
    assert [values(log, topic, "RPM")[0] for topic in ("ESC", "ESC_1", "ESC_3")] == [1, 1, 3]


def test_the_imu_that_is_in_use_throughout_is_known_as_one(tmp_path):
    primary = ("XKF4", "Bb", "C,PI", [(time, lane, 1) for time in TIMES for lane in (0, 1)])
    log = dataflash(tmp_path / "a.bin", primary, instances("IMU", "I,GyrX", (0, 1)))
    with open_recording(log) as recording:
        assert recording.stand_ins["IMU"] == "IMU_1"
    assert values(log, "IMU", "GyrX") == [1] * 10


def test_a_ulog_follows_the_selected_estimator_and_imu(tmp_path):
    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    topics = [("estimator_selector_status", 0, "primary_instance", SWITCHED)]
    topics += [("sensor_selection", 0, "gyro_device_id", [71 - lane for lane in SWITCHED])]
    topics += [("estimator_status", n, "x", [n] * 10) for n in (0, 1)]
    topics += [("vehicle_imu_status", n, "gyro_device_id", [70 + n] * 10) for n in (0, 1)]
    formats = {f"{name}:uint64_t timestamp;uint32_t {field};" for name, _, field, _ in topics}
    parts = [b"ULog\x01\x12\x35\x01", bytes(8), *(record("F", f.encode()) for f in formats)]
    for key, (name, number, _, column) in enumerate(topics):
        parts.append(record("A", struct.pack("<BH", number, key) + name.encode()))
        parts += [
            record("D", struct.pack("<HQI", key, t * 10**6, v)) for t, v in zip(TIMES, column)
        ]
    (log := tmp_path / "a.ulg").write_bytes(b"".join(parts))
    assert values(log, "estimator_status", "x") == SWITCHED
    assert values(log, "estimator_status_0", "x") == [0] * 10
    assert values(log, "vehicle_imu_status", "gyro_device_id") == [71] * 5 + [70] * 5


@pytest.mark.parametrize("code", FORMAT_TO_STRUCT)
def test_each_format_character_means_what_it_does_to_pymavlink(tmp_path, code):
    packing, factor, _ = FORMAT_TO_STRUCT[code]
    value = b"text" if packing.endswith("s") else -7 if packing in "bhiqefd" else 200
    log = dataflash(tmp_path / "a.bin", ("ONE", code, "X", [(1, value)]))
    (records,), _ = find_records(log.read_bytes())
    assert records.column("X").tolist() == [value]
    assert records.form.columns["X"].factor == (factor or 0)


def test_data_that_looks_like_a_record_is_none(tmp_path):
    inner = dataflash(tmp_path / "a.bin", attitude((1, 2))).read_bytes()[-60:]
    log = dataflash(tmp_path / "a.bin", attitude((3, 5)), ("FILE", "Z", "Data", [(4, inner)]))
    np.testing.assert_allclose(values(log, "ATT", "Roll"), np.arange(30, 50) / 10, rtol=1e-6)


def test_the_spare_imu_is_never_the_one_in_use(switch, tmp_path):
    assert values(switch, "IMU_spare", "GyrX") == [1] * 5 + [0] * 5
    for lane in (0, 1):
        with open_recording(write_log(tmp_path / "b.bin", flown(0), lane)) as log:
            found = by_role(plan_for(log).inputs, log)
        apart = np.nanmean(found["second gyro x"] - found["gyro x"])
        assert apart == pytest.approx(-0.01 if lane else 0.01, rel=0.01)


def test_a_stand_in_is_not_taken_for_a_second_imu_or_another_motor(tmp_path):
    primary = ("XKF4", "Bb", "C,PI", [(time, lane, 1) for time in TIMES for lane in (0, 1)])
    messages = primary, instances("IMU", "I,X", (0, 1)), instances("ESC", "Instance,X", (1,))
    lead = Source("IMU", fields=("X",), rate=1.0, tolerant=True)
    others = (replace(lead, topic=topic, optional=True) for topic in ("IMU_1", "ESC", "ESC_1"))
    roles = Role("motor 1 speed", 2), Role("motor 2 speed", 3)
    with open_recording(dataflash(tmp_path / "a.bin", *messages)) as log:
        bound = bind(log, Inputs((lead, *others), roles=roles), {})
    assert [source.topic for source in bound.present] == ["IMU", "ESC_1"]


def test_motors_are_numbered_by_the_function_of_their_outputs(tmp_path):
    with open_recording(write_log(tmp_path / "a.bin", flown(0))) as log:
        roles = roles_of(plan_for(log).inputs)
    assert all(roles[f"motor {motor}"] == f"RCOU:C{output}" for output, motor in OUTPUTS.items())
