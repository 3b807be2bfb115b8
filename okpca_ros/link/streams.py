"""Which of a vehicle's messages come too seldom, and how to get more of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.link.sender import Sender
from okpca_ros.phrases import rate as hertz
from okpca_ros.recordings.base import Table
from okpca_ros.recordings.logs.mavlink import dialect
from okpca_ros.recordings.logs.mavlink.decoder import TelemetryDecoder
from okpca_ros.signals.samples import SECOND

_WINDOW = 5.0  # s of the vehicle's time, over which messages are counted
_HOLE = 2 * SECOND  # A longer one is the link's doing, and says nothing about the rates.
_ENOUGH = 0.8  # of the wanted rate
_LOSSY = 0.3  # the share of lost packets from which the rates say more about the link
_TRIES = 3  # for each request, as an autopilot may not have the message at all
_MOST_ASKED = 50.0  # Hz
# The parameter SRn_... that sets each message's rate in ArduCopter.
_GROUPS = {
    "RAW_SENS": "RAW_IMU SCALED_IMU2 SCALED_IMU3 SCALED_PRESSURE",
    "EXT_STAT": "SYS_STATUS NAV_CONTROLLER_OUTPUT GPS_RAW_INT",
    "POSITION": "GLOBAL_POSITION_INT LOCAL_POSITION_NED",
    "RC_CHAN": "SERVO_OUTPUT_RAW RC_CHANNELS",
    "EXTRA1": "ATTITUDE",
    "EXTRA2": "VFR_HUD",
    "EXTRA3": "AHRS EKF_STATUS_REPORT VIBRATION BATTERY_STATUS ESC_TELEMETRY_1_TO_4 "
    "ESC_TELEMETRY_5_TO_8 ESC_TELEMETRY_9_TO_12",
}
_GROUP_OF = {name: group for group, names in _GROUPS.items() for name in names.split()}


class Shortfall(NamedTuple):
    topic: str
    rate: float  # Hz; 0 if it is absent
    wanted: float

    def __str__(self) -> str:
        if not self.rate:
            return f"{self.topic} is absent"
        return f"{self.topic} comes at {hertz(self.rate)} of {hertz(self.wanted)} Hz"


def _message_of(topic: str) -> str:
    """A topic may have the number of an instance at its end."""
    return topic if topic in dialect.KINDS else topic.rpartition("_")[0]


def _sent_rate(stamps: list[int], seconds: float) -> float:
    """By the shorter intervals, which the packets that a radio loses do not lengthen."""
    intervals = np.diff(sorted(set(stamps))) / SECOND
    counted = len(stamps) / seconds
    if len(intervals) < 2:
        return counted
    return max(counted, 1 / float(np.quantile(intervals, 0.25)))


def _to_ask(wanted: float) -> int:
    return math.ceil(min(round(wanted, 1), _MOST_ASKED))


def remedy(shortfalls: list[Shortfall], autopilot: int | None) -> str:
    groups: dict[str, int] = {}
    for each in shortfalls:
        if group := _GROUP_OF.get(_message_of(each.topic)):
            groups[group] = max(groups.get(group, 0), _to_ask(each.wanted))
    ways = []
    if groups and autopilot != mavlink.MAV_AUTOPILOT_PX4:
        values = ", ".join(f"SRn_{group} to {rate}" for group, rate in groups.items())
        ways.append(f"on ArduPilot set {values} for this link's port n")
    if autopilot != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        ways.append("on PX4 set MAV_n_MODE to Onboard, and raise MAV_n_RATE")
    return "; or ".join([*ways, "pass --request-streams"])


class StreamMeter:
    """Counts by the vehicle's clock, so that a replay of any speed shows the same rates."""

    def __init__(
        self, decoder: TelemetryDecoder, sender: Sender | None, warn: Callable[[str], None]
    ) -> None:
        """With a `sender`, it asks for what is short."""
        self._decoder, self._sender, self._warn = decoder, sender, warn
        self._stamps: dict[str, list[int]] = defaultdict(list)
        self._tries: Counter[str] = Counter()
        self._told: set[tuple[str, bool]] = set()
        self._start = self._newest = self._sent = self._came = 0
        self._loss_told = False

    def push(self, tables: Mapping[str, Table], wanted: Mapping[str, float]) -> list[Shortfall]:
        """All that fall short of their rates in Hz, if that is news; otherwise nothing."""
        if not (newest := self._decoder.newest):
            return []
        oldest = min((int(table.stamps[0]) for table in tables.values()), default=newest)
        if tables and self._start and oldest - self._newest > _HOLE:
            self._start = 0
            self._tries.clear()  # It may have rebooted, and forgotten what we asked for.
        self._newest = newest
        if not self._start:
            self._begin()
            return []
        for topic in wanted.keys() & tables.keys():
            self._stamps[topic] += tables[topic].stamps.tolist()
        if (seconds := (newest - self._start) / SECOND) < _WINDOW:
            return []
        short = self._shortfalls(wanted, seconds)
        if self._is_lossy():
            short = [each for each in short if each.topic not in self._decoder.topics]
        self._begin()
        return [] if self._ask_for(short) else self._news(short)

    def _begin(self) -> None:
        self._start, self._stamps = self._newest, defaultdict(list)
        self._sent, self._came = self._decoder.sent_count, self._decoder.packet_count

    def _is_lossy(self) -> bool:
        came, sent = self._decoder.packet_count - self._came, self._decoder.sent_count - self._sent
        lost = 1 - came / max(sent, came, 1)
        if lost > _LOSSY and not self._loss_told:
            self._loss_told = True
            self._warn(
                f"the link has lost {100 * lost:.0f} % of the packets for some seconds: check the "
                "radio, lower the rates of other messages, or run okpca on board"
            )
        return lost > _LOSSY

    def _shortfalls(self, wanted: Mapping[str, float], seconds: float) -> list[Shortfall]:
        short = []
        for topic, rate in wanted.items():
            found = _sent_rate(self._stamps[topic], seconds)
            # A slow one may fall between two counts.
            missed = 1 / seconds if topic in self._decoder.topics else 0.0
            if found + missed < _ENOUGH * rate and _message_of(topic) in dialect.KINDS:
                short.append(Shortfall(topic, found, rate))
        return short

    def _ask_for(self, short: list[Shortfall]) -> bool:
        """Whether it has asked for any of them for the first time."""
        topics = [each.topic for each in short]
        self._tries = Counter({topic: self._tries[topic] for topic in topics})
        for each in short:
            if self._sender and self._tries[each.topic] < _TRIES:
                self._tries[each.topic] += 1
                number = dialect.MESSAGES[dialect.KINDS[_message_of(each.topic)]].id
                self._sender.request(self._decoder.vehicle.component, number, _to_ask(each.wanted))
        return 1 in self._tries.values()

    def _news(self, short: list[Shortfall]) -> list[Shortfall]:
        states = {(each.topic, bool(each.rate)) for each in short}
        known, self._told = states <= self._told, self._told | states
        return [] if known else short
