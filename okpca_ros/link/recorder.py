"""Keeps a live link's packets in a .tlog, and counts the flight in them."""

import math
import os
import time
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.errors import OkpcaError, one_line
from okpca_ros.link.radio import Radio
from okpca_ros.link.streams import Shortfall, StreamMeter, remedy
from okpca_ros.recordings.base import Table
from okpca_ros.recordings.logs.mavlink.decoder import TelemetryDecoder
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.signals.samples import SECOND

_SILENCE = 3.0  # s
_SYNC_PAUSE = 1.0  # s of flight, at most, that a power cut takes from the file
_HOLE = 2 * SECOND  # between two attitudes, which then is no flight to learn from
_MOVING = 0.5  # m/s, or m above home, for a vehicle that does not tell whether it has landed
_RATE = 4.0  # Hz: a ground station's usual, which a telemetry radio can carry
# What each message is wanted for, and whether it must stream or may come seldom.
_STREAMED = {
    "ATTITUDE": "control",
    "GLOBAL_POSITION_INT": "the speed and the height that explain the rest",
    "SERVO_OUTPUT_RAW": "the motors",
    "VFR_HUD": "power",
}
_OWN = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: {
        "RAW_IMU": "gyro and accelerometer",
        "SCALED_IMU2": "the check against a second IMU",
        "NAV_CONTROLLER_OUTPUT": "control",
        "EKF_STATUS_REPORT": "position, height and compass",
    },
    mavlink.MAV_AUTOPILOT_PX4: {"HIGHRES_IMU": "gyro and accelerometer"},
}
_SELDOM = {"VIBRATION": "vibration", "SYS_STATUS": "power"}


def _create(path: Path) -> tuple[Path, BinaryIO]:
    """This file, or the first of NAME_2.tlog, NAME_3.tlog... that does not exist."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            candidate = path.with_stem(f"{path.stem}_{number}") if number > 1 else path
            if not os.path.lexists(candidate):
                break
        return candidate, candidate.open("xb", buffering=0)
    except (OSError, ValueError) as error:
        raise OkpcaError(f"cannot write {path} ({one_line(error)}): choose another place") from None


class FlightRecorder:
    def __init__(
        self, path: Path, radio: Radio, warn: Callable[[str], None], request: bool = False
    ) -> None:
        self.path, self._file = _create(path)
        self.flown = 0.0  # s, by the vehicle's clock
        self.size = 0  # bytes
        self._radio, self._warn = radio, warn
        self._decoder = TelemetryDecoder()
        self._meter = StreamMeter(self._decoder, radio.sender if request else None, warn)
        self._heard_at = self._attitude_at = self._synced_at = -math.inf
        self._last_attitude = 0
        self._moving = False

    def poll(self, now: float) -> None:
        if not (log := self._radio.poll()):
            return
        self._write(log, now)
        decoder, before = self._decoder, self._decoder.packet_count
        tables = decoder.push(Packets.in_log(log))
        if decoder.packet_count > before:
            self._heard_at, self._radio.sender.system = now, decoder.vehicle.system
        self._count(tables, now)
        uses = _STREAMED | _OWN.get(decoder.flight.autopilot, {}) | _SELDOM
        rates = {name: 1.0 if name in _SELDOM else _RATE for name in uses}
        if short := self._meter.push(tables, rates):
            self._advise(short, uses)

    def hindrance(self, now: float) -> str:
        """Why the flown time is not growing, or ''."""
        if now - self._heard_at > _SILENCE:
            problem = self._radio.problem
            return f"no data on {self._radio.connection.address}" + (problem and f": {problem}")
        if now - self._attitude_at > _SILENCE:
            return "the vehicle sends no ATTITUDE"
        return "" if self._flying else "on the ground"

    def close(self) -> None:
        """A file that got nothing is not left behind."""
        with self._file:
            self._write(self._radio.drain(), math.inf)
        if not self.size:
            self.path.unlink()

    @property
    def _flying(self) -> bool:
        told = self._decoder.flight.flying
        return self._moving if told is None else told

    def _write(self, log: bytes, now: float) -> None:
        try:
            while log:
                written = self._file.write(log)
                self.size, log = self.size + written, log[written:]
            if now - self._synced_at > _SYNC_PAUSE:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            raise OkpcaError(
                f"cannot write {self.path} ({one_line(error)}): free some space"
            ) from None

    def _count(self, tables: Mapping[str, Table], now: float) -> None:
        if position := tables.get("GLOBAL_POSITION_INT"):
            east, north, height = position.samples(["vy", "vx", "relative_alt"]).values[-1]
            self._moving = max(math.hypot(east, north) / 100, height / 1000) > _MOVING
        if attitude := tables.get("ATTITUDE"):
            steps = np.diff(attitude.stamps, prepend=self._last_attitude)
            self._last_attitude, self._attitude_at = int(attitude.stamps[-1]), now
            if self._flying:
                self.flown += float(steps[(steps > 0) & (steps < _HOLE)].sum()) / SECOND

    def _advise(self, short: list[Shortfall], uses: Mapping[str, str]) -> None:
        served = ", ".join(dict.fromkeys(uses[each.topic] for each in short))
        self._warn(
            f"{', '.join(map(str, short))}: the model will know less of {served}. "
            f"To get more, {remedy(short, self._decoder.flight.autopilot)}"
        )
