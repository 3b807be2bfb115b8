"""Telemetry logs as models of formats 1 and 2 know them: each clock is fitted to the whole log."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LoadedRecording, Table, from_microseconds
from okpca_ros.recordings.logs.ardupilot_state import Reports, flight_table
from okpca_ros.signals.samples import SECOND

_TIME = 8  # bytes
_PACKET_START = re.compile(rb"\0[\0-\x0e].{6}(?:\xfe.|\xfd..)", re.DOTALL)
_OWN_CLOCKS = {"time_boot_ms": 1000, "time_usec": 1}  # in microseconds
_INSTANCES = {"SERVO_OUTPUT_RAW": "port", "RAW_IMU": "id", "HIGHRES_IMU": "id"}
_INSTANCES |= {"BATTERY_STATUS": "id"}
_RESTART = 10 * SECOND  # A step of the vehicle's clock against ours, as at a reboot.
_LATEST = 3 * SECOND  # The spread of delays, beyond which the two clocks run at other speeds.
_Sender = tuple[int, int]  # system and component
_Rows = dict[tuple[str, int], list[tuple[int, list[Any]]]]  # by message name and instance


def _packets(data: bytes) -> Iterator[tuple[int, Any]]:
    """Each message with its time. Radios garble some, and a log may end in the middle of one."""
    decoder, place = mavlink.MAVLink(None), 0
    while found := _PACKET_START.search(data, place):
        start = found.start() + _TIME
        version_1 = data[start] == mavlink.PROTOCOL_MARKER_V1
        framing = 8 if version_1 else 12 + 13 * (data[start + 2] & mavlink.MAVLINK_IFLAG_SIGNED)
        end = start + data[start + 1] + framing
        place = found.start() + 1
        try:
            message = decoder.decode(bytearray(data[start:end]))
        except mavlink.MAVError:
            continue
        if not isinstance(message, mavlink.MAVLink_unknown):  # whose checksum cannot be checked
            place = end
            yield int.from_bytes(data[found.start() : start], "big"), message


def _stamps(received: Array, columns: dict[str, Array]) -> Array:
    """The vehicle's own times, which a radio does not bunch, moved onto the log's clock."""
    for field, scale in _OWN_CLOCKS.items():
        if field in columns:
            own = from_microseconds(columns.pop(field).astype(np.uint64) * np.uint64(scale))
            delays, stamps = received - own, received.copy()
            restarts = np.flatnonzero(np.abs(np.diff(delays)) > _RESTART) + 1
            for run in np.split(np.arange(len(own)), restarts):
                ordered = np.sort(delays[run])
                least, most = ordered[len(run) // 50], ordered[len(run) * 9 // 10]
                if most - least < _LATEST and own[run[-1]] > own[run[0]]:
                    stamps[run] = own[run] + least
            return stamps
    return received


def _table(fields: list[str], rows: list[tuple[int, list[Any]]]) -> Table:
    columns: dict[str, Array] = {}
    for field, values in zip(fields, zip(*(row for _, row in rows)), strict=True):
        if isinstance(values[0], int | float):
            columns[field] = np.array(values)
        elif isinstance(values[0], list):
            columns |= {f"{field}[{i}]": item for i, item in enumerate(np.array(values).T)}
    received = from_microseconds(np.array([time for time, _ in rows]))
    return Table(_stamps(received, columns), columns)


class WholeTelemetryLog(LoadedRecording):
    format = "MAVLink telemetry log"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        senders: dict[_Sender, _Rows] = defaultdict(lambda: defaultdict(list))
        fields, autopilots = {}, set()
        for time, message in _packets(path.read_bytes()):
            name, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
            fields[name] = message.fieldnames
            instance = getattr(message, _INSTANCES.get(name, ""), 0)
            values = [getattr(message, field) for field in message.fieldnames]
            senders[sender][name, instance].append((time, values))
            if name == "ATTITUDE" or (name == "HEARTBEAT" and _is_autopilot(message)):
                autopilots.add(sender)
        rows = senders[self._vehicle({sender: senders[sender] for sender in autopilots})]
        for (name, instance), some in sorted(rows.items()):
            topic = f"{name}_{instance}" if name in self.tables else name
            if (table := _table(fields[name], some)).columns:
                self.tables[topic], self.types[topic] = table, f"mavlink/{name}"
        start = min(int(table.stamps[0]) for table in self.tables.values())
        for topic, table in flight_table(start, self._flags(), events=False).items():
            self.tables[topic], self.types[topic] = table, f"mavlink/{topic}"

    def _vehicle(self, autopilots: dict[_Sender, _Rows]) -> _Sender:
        sizes = Counter({who: sum(map(len, rows.values())) for who, rows in autopilots.items()})
        if not sizes:
            raise RecordingError(
                "this telemetry log holds no autopilot's messages: record while one is connected"
            )
        busiest = sizes.most_common(1)[0][0]
        if others := sorted({str(system) for system, _ in sizes if system != busiest[0]}):
            self.warn(f"reading system {busiest[0]}, and not {', '.join(others)}, which sent less")
        return busiest

    def _flags(self) -> dict[str, Reports]:
        flags: dict[str, Reports] = {}
        if table := self.tables.get("HEARTBEAT"):
            armed = table.columns["base_mode"] & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
            flags["armed"] = [(table.stamps, armed > 0)]
        if table := self.tables.get("EXTENDED_SYS_STATE"):
            state = table.columns["landed_state"]
            known = state != mavlink.MAV_LANDED_STATE_UNDEFINED
            landed = state[known] == mavlink.MAV_LANDED_STATE_ON_GROUND
            flags["landed"] = [(table.stamps[known], landed)]
        return flags


def _is_autopilot(heartbeat: Any) -> bool:
    station = heartbeat.type == mavlink.MAV_TYPE_GCS
    return not station and heartbeat.autopilot != mavlink.MAV_AUTOPILOT_INVALID
