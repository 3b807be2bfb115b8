"""Simulated flights as tables, which a fault can be written into, and as bags."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks import changes
from benchmarks.counting import Table
from okpca_ros.recordings.bags.bag_writer import BagWriter
from okpca_ros.recordings.messages.definitions import find_schema
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.signals.samples import SECOND
from okpca_ros.sim.flight import Flight, Stretch
from okpca_ros.sim.messages import ALL_TOPIC_TYPES, Messages, messages, topic_types
from okpca_ros.sim.settings import FlightSettings

_EPOCH = 1_700_000_000 * SECOND
_NUMBERS = count()


@dataclass(frozen=True)
class Flown:
    topics: dict[str, Messages]

    def changed(self, channel: str, change: changes.Change, onset: float) -> "Flown":
        """The channel is named as a model names it, such as /imu:angular_velocity.x."""
        topic, _, path = channel.lstrip("/").partition(":")
        batch = self.topics[topic]
        table: Table = {"time": batch.stamps / SECOND} | batch.fields
        values = changes.apply(table, path, change, onset)[path]
        return Flown(self.topics | {topic: replace(batch, fields=batch.fields | {path: values})})

    def write(self, folder: Path) -> Path:
        bag, rows = folder / f"flight_{next(_NUMBERS)}", []
        with closing(BagWriter(bag)) as writer:
            for topic, batch in self.topics.items():
                msgtype, stamps = ALL_TOPIC_TYPES[topic], batch.stamps + _EPOCH
                writer.add_topic(f"/{topic}", msgtype, find_schema(msgtype))
                encoded = encode(msgtype, stamps, batch.constants, batch.fields)
                rows += [(f"/{topic}", *row) for row in zip(stamps.tolist(), encoded, strict=True)]
            writer.write(sorted(rows, key=lambda row: row[1]))
        return bag


def _joined(batches: list[Messages]) -> Messages:
    first, stamps = batches[0], np.concatenate([batch.stamps for batch in batches])
    fields = {path: np.concatenate([b.fields[path] for b in batches]) for path in first.fields}
    return Messages(stamps, first.constants, fields)


def fly(
    settings: FlightSettings, seconds: float, later: tuple[float, dict[str, object]] | None = None
) -> Flown:
    """`later` is a time, and the settings that change then."""
    flight = Flight(settings)
    stretches: list[Stretch] = []
    if later:
        stretches += flight.until(later[0])
        flight.settings = settings.updated(later[1])
    stretches += flight.until(seconds)
    topics = [topic for topic in topic_types(settings) if topic != "injected_fault"]
    return Flown({topic: _joined([messages(s, topic) for s in stretches]) for topic in topics})


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
