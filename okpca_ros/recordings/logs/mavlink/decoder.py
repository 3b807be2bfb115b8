"""Packets to topics. The rows are the same however the packets are split into batches.

decoder = TelemetryDecoder()
tables = decoder.push(Packets.of(times_of_receipt, packets))
chunk = samples_of(tables, {"ATTITUDE": ["roll", "pitch"], "FLIGHT": ["landed"]})
"""

from functools import partial

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import LazyColumns, Table
from okpca_ros.recordings.logs.ardupilot_state import FLIGHT
from okpca_ros.recordings.logs.mavlink import dialect
from okpca_ros.recordings.logs.mavlink.clock import DROPPED, VehicleClock
from okpca_ros.recordings.logs.mavlink.flight_state import FlightState
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.recordings.logs.mavlink.vehicle import VehicleFilter

_INSTANCES = {"SERVO_OUTPUT_RAW": "port", "RAW_IMU": "id", "HIGHRES_IMU": "id"}
_INSTANCES |= {"BATTERY_STATUS": "id", "ESC_STATUS": "index", "ESC_INFO": "index"}


class TelemetryDecoder:
    def __init__(self, system: int | None = None) -> None:
        """`system` is the MAVLink id of the vehicle to read, if not the first that is heard."""
        self.vehicle = VehicleFilter(system)
        self.flight = FlightState()
        self.topics: dict[str, tuple[str, int]] = {}  # so far: the message and instance of each
        self.packet_count = 0  # the vehicle's own, without copies
        self.newest = 0  # stamp
        self._clock = VehicleClock()

    @property
    def types(self) -> dict[str, str]:
        return {topic: f"mavlink/{name}" for topic, (name, _) in self.topics.items()}

    @property
    def sent_count(self) -> int:
        """Like `packet_count`, but with the lost packets, and from no set start."""
        return self._clock.sent

    def push(self, packets: Packets) -> dict[str, Table]:
        """The new rows of each topic that has any. A field is decoded when it is asked for."""
        packets = self.vehicle.push(packets)
        by_kind = packets.by_kind()
        stamps = self._clock.push(packets, by_kind)
        kept, tables = stamps != DROPPED, {}
        self.packet_count += int(np.count_nonzero(kept))
        self.newest = int(stamps.max(initial=self.newest))
        for kind, places in by_kind.items():
            if fields := dialect.numeric_fields(kind):
                for topic, rows in self._instances(kind, packets, places[kept[places]]).items():
                    columns = LazyColumns(fields, partial(packets[rows].field, kind))
                    tables[topic] = Table(stamps[rows], columns)
        if flight := self.flight.push(packets[np.flatnonzero(kept)], stamps[kept]):
            tables[FLIGHT], self.topics[FLIGHT] = flight, (FLIGHT, 0)
        return tables

    def _instances(self, kind: int, packets: Packets, rows: Array) -> dict[str, Array]:
        name = dialect.NAMES[kind]
        groups = {0: rows} if len(rows) else {}
        if name in _INSTANCES:
            numbers = packets[rows].field(kind, _INSTANCES[name])
            groups = {number: rows[numbers == number] for number in sorted(set(numbers.tolist()))}
        found = {}
        for number, own in groups.items():
            topic = f"{name}_{number}" if number else name
            found[topic], self.topics[topic] = own, (name, number)
        return found
