"""The watcher behind a connection that the test feeds, on a clock that the test sets."""

from types import SimpleNamespace

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

import okpca_ros
from okpca_ros.detection.alarms import ERROR, OK, STALE
from okpca_ros.link.address import parse_address
from okpca_ros.link.radio import Radio
from okpca_ros.link.watcher import Watcher
from okpca_ros.workflows.results.status import statuses_of
from test.link.vehicle import SYSTEM, between, decode, flight, joined, without, write_log
from test.support import score


class Bench:
    def __init__(self, model, request=False, system=None):
        self.model, self.sent, self.warnings, self.statuses = okpca_ros.load(model), [], [], []
        self.now, self._waiting = 0.0, []
        connection = SimpleNamespace(
            address=parse_address("udpin:127.0.0.1:1"),
            problem="",
            read=lambda: self._waiting.pop() if self._waiting else b"",
            write=lambda data: self.sent.extend(decode(data)) or True,
        )
        self._radio = Radio(connection, False, request, system)
        self.watcher = Watcher(self.model, self._radio, self.warnings.append, request)

    def play(self, rows, size=30):
        for start in range(0, len(rows), size):
            self._waiting.append(joined(rows[start : start + size]))
            while self._waiting or self._radio.behind:
                self.wait(0.0)
        return self.watcher.status

    def wait(self, seconds):
        self.now += seconds
        self.statuses += self.watcher.poll(self.now)
        return self.watcher.status

    def assert_as_scored(self, path):
        offline = score(self.model, path).verdicts
        last = statuses_of(self.watcher.monitor, self.watcher.monitor.finish())
        live = {s.stamp: s for s in self.statuses + last if s.level != STALE}
        live = [
            live[stamp] for stamp in sorted(live)
        ]  # A silence tells an alarm ahead of its turn.
        assert [status.level for status in live] == offline.levels.tolist()
        np.testing.assert_allclose([status.score for status in live], offline.scores, rtol=1e-6)
        np.testing.assert_allclose([status.time for status in live], offline.times, atol=1e-3)
        assert ERROR in offline.levels


@pytest.fixture
def bench(link_model):
    return Bench(link_model)


@pytest.mark.parametrize("size", [7, 10**6])
def test_bursts_and_pauses_give_the_verdicts_of_the_log(bench, tmp_path, size):
    rows = flight(40, fault_at=20)
    for start in range(0, 40, 7):
        bench.play(between(rows, start, start + 7), size)
        assert bench.wait(1.6).reason == "no data on udpin:127.0.0.1:1"
    bench.assert_as_scored(write_log(tmp_path / "a.tlog", rows))


def test_a_bad_radio_and_other_senders_raise_no_alarm_and_hide_none(bench, tmp_path):
    random, rows = np.random.default_rng(0), flight(60, fault_at=40)
    copies = random.choice(3, len(rows), p=[0.1, 0.8, 0.1])
    own = [row for row, count in zip(rows, copies) for _ in range(count)]
    order = np.argsort(np.arange(len(own)) + random.uniform(0, 4, len(own)))
    own = [(time, own[place][1]) for (time, _), place in zip(own, order)]
    beat = mavlink.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3).pack(mavlink.MAVLink(None, 255, 190))
    others = [(time + 1, data) for time, data in between(flight(60, 5, 5, system=2), 1)]
    mixed = sorted(own + others + [(row[0], beat) for row in rows[::20]], key=lambda row: row[0])
    bench.play(mixed)
    (alarm,) = bench.watcher.monitor.logic.alarms
    assert (alarm.diagnosis.part, 40 < alarm.start < 46) == ("motor 3", True)
    assert bench.warnings == ["watching system 7, and not 2: --system chooses another vehicle"]
    bench.assert_as_scored(write_log(tmp_path / "a.tlog", mixed))


def test_the_chosen_system_is_watched_and_another_does_not_hide_its_silence(link_model):
    bench, other = Bench(link_model, system=SYSTEM), flight(40, 5, 5, system=2)
    assert bench.play(between(other, 0, 20) + flight(20)).level == OK
    bench.now += 2
    assert bench.play(between(other, 20)).reason.endswith("listening for system 7")


def test_a_reboot_is_a_new_flight(bench):
    assert bench.play(flight(20)).level == OK
    assert bench.play(between(flight(20, 3), 0, 2)).level == STALE
    assert not bench.watcher.flying
    assert bench.play(between(flight(20, 3), 2)).level == OK
    assert ERROR not in {status.level for status in bench.statuses}


def test_an_alarm_in_the_last_data_before_a_silence_is_not_lost(bench, tmp_path):
    rows = without(flight(40, fault_at=20), "VIBRATION")
    rows = between(flight(40, fault_at=20), 0, 20) + between(rows, 20)
    start = score(bench.model, write_log(tmp_path / "a.tlog", rows)).alarms[0]["start"]
    whole = flight(40, fault_at=20)
    bench.play(between(whole, 0, start - 0.5) + between(rows, start - 0.5, start + 0.3))
    assert ERROR not in {status.level for status in bench.statuses}
    assert "a fault was confirmed before this: motor 3" in bench.wait(1.6).text
    assert bench.statuses[-2].diagnosis.part == "motor 3"


def test_heartbeats_alone_are_not_watched_flight(bench):
    rows = flight(30)
    bench.play(between(rows, 0, 15))
    bench.now += 2
    lead = bench.model.inputs.lead.topic
    status = bench.play(without(between(rows, 15), lead))
    assert status.reason == f"no data in {lead}, though the vehicle is heard"
    assert set(status.states.values()) == {"unwatched"}
    assert f"{lead} is absent: nothing can be judged" in bench.warnings[-1]


def test_an_absent_stream_is_named_with_its_parts_and_its_remedy(bench):
    status = bench.play(without(flight(30), "SERVO_OUTPUT_RAW"))
    (warning,) = bench.warnings
    assert warning.startswith("SERVO_OUTPUT_RAW is absent: this costs motor 1, motor 2, motor 3")
    assert "SRn_RC_CHAN to 4" in warning
    assert (status.states["motor 3"], status.states["vibration"]) == ("unwatched", "ok")
    assert not bench.sent


def test_a_link_that_loses_much_is_blamed_and_not_asked_for_more(link_model):
    bench, rows = Bench(link_model, request=True), flight(40)
    kept = np.random.default_rng(0).random(len(rows)) < 0.5
    bench.play([row for row, came in zip(rows, kept) if came])
    (warning,) = bench.warnings
    assert warning.startswith("the link has lost")
    assert {message.get_type() for message in bench.sent} == {"HEARTBEAT"}


def test_only_what_is_short_is_asked_for_and_not_for_ever(link_model):
    bench, rows = Bench(link_model, request=True), flight(40)
    kept = set(without(rows, "VIBRATION"))
    bench.play([row for row in rows if row in kept or row[0] % 10**9 == 0])
    asked = [m for m in bench.sent if m.get_type() == "COMMAND_LONG"]
    requests = [(m.target_system, m.target_component, m.command, m.param1, m.param2) for m in asked]
    assert requests == [(SYSTEM, 1, 511, mavlink.MAVLINK_MSG_ID_VIBRATION, 250_000)] * 3
    assert bench.warnings[0].startswith("VIBRATION comes at 1 of 4 Hz: each part is still judged")
