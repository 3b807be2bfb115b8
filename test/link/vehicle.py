"""A made-up ArduCopter's telemetry, and the commands that listen to it as processes."""

import json
import signal
import socket
import subprocess
import sys
import time
from functools import cache

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.recordings.logs.mavlink.packets import as_log
from okpca_ros.signals.samples import SECOND
from test.support import ROOT

RATE, SYSTEM, TAKE_OFF = 4, 7, 3
PATIENCE = 90  # s: only a failing test waits this long


def _messages(time, random, flying, weak):
    boot, sway = round((30 + time) * 1000), flying * 0.05 * np.sin(0.7 * time)
    noise = random.normal(size=16) * (1 if flying else 0.05)
    if time % 1 == 0:
        yield mavlink.MAVLink_heartbeat_message(2, 3, 128 * flying, 0, 3 + flying, 3)
    tilt, rates = [sway + 0.002 * noise[0], 0.002 * noise[1]], 0.02 * noise[2:5]
    yield mavlink.MAVLink_attitude_message(boot, *tilt, 0, *rates)
    speed = (10 * noise[5:8]).astype(int).tolist()
    yield mavlink.MAVLink_global_position_int_message(boot, 0, 0, 0, 9000 * flying, *speed, 0)
    motors = 1000 + flying * (500 + 3 * noise[8:12] + [0, 0, 90 * weak, 0])
    yield mavlink.MAVLink_servo_output_raw_message(boot * 1000, 0, *map(int, motors), 0, 0, 0, 0)
    yield mavlink.MAVLink_vfr_hud_message(0, 0, 0, flying * int(50 + noise[12]), 0, 0)
    yield mavlink.MAVLink_vibration_message(boot * 1000, *(5 + 0.3 * noise[13:]), 0, 0, 0)


@cache
def flight(seconds, seed=0, fault_at=None, lands=False, system=SYSTEM):
    """Rows of a time and a packet. Motor 3 is weak from `fault_at` on."""
    random, link, rows = np.random.default_rng(seed), mavlink.MAVLink(None, system, 1), []
    for moment in (np.arange(RATE * seconds) / RATE).tolist():
        flying = moment >= TAKE_OFF and not (lands and moment >= seconds - 6)
        for message in _messages(moment, random, flying, moment >= (fault_at or np.inf)):
            link.seq = len(rows) % 256
            rows.append((round((1.7e9 + moment) * 1000) * 10**6, message.pack(link)))
    return rows


def between(rows, start, stop=np.inf):
    return [row for row in rows if start <= (row[0] - rows[0][0]) / SECOND < stop]


def decode(data):
    return mavlink.MAVLink(None).parse_buffer(data) or []


def without(rows, *names):
    numbers = [getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in names]
    return [row for row in rows if row[1][7] not in numbers]


def write_log(path, rows):
    path.write_bytes(as_log(*zip(*rows)))
    return path


def joined(rows):
    return b"".join(data for _, data in rows)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as trial:
        trial.bind(("127.0.0.1", 0))
        return trial.getsockname()[1]


def until(condition, explain=str):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.01)
    return result


class Station(socket.socket):
    """The other end of a UDP link on loopback."""

    def __init__(self):
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.port, self.peer, self._heard = self.getsockname()[1], None, []

    def play(self, rows, port=None):
        peer = ("127.0.0.1", port) if port else self.peer
        for start in range(0, len(rows), 25):
            self.sendto(joined(rows[start : start + 25]), peer)
            time.sleep(0.002)

    def heard(self, name=None):
        try:
            while True:
                data, self.peer = self.recvfrom(4096, socket.MSG_DONTWAIT)
                self._heard += decode(data)
        except BlockingIOError:
            return [message for message in self._heard if name in (None, message.get_type())]


class Command(subprocess.Popen):
    def __init__(self, folder, *words):
        self._files = folder / "out.txt", folder / "err.txt"
        with self._files[0].open("w") as out, self._files[1].open("w") as err:
            command = [sys.executable, "-m", "okpca_ros", *map(str, words)]
            super().__init__(command, stdout=out, stderr=err, cwd=ROOT)

    @property
    def out(self):
        return self._files[0].read_text()

    @property
    def err(self):
        return self._files[1].read_text()

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.split("\n")[:-1]]

    def until(self, condition):
        return until(condition, lambda: self.out + self.err)

    def reaches(self, *levels):
        """Wait until the levels that it has printed, WARN aside, end with these."""

        def reached():
            printed = [line["level"] for line in self.lines if line["level"] != "WARN"]
            changes = [now for before, now in zip([None, *printed], printed) if now != before]
            return changes[-len(levels) :] == list(levels)

        self.until(reached)

    def end(self, number=signal.SIGINT):
        self.send_signal(number)
        return self.wait(PATIENCE)
