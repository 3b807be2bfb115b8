"""Logs of the Crazyflie's micro SD deck, versions 1 and 2."""

import re
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LoadedRecording, Table, from_microseconds

_SAMPLES_EVENT = "fixedFrequency"
_VARIABLE = re.compile(r"(.+)\(([bBhHiIqQefd?])\)")
_TIME_FORMATS = {1: ("<I", 1000), 2: ("<Q", 1)}  # by version: the type, and its microseconds
_CHECKSUM_SIZE = 4


class _Header:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.end = 1
        version = self._number()
        if version not in _TIME_FORMATS:
            raise RecordingError(f"Crazyflie log version {version} is unknown: convert it to CSV")
        time_format, self.microseconds = _TIME_FORMATS[version]
        self.events: dict[int, tuple[str, np.dtype[np.void]]] = {}
        for _ in range(self._number()):
            key, name = self._number(), self._text()
            fields = [(" event", "<H"), (" time", time_format)]
            for _ in range(self._number()):
                if not (variable := _VARIABLE.fullmatch(self._text())):
                    raise ValueError
                fields.append((variable[1], "<" + variable[2]))
            self.events[key] = (name, np.dtype(fields))

    def _number(self) -> int:
        self.end += 2
        return int(struct.unpack_from("<H", self._data, self.end - 2)[0])

    def _text(self) -> str:
        start, self.end = self.end, self._data.index(0, self.end) + 1
        return self._data[start : self.end - 1].decode()


def _take_first_run(
    data: bytes, header: _Header, stop: int, records: dict[int, list[bytes]]
) -> int:
    """Take the records of the first event at once, as most logs have no other. Give their end."""
    key = int.from_bytes(data[header.end : header.end + 2], "little")
    if key not in records or stop <= header.end:
        return header.end
    dtype = header.events[key][1]
    keys = np.frombuffer(data, dtype, (stop - header.end) // dtype.itemsize, header.end)[" event"]
    end = header.end + int(np.append(keys != key, True).argmax()) * dtype.itemsize
    if end > header.end:
        records[key].append(data[header.end : end])
    return end


class CrazyflieLog(LoadedRecording):
    format = "Crazyflie log"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        data = path.read_bytes()
        try:
            header = _Header(data)
        except RecordingError:
            raise
        except (ValueError, struct.error):
            raise RecordingError(
                "the log's header is damaged: copy it again from the card"
            ) from None
        intact = zlib.crc32(data[:-_CHECKSUM_SIZE]).to_bytes(4, "little") == data[-_CHECKSUM_SIZE:]
        stop = len(data) - (_CHECKSUM_SIZE if intact else 0)
        records: dict[int, list[bytes]] = {key: [] for key in header.events}
        position = _take_first_run(data, header, stop, records)
        while (key := int.from_bytes(data[position : position + 2], "little")) in records:
            end = position + header.events[key][1].itemsize
            if end > stop:
                break
            records[key].append(data[position:end])
            position = end
        if not intact:
            self.warn(
                "the log's checksum is missing or wrong, so it is cut short or damaged: "
                f"its first {100 * position // len(data)} % is read"
            )
        if not any(records.values()):
            raise RecordingError("the log holds no samples: record it again")
        sizes = {key: sum(map(len, parts)) for key, parts in records.items() if parts}
        counts = {key: size // header.events[key][1].itemsize for key, size in sizes.items()}
        key = max(counts, key=lambda k: (header.events[k][0] == _SAMPLES_EVENT, counts[k]))
        table = np.frombuffer(b"".join(records[key]), header.events[key][1])
        stamps = from_microseconds(
            table[" time"].astype(np.uint64) * np.uint64(header.microseconds)
        )
        self.tables[""] = Table(
            stamps, {name: table[name] for name in (table.dtype.names or ())[2:]}
        )
        self.types[""] = ""
