"""Write a simulated flight to a ROS 2 bag, far faster than real time."""

import argparse
from operator import itemgetter
from pathlib import Path

from okpca_ros.cli import options
from okpca_ros.cli.progress import Progress, warn
from okpca_ros.errors import OkpcaError, nearest
from okpca_ros.phrases import duration
from okpca_ros.sim.settings import FlightSettings

_EPOCH = 1_700_000_000 * 10**9  # ns. Fixed, so that a seed always gives the same bag.
_LONGEST = 100 * 3600.0  # s


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="BAG")
    parser.add_argument(
        "--duration", type=float, default=60.0, metavar="S", help="seconds to fly (default: 60)"
    )
    parser.add_argument("--topics", nargs="+", metavar="TOPIC", help="write only these")
    options.add_settings(parser, FlightSettings)


def write_flight(
    path: Path, settings: FlightSettings, seconds: float, topics: list[str] | None = None
) -> None:
    from okpca_ros.recordings.bags.bag_writer import BagWriter
    from okpca_ros.recordings.messages.definitions import find_schema
    from okpca_ros.recordings.messages.encoding import encode
    from okpca_ros.sim.flight import Flight
    from okpca_ros.sim.messages import ALL_TOPIC_TYPES, messages, topic_types

    offered = topic_types(settings)
    wanted = [topic.lstrip("/") for topic in topics or offered]
    if unknown := [topic for topic in wanted if topic not in offered]:
        if unknown[0] in ALL_TOPIC_TYPES:
            raise OkpcaError(f"this vehicle has no {unknown[0]}: add --variety 1")
        raise OkpcaError(f"no topic is called {unknown[0]}: try {nearest(unknown[0], offered)}")
    types = {topic: msgtype for topic, msgtype in offered.items() if topic in wanted}
    writer, progress = BagWriter(path), Progress()
    try:
        for topic, msgtype in types.items():
            writer.add_topic(f"/{topic}", msgtype, find_schema(msgtype))
        flight = Flight(settings)
        for stretch in flight.until(seconds):
            rows = []
            for topic, msgtype in types.items():
                batch = messages(stretch, topic)
                stamps = batch.stamps + _EPOCH
                encoded = encode(msgtype, stamps, batch.constants, batch.fields)
                rows += [(f"/{topic}", *row) for row in zip(stamps.tolist(), encoded, strict=True)]
            writer.write(sorted(rows, key=itemgetter(1)))
            progress.advance("seconds flown", int(min(flight.time, seconds)), round(seconds))
    finally:
        progress.clear()
        writer.close()


def run(arguments: argparse.Namespace) -> int:
    settings = FlightSettings().updated(options.given_settings(arguments, FlightSettings))
    if not 0 < arguments.duration <= _LONGEST:
        raise OkpcaError(f"--duration is {arguments.duration}: give up to {_LONGEST:.0f} seconds")
    fault = f"the {settings.fault} fault from {settings.fault_at:g} s"
    if settings.fault != "none" and settings.fault_at >= arguments.duration:
        warn(f"the flight ends before {fault}: lower --fault-at")
    write_flight(arguments.output, settings, arguments.duration, arguments.topics)
    state = "no named fault" if settings.fault == "none" else fault
    print(f"wrote {arguments.output}: {duration(arguments.duration)}, {state}")
    return 0
