import re

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.detection.alarms import ERROR, OK, STALE, Diagnosis
from okpca_ros.link.announcer import Announcer, announcement
from okpca_ros.link.sender import Sender
from okpca_ros.link.streams import Shortfall, remedy
from okpca_ros.workflows.results.status import Status
from test.link.vehicle import decode
from test.support import ROOT

MOTOR = Status(ERROR, diagnosis=Diagnosis("motor 3", "motor 3 is asked for 11 % more", "check"))
SILENT, HEALTHY = Status(STALE, "no data on /odom"), Status(OK)


def passes(sender, message):
    try:
        return sender.send(message)
    except ValueError:
        return False


@pytest.mark.parametrize("may_request", [False, True])
def test_nothing_that_steers_or_configures_can_be_sent(may_request):
    sent = []
    sender = Sender(lambda data: sent.extend(decode(data)) or True, may_request)
    for kind in mavlink.mavlink_map.values():
        if kind.msgname != "STATUSTEXT":
            assert not passes(sender, _blank(kind))
    for command in mavlink.enums["MAV_CMD"]:
        for interval in (-1, 1000):
            passes(
                sender,
                mavlink.MAVLink_command_long_message(1, 1, command, 0, 30, interval, *[0] * 5),
            )
    assert not passes(
        sender, mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 0, 3)
    )
    assert [(m.command, m.param2) for m in sent] == ([(511, 1000)] if may_request else [])


def _blank(kind):
    return kind(*(b"" if name == "char" else 0 for name in kind.fieldtypes))


def test_only_the_sender_writes_to_a_connection():
    files = (ROOT / "okpca_ros").rglob("*.py")
    texts = {file.name: file.read_text("utf-8") for file in files}
    assert [name for name, text in texts.items() if "mavutil" in text] == ["connection.py"]
    uses = [re.findall(r".*(?:connection\.write|_send\().*", text) for text in texts.values()]
    assert [line.strip() for lines in uses for line in lines] == [
        "self.sender = Sender(connection.write, may_request)"
    ]


@pytest.mark.parametrize(("system", "expected"), [(None, [1]), (7, [7]), (255, [])])
def test_the_heartbeat_is_no_ground_stations_and_no_vehicles(system, expected):
    sent = []
    sender = Sender(lambda data: sent.extend(decode(data)) or True)
    sender.system = system
    sender.keep_alive()
    beats = [(m.get_srcSystem(), m.get_srcComponent(), m.type, m.autopilot) for m in sent]
    assert beats == [(number, 194, 18, 8) for number in expected]


@pytest.mark.parametrize(
    ("diagnosis", "text"),
    [
        (MOTOR.diagnosis, "motor 3 is asked for 11 % more"),
        (("height", "it is off by 2 m/s² at 3°", ""), "height: it is off by 2 m/s2 at 3 deg"),
        (("gyro", "x" * 50, "calibrate it, " + "y" * 50), "gyro fault: calibrate it"),
        (("gyro", "x" * 50, "y" * 50), "gyro fault"),
        (("/a" * 40, "x", "y"), "/a" * 25),
    ],
)
def test_an_announcement_starts_with_the_part_and_fits(diagnosis, text):
    assert announcement(Diagnosis(*diagnosis)) == text


def told(*stretches):
    """Each stretch is seconds, a status and whether it flies. Gives the times and the texts."""
    said, now = [], 0.0
    announcer = Announcer(lambda severity, text: said.append((now, severity, text)) or True)
    for seconds, status, flying in stretches:
        for _ in range(2 * seconds):
            announcer.hear(status, flying, now)
            now += 0.5
    return said


def test_a_lasting_alarm_is_repeated_until_it_lands():
    landed = Status(STALE, "the gate is closed", diagnosis=MOTOR.diagnosis)
    said = told((5, HEALTHY, True), (25, MOTOR, True), (60, landed, False))
    assert said == [(time, 2, "motor 3 is asked for 11 % more") for time in (5, 15.5, 26)]


def test_a_new_alarm_is_told_at_once_unless_its_part_just_was():
    gyro = Status(ERROR, diagnosis=Diagnosis("gyro", "gyro x is stuck", ""))
    stretches = [(1, MOTOR), (1, HEALTHY), (1, MOTOR), (1, HEALTHY), (1, gyro), (2, MOTOR)]
    assert [time for time, *_ in told(*((*each, True) for each in stretches))] == [0, 4]


def test_going_blind_is_told_in_flight_only_and_not_for_ever():
    assert not told((99, SILENT, False), (3, Status(STALE, "warming up"), True), (9, HEALTHY, True))
    assert told((1, HEALTHY, True), (200, SILENT, True), (1, HEALTHY, True)) == [
        *((time, 4, "okpca is blind: no data") for time in (2, 32, 62)),
        (201, 5, "okpca is watching again"),
    ]
    assert [time for time, *_ in told((15, Status(STALE, "frozen"), True))] == [10]


def test_stopping_is_told_in_flight_only():
    said = []
    for flying in (False, True):
        Announcer(lambda _, text: said.append(text)).stop(flying)
    assert said == ["okpca is blind: it was stopped"]


def test_a_text_that_could_not_be_sent_is_tried_again():
    tries = []
    announcer = Announcer(lambda _, text: tries.append(text) or len(tries) > 2)
    for now in range(6):
        announcer.hear(MOTOR, True, now)
    assert len(tries) == 3


def test_the_remedy_is_that_of_the_autopilot():
    short = [Shortfall("ATTITUDE", 1.0, 9.99)]
    ardupilot, px4, unknown = (remedy(short, autopilot) for autopilot in (3, 12, None))
    assert ("SRn_EXTRA1 to 10" in ardupilot, "MAV_n_MODE" in ardupilot) == (True, False)
    assert ("SRn" in px4, "MAV_n_MODE" in px4) == (False, True)
    assert ("SRn" in unknown, "MAV_n_MODE" in unknown) == (True, True)
