"""The decoder that a telemetry log and a live link share."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.core.jit import interpreted
from okpca_ros.recordings.base import samples_of
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.logs.mavlink import dialect
from okpca_ros.recordings.logs.mavlink.decoder import TelemetryDecoder
from okpca_ros.recordings.logs.mavlink.packets import Packets, as_log, split_stream
from okpca_ros.signals.samples import SECOND, Samples
from test.support import read_all

WANTED = {
    "ATTITUDE": ["roll"],
    "VFR_HUD": ["alt"],
    "SERVO_OUTPUT_RAW": ["servo1_raw"],
    "ESC_TELEMETRY_1_TO_4": ["rpm[3]"],
    "FLIGHT": ["armed", "landed"],
}
STANDBY, ACTIVE, CRITICAL = 3, 4, 5


def sent(messages, system=1, component=1):
    link, rows = mavlink.MAVLink(None, system, component), []
    for place, (time, message) in enumerate(messages):
        link.seq = place % 256
        rows.append((1_700_000_000 * SECOND + round(time * 1000) * 10**6, message.pack(link)))
    return rows


def heartbeat(armed, status, autopilot=3):
    return mavlink.MAVLink_heartbeat_message(2, autopilot, 128 * armed, 0, status, 3)


def flight(start=0, boot=60, seconds=20):
    """Messages at 4 Hz. It is armed from 3 s to 17 s, and in the air from 5 s to 15 s."""
    for tick in range(4 * seconds):
        time, now = tick / 4, round((boot + tick / 4) * 1000)
        if time % 1 == 0:
            yield start + time, heartbeat(3 <= time < 17, ACTIVE if 5 <= time < 15 else STANDBY)
        for message in (
            mavlink.MAVLink_attitude_message(now, tick, 0, 0, 0, 0, 0),
            mavlink.MAVLink_vfr_hud_message(0, 0, 0, 0, tick, 0),
            mavlink.MAVLink_servo_output_raw_message(now * 1000 % 2**32, 0, tick, *[0] * 7),
            mavlink.MAVLink_esc_telemetry_1_to_4_message(*[[1, 2, 3, tick]] * 6),
        ):
            yield start + time, message


def decoded(rows, size=10**6, system=None):
    decoder = TelemetryDecoder(system)
    batches = (Packets.of(*zip(*rows[i : i + size])) for i in range(0, len(rows), size))
    chunks = [samples_of(decoder.push(batch), WANTED) for batch in batches]
    topics = [topic for topic in WANTED if topic in decoder.types]
    return {t: Samples.concatenate([chunk[t] for chunk in chunks if t in chunk]) for t in topics}


def assert_same(one, other):
    assert list(one) == list(other)
    for topic in one:
        np.testing.assert_array_equal(one[topic].stamps, other[topic].stamps, topic)
        np.testing.assert_array_equal(one[topic].values, other[topic].values, topic)


@pytest.fixture(scope="module")
def rough():
    """A radio that delays, loses and repeats packets, and a reboot."""
    random = np.random.default_rng(0)
    rows = sent([*flight(), *flight(start=26, boot=2)])
    delays = random.integers(0, 400, len(rows)) * 10**6
    times = np.maximum.accumulate([time for time, _ in rows] + delays).tolist()
    copies = random.choice(3, len(rows), p=[0.1, 0.8, 0.1])
    return [(t, data) for t, (_, data), count in zip(times, rows, copies) for _ in range(count)]


@pytest.mark.parametrize("size", [1, 17])
def test_any_batches_give_the_samples_of_the_log(rough, tmp_path, size):
    (log := tmp_path / "a.tlog").write_bytes(as_log(*zip(*rough)))
    assert_same(decoded(rough, size), {t: read_all(log, t, WANTED[t]) for t in WANTED})


def test_plain_python_gives_the_same(rough):
    with interpreted():
        plain = decoded(rough)
    assert_same(plain, decoded(rough))


def test_stamps_run_on_through_a_reboot(rough):
    found = decoded(rough)
    for topic in ("ATTITUDE", "VFR_HUD", "SERVO_OUTPUT_RAW"):
        ticks, seconds = found[topic].values[:, 0], found[topic].stamps / SECOND - 1.7e9
        again = np.cumsum(np.diff(ticks, prepend=0) < 0)
        np.testing.assert_allclose(seconds, ticks / 4 + 26 * again + 1, atol=0.51)
        assert len(ticks) > 130


def test_the_speed_of_a_replay_moves_stamps_by_whole_seconds_alone():
    rows = sent(flight(seconds=60))
    rows = rows[:200] + rows[600:]
    hurried = [(1_800_000_000_123_456_789 + 1000 * n, data) for n, (_, data) in enumerate(rows)]
    slow, fast = decoded(rows), decoded(hurried)
    shift = fast["ATTITUDE"].stamps[0] - slow["ATTITUDE"].stamps[0]
    assert shift % SECOND == 0
    for topic in ("ATTITUDE", "VFR_HUD", "SERVO_OUTPUT_RAW"):
        np.testing.assert_array_equal(fast[topic].stamps[:40], slow[topic].stamps[:40] + shift)
        np.testing.assert_array_equal(fast[topic].stamps[-90:], slow[topic].stamps[-90:] + shift)


@pytest.mark.parametrize("size", [1, 50, 10**6])
def test_packets_are_found_in_any_pieces_of_a_noisy_stream(size):
    packets = [data for _, data in sent(flight(seconds=2))]
    stream, found, rest = b"\xfd\xff\xfe".join(packets), [], b""
    for start in range(0, len(stream), size):
        new, rest = split_stream(rest + stream[start : start + size])
        found += new
    assert (found, rest) == (packets, b"")


def test_a_count_of_32_bits_starts_again_unseen():
    found = decoded(sent(flight(boot=4285)))
    assert set(np.diff(found["SERVO_OUTPUT_RAW"].stamps)) == {SECOND // 4}


def test_copies_and_other_senders_change_nothing():
    rows = sent(flight())
    copies = [(time + SECOND // 2, data) for time, data in rows[:-20]]
    station = sent([(t - 1, heartbeat(True, ACTIVE, autopilot=8)) for t in range(20)], 255, 190)
    second = sent([(-2, heartbeat(False, STANDBY)), *flight(0.1, boot=900, seconds=40)], system=2)
    gimbal = sent([(t, m) for t, m in flight(0.1) if m.msgname == "ATTITUDE"], component=154)
    mixed = sorted(rows + copies + station + second[1:] + gimbal, key=lambda row: row[0])
    assert_same(decoded(mixed), decoded(rows))
    assert_same(decoded(mixed, system=2), decoded(second[1:]))
    parked_first = decoded(second[:1] + mixed)
    np.testing.assert_array_equal(parked_first["ATTITUDE"].stamps, decoded(rows)["ATTITUDE"].stamps)


def test_a_packet_that_was_overtaken_is_left_out():
    rows = sent(flight())
    order = np.argsort(np.arange(len(rows)) + np.random.default_rng(1).uniform(0, 8, len(rows)))
    found = decoded([(time, rows[place][1]) for (time, _), place in zip(rows, order)])
    assert found.pop("FLIGHT").values.tolist() == [[0, 1], [1, 1], [1, 0], [1, 1], [0, 1]]
    for samples in found.values():
        assert len(samples) > 60
        assert (np.diff(samples.values[:, 0]) > 0).all()
        assert (np.diff(samples.stamps) >= 0).all()


def test_a_wrong_checksum_costs_one_packet():
    rows = sent(flight())
    rows[1] = (rows[1][0], rows[1][1][:10] + b"\xff" + rows[1][1][11:])
    assert decoded(rows)["ATTITUDE"].values[:, 0].tolist() == list(range(1, 80))


def test_the_extended_state_wins_and_a_failsafe_is_no_landing():
    on_ground = mavlink.MAVLink_extended_sys_state_message(0, 1)
    told = [heartbeat(True, STANDBY), heartbeat(True, CRITICAL), on_ground, heartbeat(True, ACTIVE)]
    assert decoded(sent(enumerate(told)))["FLIGHT"].values[:, 1].tolist() == [1, 0, 1]


def test_another_autopilots_heartbeat_tells_no_landing(tmp_path):
    rows = sent(enumerate([heartbeat(False, STANDBY, 12), heartbeat(True, ACTIVE, 12)]))
    (tmp_path / "a.tlog").write_bytes(as_log(*zip(*rows)))
    with open_recording(tmp_path / "a.tlog") as recording:
        assert recording.fields("FLIGHT") == ["armed"]


def test_every_message_has_the_size_that_pymavlink_gives_it():
    sizes = [dialect.layout(kind).itemsize for kind in range(len(dialect.MESSAGES))]
    assert sizes == [message.unpacker.size for message in dialect.MESSAGES]
