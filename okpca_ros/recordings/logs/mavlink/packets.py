"""MAVLink packets whose checksums are right, found in a telemetry log or in the bytes of a link."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.recordings.base import from_microseconds
from okpca_ros.recordings.logs.mavlink import dialect

_VERSION_1, _VERSION_2 = 0xFE, 0xFD
_TIME_BYTES = 8  # before each packet of a log: microseconds since 1970, big-endian
_SHORTEST, _LONGEST = 8, 280  # bytes of a packet
_SIGNATURE_BYTES = 13
_BATCH = 1 << 16  # packets
_HEADER = np.dtype(
    [
        ("received", np.int64),  # in microseconds
        ("payload", np.int64),  # its place in the data
        ("kind", np.int16),
        ("checksum", np.uint16),
        ("length", np.uint8),
        ("sequence", np.uint8),
        ("system", np.uint8),
        ("component", np.uint8),
    ]
)
_START, _END = 8, 9  # of a packet in the data: the columns that follow those of _HEADER


def _checksum_steps() -> Array:
    """CRC-16/MCRF4XX, a byte at a time."""
    mixed = np.arange(256, dtype=np.int64)
    mixed = (mixed ^ (mixed << 4)) & 0xFF
    return (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)


_STEPS = _checksum_steps()


@compiled
def _scan(
    data: Array,
    place: int,
    size: int,
    time_bytes: int,
    kinds: Array,
    seeds: Array,
    steps: Array,
    found: Array,
) -> tuple[int, int]:
    """Fill rows of `found` with headers. Give their count, and the place to go on from."""
    count = 0
    signed: Any  # Bytes are widened to np.int64, so that plain Python does not overflow.
    checksum: Any
    time: Any
    while place + time_bytes + _SHORTEST <= size and count < len(found):
        start = place + time_bytes
        place += 1
        version = data[start]
        if version != _VERSION_1 and version != _VERSION_2:
            continue
        if time_bytes and (data[place - 1] != 0 or data[place] > 0x0E):  # after 2100
            continue
        sender, payload, number, signed = start + 2, start + 6, np.int64(data[start + 5]), 0
        if version == _VERSION_2:
            sender, payload, signed = start + 4, start + 10, np.int64(data[start + 2]) & 1
            number = np.int64(data[start + 7]) | np.int64(data[start + 8]) << 8
            number |= np.int64(data[start + 9]) << 16
        stop = payload + np.int64(data[start + 1])
        end = stop + 2 + signed * _SIGNATURE_BYTES
        if end > size or number >= len(kinds) or kinds[number] < 0:
            continue  # The checksum of an unknown message cannot be checked.
        checksum = 0xFFFF
        for byte in range(start + 1, stop):
            checksum = (checksum >> 8) ^ steps[(checksum ^ np.int64(data[byte])) & 0xFF]
        checksum = (checksum >> 8) ^ steps[(checksum ^ seeds[kinds[number]]) & 0xFF]
        if checksum != np.int64(data[stop]) | np.int64(data[stop + 1]) << 8:
            continue
        time = 0
        for byte in range(start - time_bytes, start):
            time = time << 8 | np.int64(data[byte])
        row = found[count]  # in the order of _HEADER
        row[0], row[1], row[2], row[3] = time, payload, kinds[number], checksum
        row[4], row[5], row[6], row[7] = (
            stop - payload,
            data[sender],
            data[sender + 1],
            data[sender + 2],
        )
        row[_START], row[_END] = start, end
        count, place = count + 1, end
    return count, place


def _found_in(data: Array, size: int, time_bytes: int) -> Iterator[Array]:
    """Batches of the rows that `_scan` fills. Each lasts until the next is asked for."""
    found = np.empty((min(size // _SHORTEST + 1, _BATCH), _END + 1), np.int64)
    tables = (dialect.KIND_OF_ID, dialect.CHECKSUM_SEEDS, _STEPS)
    place, count = 0, len(found)
    while count == len(found):
        count, place = _scan(data, int(place), size, time_bytes, *tables, found)
        yield found[:count]


def _with_room(raw: bytes) -> Array:
    data = np.zeros(len(raw) + _LONGEST, np.uint8)
    data[: len(raw)] = np.frombuffer(raw, np.uint8)
    return data


def split_stream(raw: bytes) -> tuple[list[bytes], bytes]:
    """The whole packets in a link's bytes, and the rest, which may be the start of another."""
    batches = _found_in(_with_room(raw), len(raw), 0)
    spans = [span for found in batches for span in found[:, _START:].tolist()]
    rest = raw[spans[-1][1] :] if spans else raw
    return [raw[start:end] for start, end in spans], rest[-_LONGEST:]


@dataclass(frozen=True)
class Packets:
    data: Array  # bytes, with room behind the last packet
    headers: Array

    @classmethod
    def in_log(cls, log: bytes) -> "Packets":
        """Radios garble some packets, and a log may end in the middle of one."""
        data, parts = _with_room(log), []
        for found in _found_in(data, len(log), _TIME_BYTES):
            parts.append(np.empty(len(found), _HEADER))
            for column, name in enumerate(_HEADER.names or ()):
                parts[-1][name] = found[:, column]
        return cls(data, parts[0] if len(parts) == 1 else np.concatenate(parts))

    @classmethod
    def of(cls, received: Sequence[int], packets: Sequence[bytes]) -> "Packets":
        """Whole packets, each with its time of receipt in nanoseconds since 1970."""
        return cls.in_log(as_log(received, packets))

    def __len__(self) -> int:
        return len(self.headers)

    def __getitem__(self, rows: Array) -> "Packets":
        """The packets at these places."""
        return Packets(self.data, self.headers.take(rows))

    @property
    def received(self) -> Array:
        return from_microseconds(self.headers["received"])

    def field(self, kind: int, name: str) -> Array:
        """Of packets that are all of one kind. MAVLink 2 leaves out the zeros at their end."""
        dtype, offset = cast(Any, dialect.layout(kind).fields)[name][:2]
        size = dtype.itemsize
        every_byte = np.ndarray(
            len(self.data) - offset - size, f"<u{size}", self.data, offset, (1,)
        )
        bits, sent = every_byte[self.headers["payload"]], self.headers["length"]
        if len(bits) and sent.min() < offset + size:
            masks = [(1 << 8 * count) - 1 for count in range(size + 1)]
            counts = np.maximum(sent.astype(np.intp) - offset, 0)
            bits &= np.array(masks, bits.dtype).take(counts, mode="clip")
        return bits.view(dtype)

    def by_kind(self) -> dict[int, Array]:
        """The places of each kind's packets."""
        kinds = np.ascontiguousarray(self.headers["kind"])
        order, counts = np.argsort(kinds, kind="stable"), np.bincount(kinds)
        ends = counts.cumsum()
        present = np.flatnonzero(counts).tolist()
        return {kind: order[ends[kind] - counts[kind] : ends[kind]] for kind in present}


def system_of(packet: bytes) -> int:
    return packet[5 if packet[0] == _VERSION_2 else 3]


def as_log(received: Sequence[int], packets: Sequence[bytes]) -> bytes:
    """These packets as a .tlog holds them."""
    pairs = zip(received, packets, strict=True)
    return b"".join((int(time) // 1000).to_bytes(_TIME_BYTES, "big") + data for time, data in pairs)
