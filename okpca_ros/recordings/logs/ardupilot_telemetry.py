"""MAVLink telemetry logs (.tlog): each packet follows the time at which it was received."""

from collections.abc import Sequence
from pathlib import Path

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LoadedRecording, Table
from okpca_ros.recordings.logs.ardupilot_state import FLIGHT
from okpca_ros.recordings.logs.mavlink.decoder import TelemetryDecoder
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.recordings.logs.parsed import parsed


def _decode(log: bytes) -> tuple[TelemetryDecoder, dict[str, Table]]:
    decoder = TelemetryDecoder()
    return decoder, decoder.push(Packets.in_log(log))


class TelemetryLog(LoadedRecording):
    format = "MAVLink telemetry log"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        decoder, tables = parsed(path.read_bytes(), _decode)
        if not tables:
            raise RecordingError(
                "this telemetry log holds no autopilot's messages: record while one is connected"
            )
        if others := sorted(decoder.vehicle.other_systems):
            self.warn(
                f"reading system {decoder.vehicle.system}, and not {', '.join(map(str, others))}, "
                "as its telemetry came first: record each vehicle in a log of its own"
            )
        messages: dict[str, dict[int, Table]] = {}
        for topic, (name, number) in decoder.topics.items():
            messages.setdefault(name, {})[number] = tables[topic]
        if flight := tables.get(FLIGHT):
            told = {flag: flight.columns[flag] for flag in sorted(decoder.flight.told)}
            messages[FLIGHT] = {0: Table(flight.stamps, told)}
        for name, instances in messages.items():
            self.add_instances(name, f"mavlink/{name}", instances)
