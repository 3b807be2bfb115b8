"""Serialised messages to arrays of the wanted fields."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import from_microseconds
from okpca_ros.recordings.messages.layout import Layout, LayoutError, Schema, find_layout
from okpca_ros.recordings.messages.packed import Packed
from okpca_ros.signals.guards.sparse_rows import RowJoiner
from okpca_ros.signals.samples import SECOND, Samples

_MAX_SIZES = 64
_MAX_PLANS = 32  # for messages of one size
_NAMED_ITEM = re.compile(r".*\[(?!\d+\])[^\[\]]*\]")


def split_frame(name: str) -> tuple[str, str]:
    """A frame or a battery goes by the name of a topic, as `/tf:base_link`. Give the two parts."""
    topic, _, frame = name.partition(":")
    return topic, frame


def _table(messages: Sequence[bytes], rows: "Array | slice", size: int) -> Array:
    if isinstance(messages, Packed):
        return messages.table(rows, size)
    chosen = messages if isinstance(rows, slice) else [messages[row] for row in rows.tolist()]
    return np.frombuffer(b"".join(chosen), np.uint8).reshape(len(chosen), size)


class _Plan:
    """Gathers fields from a table of messages that share one layout."""

    def __init__(
        self, layout: Layout, data: bytes, msgtype: str, paths: Sequence[str], frame: str
    ) -> None:
        self.layout = layout
        self._shape_bytes = np.array(layout.shape_bytes, np.intp)
        self._shape = np.frombuffer(data, np.uint8)[self._shape_bytes]
        prefix = layout.frames().get(frame) if frame else ""
        self.wanted = prefix is not None
        self.present = np.zeros(len(paths), bool)
        # Fields that follow each other both in the message and among the paths are taken as one.
        self._runs: list[tuple[int, int, str, int]] = []  # first column, offset, dtype, count
        for column, path in enumerate(paths):
            if place := layout.find(f"{prefix}{path}"):
                self.present[column] = True
                first, offset, dtype, count = self._runs[-1] if self._runs else (0, 0, "<u1", -1)
                if (column, *place) == (first + count, offset + count * int(dtype[2]), dtype):
                    self._runs[-1] = (first, offset, dtype, count + 1)
                else:
                    self._runs.append((column, *place, 1))
        self._derived = [(c, layout.derived[p]) for c, p in enumerate(paths) if p in layout.derived]
        self.present[[column for column, _ in self._derived]] = True
        self.parent = layout.texts.get(f"{prefix}header.frame_id", "")
        self._stamp = layout.find(f"{prefix}header.stamp.sec") or layout.find("stamp.sec")
        self._microseconds = layout.find("timestamp") if msgtype.startswith("px4_msgs/") else None

    def matches(self, table: Array) -> Array:
        return (table.take(self._shape_bytes, axis=1) == self._shape).all(axis=1)

    def fits_all(self, table: Array) -> bool:
        return table.take(self._shape_bytes, axis=1).tobytes() == self._shape.tobytes() * len(table)

    def stamps(self, table: Array) -> "Array | int":
        place = self._stamp or self._microseconds
        if not place or place[0] + 8 > table.shape[1]:
            return 0
        parts = table[:, place[0] : place[0] + 8].copy().view(place[1]).astype(np.int64)
        if self._stamp and parts.shape[1] > 1:
            return parts[:, 0] * SECOND + parts[:, 1]
        return from_microseconds(np.maximum(parts[:, 0], 0))

    def fill(self, table: Array, values: Array) -> None:
        with np.errstate(invalid="ignore"):  # Signalling NaNs are data like any other.
            for first, offset, dtype, count in self._runs:
                strides = (table.shape[1], int(dtype[2]))
                fields = np.ndarray((len(table), count), dtype, table, offset, strides)
                values[:, first : first + count] = fields
        for column, value in self._derived:
            values[:, column] = value


class Decoder:
    """A field that a message lacks comes out as NaN. Malformed messages are left out.

    Items that go by name, as a JointState's do, may come in separate messages: those are joined.
    """

    def __init__(
        self,
        schema: Schema,
        msgtype: str,
        paths: Sequence[str],
        ros1: bool = False,
        child_frame: str = "",
    ) -> None:
        """`child_frame` picks one transform of /tf, or the messages of one battery's location."""
        self.malformed = 0
        self.problem = ""  # why the last call could decode nothing
        self.layout = Layout()  # of a recent message
        self._parent = ""
        self._schema, self._msgtype, self._paths, self._ros1 = schema, msgtype, paths, ros1
        self._child_frame = child_frame
        self._plans: dict[int, list[_Plan]] = {}
        self._joiner = RowJoiner(len(paths)) if any(map(_NAMED_ITEM.fullmatch, paths)) else None
        self.decode([], [])  # Compile now, and not while messages wait.

    @property
    def frame(self) -> str:
        """The one in which a recent message was given."""
        return self._parent

    def decode(self, messages: Sequence[bytes], received: "Sequence[int] | Array") -> Samples:
        count, groups = len(messages), list(self._groups(messages))
        if len(groups) == 1 and groups[0][0].wanted and len(groups[0][2]) == count:
            return self._decode_alike(groups[0][0], groups[0][2], received)
        samples = Samples(
            np.zeros(count, np.int64),
            np.array(received, np.int64),
            np.full((count, len(self._paths)), np.nan),
        )
        present, wanted = np.zeros(samples.values.shape, bool), np.zeros(count, bool)
        sound = 0
        for plan, rows, table in groups:
            sound += len(table)
            if not plan.wanted:
                continue
            self.layout, self._parent = plan.layout, plan.parent
            values = samples.values[rows]
            plan.fill(table, values)
            samples.values[rows], samples.stamps[rows] = values, plan.stamps(table)
            present[rows], wanted[rows] = plan.present, True
        self.malformed += count - sound
        self.problem = "" if sound else self.problem
        if self._joiner:
            return self._joiner.push(samples, present)
        return samples if wanted.all() else samples[wanted]

    def _decode_alike(
        self, plan: _Plan, table: Array, received: "Sequence[int] | Array"
    ) -> Samples:
        self.layout, self._parent, self.problem = plan.layout, plan.parent, ""
        stamps, values = np.empty(len(table), np.int64), np.empty((len(table), len(self._paths)))
        stamps[:], values[:] = plan.stamps(table), np.nan
        plan.fill(table, values)
        samples = Samples(stamps, np.array(received, np.int64), values)
        if not self._joiner:
            return samples
        return self._joiner.push(samples, plan.present[None].repeat(len(table), axis=0))

    def layouts(self, messages: Sequence[bytes]) -> list[tuple[Layout, Array]]:
        """Each layout with the places of its messages, in the order in which they first come."""
        places = np.arange(len(messages))
        found = [(plan.layout, places[rows]) for plan, rows, _ in self._groups(messages)]
        return sorted(found, key=lambda pair: int(pair[1][0]))

    def _groups(self, messages: Sequence[bytes]) -> Iterator[tuple[_Plan, "Array | slice", Array]]:
        """The sound messages by layout: its plan, their places, and their bytes as a table."""
        sizes = (
            messages.sizes.tolist() if isinstance(messages, Packed) else list(map(len, messages))
        )
        distinct = set(sizes)
        if len(distinct) == 1 and (plans := self._plans.get(sizes[0])):
            table = _table(messages, slice(None), sizes[0])
            if plans[0].fits_all(table):
                yield plans[0], slice(None), table
                return
        for size in distinct:
            rows = np.flatnonzero(np.equal(sizes, size))
            table = _table(messages, rows, size)
            while len(rows):
                try:
                    plan = self._plan(messages[rows[0]])
                except LayoutError as error:
                    self.problem = str(error)
                    rows, table = rows[1:], table[1:]
                    continue
                same = plan.matches(table)
                yield plan, rows[same], table[same]
                rows, table = rows[~same], table[~same]

    def _plan(self, data: bytes) -> _Plan:
        known, row = self._plans.get(len(data), []), np.frombuffer(data, np.uint8)[None]
        if plan := next((plan for plan in known if plan.matches(row)[0]), None):
            return plan
        layout = find_layout(self._schema, self._msgtype, data, self._ros1)
        if len(self._plans) >= _MAX_SIZES:
            self._plans.clear()
        plan = _Plan(layout, data, self._msgtype, self._paths, self._child_frame)
        self._plans[len(data)] = [plan, *known[: _MAX_PLANS - 1]]
        return plan
