"""What every format's reader provides."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.signals.samples import Samples

CHUNK_MESSAGES = 8192
MAX_LOADED_BYTES = 2 << 30  # for the formats that are read into memory whole
Wanted = Mapping[str, Sequence[str]]  # the fields to read from each topic


@dataclass(frozen=True)
class Extent:
    count: int
    seconds: float


class Recording(ABC):
    """A flat log has one topic, with an empty name."""

    format: str

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}  # each topic's message type
        # Plain names that give another instance than 0 throughout: {"ESC": "ESC_8"}.
        self.stand_ins: dict[str, str] = {}
        self.motor_numbers: dict[int, int] = {}  # by output, where the autopilot's settings tell
        self.warnings: list[str] = []
        self.advice: list[str] = []  # on the choice of channels
        self.dropped: Counter[str] = Counter()
        self.last_receipt = 0  # of any topic's message, once it has been read through; 0 if unknown
        self.untimed_tail = 0  # rows at a log's end, once read, in which its time does not move on
        self.lead_in = 0.0  # s before the first sample that count: a span may start in a gap
        self._resources = ExitStack()

    @abstractmethod
    def fields(self, topic: str) -> list[str]:
        """The topic's numeric fields; a RecordingError if it is empty or cannot be decoded."""

    @abstractmethod
    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        """Give the messages in chunks, in the order of the file."""

    @abstractmethod
    def extents(self) -> dict[str, Extent]:
        """Count each topic's messages."""

    def frame_extents(self) -> dict[str, Extent]:
        """Count the frames of /tf, which `types` has as topics, adding those that start late."""
        return {}

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def close(self) -> None:
        self._resources.close()


class LazyColumns(Mapping[str, Array]):
    """Decodes a column each time that it is asked for. Most of a log's never are."""

    def __init__(self, names: Iterable[str], decode: Callable[[str], Array]) -> None:
        self._names, self._decode = dict.fromkeys(names), decode

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(name)
        return self._decode(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True)
class Table:
    stamps: Array
    columns: Mapping[str, Array]

    def samples(self, fields: Sequence[str]) -> Samples:
        values = np.empty((len(self.stamps), len(fields)))
        with np.errstate(invalid="ignore"):  # Signalling NaNs are data like any other.
            for place, name in enumerate(fields):
                values[:, place] = self.columns[name]
        return Samples(self.stamps, self.stamps, values)

    @property
    def seconds(self) -> float:
        stamped = self.stamps[self.stamps > 0]
        return float(np.ptp(stamped)) / 1e9 if len(stamped) else 0.0


class LoadedRecording(Recording):
    """A recording whose topics are tables in memory."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.tables: dict[str, Table] = {}
        if path.stat().st_size > MAX_LOADED_BYTES:
            raise RecordingError(
                f"a {self.format} is read whole, and this one is over "
                f"{MAX_LOADED_BYTES >> 30} GiB: split it into flights"
            )

    def add_instances(
        self, name: str, msgtype: str, instances: Mapping[int, Table], in_use: Table | None = None
    ) -> None:
        """Instance 2 is NAME_2. NAME is the one in use, or else the lowest."""
        tables = {name: in_use or instances[min(instances)]}
        for number, table in sorted(instances.items()):
            if number or table is not tables[name]:
                tables[f"{name}_{number}"] = table
            if number and table is tables[name]:
                self.stand_ins[name] = f"{name}_{number}"
        self.tables |= tables
        self.types |= dict.fromkeys(tables, msgtype)

    def fields(self, topic: str) -> list[str]:
        return list(self.tables[topic].columns)

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        # Not the very last, which may be a corrupt stamp or on another clock.
        ends = sorted(int(table.stamps[-1]) for table in self.tables.values() if len(table.stamps))
        self.last_receipt = ends[3 * (len(ends) - 1) // 4] if ends else 0
        return in_chunks({topic: self.tables[topic].samples(wanted[topic]) for topic in wanted})

    def extents(self) -> dict[str, Extent]:
        return {
            topic: Extent(len(table.stamps), table.seconds) for topic, table in self.tables.items()
        }


def samples_of(tables: Mapping[str, Table], wanted: Wanted) -> dict[str, Samples]:
    """Of the wanted topics that are among the tables."""
    return {topic: tables[topic].samples(wanted[topic]) for topic in wanted if topic in tables}


def in_chunks(whole: Mapping[str, Samples]) -> Iterator[dict[str, Samples]]:
    """Each chunk has the same share of every topic."""
    chunks = -(-max(map(len, whole.values()), default=0) // CHUNK_MESSAGES)
    for place in range(chunks):
        parts = {
            topic: samples[place * len(samples) // chunks : (place + 1) * len(samples) // chunks]
            for topic, samples in whole.items()
        }
        yield {topic: part for topic, part in parts.items() if part}


def from_microseconds(times: Array) -> Array:
    """Nanoseconds, with corrupt times kept clear of overflow."""
    return np.minimum(times, 4 * 10**15).astype(np.int64) * 1000
