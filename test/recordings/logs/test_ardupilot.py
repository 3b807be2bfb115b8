import json
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import DFReader, mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.formats import open_recording
from test.recordings.choosing.hops import MOTORS, covers_the_flight, hop, open_times, plan_for

FORMATS = {
    "FMTU": ("QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
    "MULT": ("Qbd", "TimeUS,Id,Mult"),
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "XKF1": ("QBCffff", "TimeUS,C,Yaw,VN,VE,VD,PD"),
    "RCOU": ("QHHHHH", "TimeUS,C1,C2,C3,C4,C5"),
    "BAT": ("QBfh", "TimeUS,Inst,Volt,Curr"),
    "ARM": ("QB", "TimeUS,ArmState"),
}
KINDS = {name: kind for kind, name in enumerate(FORMATS, 10)}


def packing(codes):
    return "<" + "".join(DFReader.FORMAT_TO_STRUCT[code][0] for code in codes)


def record(name, *values):
    return b"\xa3\x95" + bytes([KINDS[name]]) + struct.pack(packing(FORMATS[name][0]), *values)


@pytest.fixture(scope="module")
def current_log():
    """Laid out as by firmware 4: instances in a column, and multipliers in a table."""
    parts = []
    for name, (codes, columns) in FORMATS.items():
        texts = (text.encode() for text in (name, codes, columns))
        size = struct.calcsize(packing(codes)) + 3
        parts.append(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", KINDS[name], size, *texts))
    parts += [record("MULT", 0, ord(key), f) for key, f in (("-", 0), ("0", 1), ("B", 0.01))]
    for name, units, factors in (("BAT", b"s#vA", b"F-0B"), ("XKF1", b"s#hnnnm", b"F-B0000")):
        parts.append(record("FMTU", 0, KINDS[name], units, factors))
    columns = hop()
    for place, time in enumerate(columns["time"]):
        row, stamp = {name: values[place] for name, values in columns.items()}, round(time * 1e6)
        stamp += 10**6
        sensed = [row[f"{sensor}_{axis}"] for sensor in ("gyro", "acc") for axis in "xyz"]
        motion = (row["vel_x"], -row["vel_y"], -row["vel_z"], -row["pos_z"])
        parts += [
            record("IMU", stamp, 0, *sensed),
            record("IMU", stamp, 1, *[7] * 6),
            record("XKF1", stamp, 0, 9000, *motion),
            record("RCOU", stamp, *(round(1000 + 1000 * row[m]) for m in MOTORS), 0),
            record("BAT", stamp, 0, 16 - row["current"] / 20, round(100 * row["current"])),
        ]
        if time in (3, 53):
            parts.append(record("ARM", stamp, int(time == 3)))
    return b"".join(parts)


def tables(path, content=None):
    if content is not None:
        path.write_bytes(content)
    with open_recording(path) as recording:
        return recording.tables


def test_current_firmware_has_instances_and_multipliers(current_log, tmp_path):
    found = tables(tmp_path / "00000001.BIN", current_log)
    assert found["IMU_1"].columns["GyrX"].tolist() == [7] * 3000
    np.testing.assert_allclose(found["IMU"].columns["GyrX"], hop()["gyro_x"], atol=1e-6)
    np.testing.assert_allclose(found["BAT"].columns["Curr"], hop()["current"], atol=0.006)
    assert found["XKF1"].columns["Yaw"][0] == 90
    assert found["FLIGHT"].columns["armed"].tolist() == [0, 1, 0]
    with open_recording(tmp_path / "00000001.BIN") as recording:
        inputs = plan_for(recording).inputs
        assert [source.topic for source in inputs.sources] == [
            "IMU",
            "XKF1",
            "RCOU",
            "BAT",
            "FLIGHT",
        ]
        assert covers_the_flight(open_times(inputs, recording))


def test_a_cut_or_damaged_log_keeps_the_rest(current_log, tmp_path):
    middle = len(current_log) // 2
    assert 1490 < len(tables(tmp_path / "cut", current_log[:middle])["IMU"].stamps) < 1500
    holed = current_log[:middle] + b"\xa3\x95\xee" * 99 + current_log[middle + 200 :]
    found = tables(tmp_path / "holed", holed)["IMU"]
    assert len(found.stamps) > 2995
    assert (np.diff(found.stamps) > 0).all()


def packets(system, messages, version_1=False):
    link = mavlink.MAVLink(None, system, 1)
    return [
        (time, struct.pack(">Q", round((1.7e9 + time) * 1e6)) + message.pack(link, version_1))
        for time, message in messages
    ]


def heartbeats(kind, autopilot, armed_from):
    modes = ((time, 128 * (time >= armed_from)) for time in range(20))
    return [(t, mavlink.MAVLink_heartbeat_message(kind, autopilot, m, 0, 3, 3)) for t, m in modes]


def attitudes(roll, count=200):
    """Ten a second, which the radio hands over in bunches of five."""
    message = mavlink.MAVLink_attitude_message
    return [(n // 5 / 2 + 0.5, message(9000 + 100 * n, roll, 0, 0, 0, 0, 0)) for n in range(count)]


@pytest.fixture(scope="module")
def telemetry():
    vehicle = packets(1, heartbeats(2, 3, armed_from=5), version_1=True) + packets(
        1, attitudes(0.5)
    )
    others = packets(255, heartbeats(6, 8, armed_from=0)) + packets(2, attitudes(-1, 50))
    return b"".join(data for _, data in sorted(vehicle + others, key=lambda packet: packet[0]))


def test_telemetry_is_the_vehicles_alone_on_its_own_clock(telemetry, tmp_path):
    (tmp_path / "a.tlog").write_bytes(telemetry[:-7])
    with open_recording(tmp_path / "a.tlog") as recording:
        attitude, flight = recording.tables["ATTITUDE"], recording.tables["FLIGHT"]
        assert "system 1, and not 2" in recording.warnings[0]
    assert attitude.columns["roll"].tolist() == [0.5] * 199
    assert set(np.diff(attitude.stamps)) == {10**8}
    assert flight.columns["armed"].tolist() == [0, 1]
    assert np.ptp(flight.stamps) / 1e9 == pytest.approx(5, abs=0.5)


def test_a_ground_station_alone_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="no autopilot"):
        tables(tmp_path / "a.tlog", b"".join(d for _, d in packets(255, heartbeats(6, 8, 0))))


@given(st.booleans(), st.lists(st.tuples(st.integers(9, 2999), st.integers(0, 255)), max_size=40))
def test_garbled_bytes_are_read_or_refused(current_log, telemetry, tmp_path, binary, changes):
    content = bytearray((current_log if binary else telemetry)[:3000])
    for place, value in changes:
        content[place] = value
    try:
        found = tables(tmp_path / "garbled", content)
    except RecordingError:
        return
    assert all(len(v) == len(t.stamps) for t in found.values() for v in t.columns.values())


def test_real_logs_read_as_pymavlinks_own_readers_do(data):
    folder = data / "ardupilot"
    ours = tables(folder / "log171.bin") | tables(folder / "flight.tlog")
    binary = DFReader.DFReader_binary(str(folder / "log171.bin"))
    radio = mavutil.mavlink_connection(str(folder / "flight.tlog"))
    for log, name, field in ((binary, "ATT", "Roll"), (radio, "ATTITUDE", "roll")):
        theirs = [getattr(log.recv_match(type=name), field) for _ in range(500)]
        np.testing.assert_allclose(ours[name].columns[field][:500], theirs)
        log.close()
    assert 9 < np.median(ours["CURR"].columns["Volt"]) < 26


@pytest.mark.parametrize(
    ("name", "motor", "flown"),
    [("log171.bin@:220", "RCOU:C4", 147), ("flight.tlog", "SERVO_OUTPUT_RAW:servo4_raw", 378)],
)
def test_real_logs_train_with_no_options(okpca, data, name, motor, flown):
    assert okpca("train", data / "ardupilot" / name, "-o", "m.npz").status == 0
    card = json.loads(okpca("inspect", "m.npz", "--json").out)
    assert motor in card["channels"]
    assert card["seconds"] == pytest.approx(flown, rel=0.1)
