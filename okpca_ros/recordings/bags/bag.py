"""What ROS 1 and ROS 2 bags share: storage files of serialised messages, decoded by topic."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from okpca_ros.errors import RecordingError, one_line
from okpca_ros.recordings.bags.blocks import Block, Message, pieces
from okpca_ros.recordings.bags.compression import decompress
from okpca_ros.recordings.base import Extent, Recording, Wanted
from okpca_ros.recordings.formats import ZSTD_MAGIC
from okpca_ros.recordings.messages.decoding import Decoder, split_frame
from okpca_ros.recordings.messages.definitions import find_schema
from okpca_ros.recordings.messages.layout import Layout, LayoutError, Schema, find_layout
from okpca_ros.signals.samples import SECOND, Samples

Item = TypeVar("Item")
_TRIES = 5  # messages to try before a definition counts as wrong
# Several publishers may share a topic, each with its own joints or frames. This shows them all.
_SURVEY_TIME, _SURVEY_MESSAGES = 10 * SECOND, 5000
_TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_BATTERY_TYPE = "sensor_msgs/msg/BatteryState"


@dataclass(frozen=True)
class Channel:
    topic: str
    msgtype: str
    definition: str = ""
    encoding: str = "cdr"  # of its messages; "ros1" is read too


class Storage(Protocol):
    """One file. Its two readers give what they can, and raise an error at any damage."""

    name: str
    channels: list[Channel]
    last_receipt: int  # of any topic, at the latest once `messages` has ended

    def messages(self, topics: Collection[str]) -> Iterator[Message]: ...

    def blocks(self, topics: Sequence[str]) -> Iterator[Block]: ...


class Bag(Recording):
    ros1 = False
    remedy: str  # for a damaged file

    def __init__(self, path: Path, msg_paths: Sequence[str]) -> None:
        super().__init__(path)
        self._msg_paths = msg_paths
        self._storages: list[Storage] = []
        self._definitions: dict[str, str] = {}
        self._encodings: dict[str, str] = {}
        self._firsts: dict[str, list[bytes]] = {}
        self._fields: dict[str, list[str]] = {}
        self._damage = ""

    def add(self, storage: Storage) -> None:
        self._storages.append(storage)
        for channel in storage.channels:
            self.types.setdefault(channel.topic, channel.msgtype)
            self._encodings.setdefault(channel.topic, "ros1" if self.ros1 else channel.encoding)
            if channel.definition:
                self._definitions.setdefault(channel.msgtype, channel.definition)

    def list_frames(self, whole: bool = False) -> dict[str, Extent]:
        """Make a topic of each frame of /tf, and of each battery where several share a topic.

        It lists those that the start of the bag shows, or the whole.
        """
        extents: dict[str, Extent] = {}
        for topic in list(self._encodings):
            is_tf = self.types[topic] in _TF_TYPES and not topic.endswith("_static")
            if not is_tf and self.types[topic] != _BATTERY_TYPE:
                continue
            with suppress(RecordingError):  # Asking for its fields will say why.
                frames = self._frames(topic, whole)
                for frame, (fields, extent) in frames.items() if is_tf or len(frames) > 1 else ():
                    name = f"{topic}:{frame}"
                    self.types[name] = _TF_TYPES[0] if is_tf else _BATTERY_TYPE
                    self._fields.setdefault(name, fields)
                    extents[name] = extent
        return extents

    def _frames(self, topic: str, whole: bool) -> dict[str, tuple[list[str], Extent]]:
        counts: Counter[str] = Counter()
        spans: dict[str, list[int]] = {}
        fields: dict[str, list[str]] = {}
        decoder = self._decoder(topic, ())
        batches = ((block.messages, block.times.tolist()) for block in self._blocks([topic]))
        for messages, times in batches if whole else [self._start_of(topic)]:
            for layout, rows in decoder.layouts(list(map(self._plain, messages))):
                for frame in layout.frames():
                    fields.setdefault(frame, _frame_fields(layout, frame))
                    counts[frame] += len(rows)
                    spans.setdefault(frame, []).extend((times[rows[0]], times[rows[-1]]))
        return {
            frame: (fields[frame], Extent(counts[frame], (max(span) - min(span)) / SECOND))
            for frame, span in spans.items()
        }

    def frame_extents(self) -> dict[str, Extent]:
        return self.list_frames(whole=True)

    def _start_of(self, topic: str) -> tuple[list[bytes], list[int]]:
        messages: list[bytes] = []
        times: list[int] = []
        for _, time, data in self.messages({topic}):
            if len(times) > _TRIES and time - times[_TRIES] > _SURVEY_TIME:
                break
            messages.append(data)
            times.append(time)
            if len(times) == _SURVEY_MESSAGES:
                break
        return messages, times

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        return self._from_each(lambda storage: storage.messages(topics))

    def _blocks(self, topics: Sequence[str]) -> Iterator[Block]:
        return self._from_each(lambda storage: storage.blocks(topics))

    def _from_each(self, read: Callable[[Storage], Iterator[Item]]) -> Iterator[Item]:
        for storage in self._storages:
            try:
                yield from read(storage)
            except MemoryError:
                raise
            except Exception as error:  # Each storage library has its own, and lets others by.
                self._damage = f"{storage.name} is cut short or damaged ({one_line(error)})"
                self.warn(f"{self._damage}: only what precedes the damage is read")
            self.last_receipt = storage.last_receipt

    def _schema(self, topic: str) -> Schema:
        msgtype, encoding = self.types[topic], self._encodings[topic]
        if encoding not in ("cdr", "ros1"):
            raise RecordingError(
                f"{topic} is encoded as {encoding[:40]!r}, not as ROS messages: export it as CSV"
            )
        return find_schema(msgtype, self._definitions.get(msgtype, ""), self._msg_paths)

    def _split(self, name: str) -> tuple[str, str]:
        return (name, "") if name in self._encodings else split_frame(name)

    def _decoder(self, name: str, paths: Sequence[str]) -> Decoder:
        topic, frame = self._split(name)
        ros1 = self._encodings[topic] == "ros1"
        return Decoder(self._schema(topic), self.types[topic], paths, ros1, frame)

    def fields(self, topic: str) -> list[str]:
        if topic not in self._fields:
            layouts = [self._first_layout(topic)]
            if layouts[0].has_named_items:
                messages = list(map(self._plain, self._start_of(topic)[0]))
                layouts += [layout for layout, _ in self._decoder(topic, ()).layouts(messages)]
            self._fields[topic] = list(dict.fromkeys(f for each in layouts for f in each.fields()))
        return list(self._fields[topic])

    def _first_layout(self, topic: str) -> Layout:
        schema, msgtype = self._schema(topic), self.types[topic]
        if topic not in self._firsts:
            firsts = zip(range(_TRIES), self.messages({topic}))
            self._firsts[topic] = [data for _, (_, _, data) in firsts]
        problem = f"{topic} has no messages: record it while it is published"
        if self._damage:
            problem = f"{self._damage} before any message of {topic}: {self.remedy}"
        for data in self._firsts[topic]:
            try:
                ros1 = self._encodings[topic] == "ros1"
                return find_layout(schema, msgtype, self._plain(data), ros1)
            except LayoutError as error:
                problem = (
                    f"{topic} does not fit the known layout of {msgtype} ({error}): give the "
                    ".msg files that it was recorded with by --msg-path"
                )
        raise RecordingError(problem)

    def _plain(self, data: bytes) -> bytes:
        """Undo compression by message, which shows in the data whatever the metadata says."""
        if self.ros1 or not data.startswith(ZSTD_MAGIC):
            return data
        try:
            return decompress(data, "zstd")
        except RecordingError:
            return b""  # counted as malformed

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        decoders = {name: self._decoder(name, paths) for name, paths in wanted.items()}
        topics = sorted({self._split(name)[0] for name in wanted})
        parts: dict[str, list[Samples]] = {name: [] for name in wanted}
        for piece, ends_chunk in pieces(self._blocks(topics), topics):
            for name, decoder in decoders.items():
                if found := piece.get(self._split(name)[0]):
                    parts[name].append(decoder.decode(self._all_plain(found[0]), found[1]))
            if ends_chunk:
                self.dropped["malformed_message"] = sum(d.malformed for d in decoders.values())
                yield {name: Samples.concatenate(some) for name, some in parts.items() if any(some)}
                parts = {name: [] for name in wanted}

    def _all_plain(self, messages: Sequence[bytes]) -> Sequence[bytes]:
        packed = any(data.startswith(ZSTD_MAGIC) for data in (messages[0], messages[-1]))
        return list(map(self._plain, messages)) if packed else messages

    def extents(self) -> dict[str, Extent]:
        counts = dict.fromkeys(self._encodings, 0)
        firsts: dict[str, int] = {}
        lasts: dict[str, int] = {}
        self._firsts = {topic: [] for topic in counts}
        for topic, time, data in self.messages(counts):
            counts[topic] += 1
            lasts[topic] = time
            if counts[topic] <= _TRIES:
                firsts.setdefault(topic, time)
                self._firsts[topic].append(data)
        return {
            topic: Extent(count, (lasts.get(topic, 0) - firsts.get(topic, 0)) / SECOND)
            for topic, count in counts.items()
        }


def _frame_fields(layout: Layout, frame: str) -> list[str]:
    prefix = layout.frames()[frame]
    return [path.removeprefix(prefix) for path in layout.fields() if path.startswith(prefix)]
