"""Writes small DataFlash logs."""

import struct

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT


def dataflash(path, *messages):
    """Each message is a name, its format codes, its columns, and rows that start with seconds."""
    definitions, records = [], []
    for kind, (name, codes, columns, rows) in enumerate(messages, 10):
        packing = "<Q" + "".join(FORMAT_TO_STRUCT[code][0] for code in codes)
        texts = (text.encode() for text in (name, f"Q{codes}", f"TimeUS,{columns}"))
        size = struct.calcsize(packing) + 3
        definitions.append(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, size, *texts))
        for time, *values in rows:
            body = struct.pack(packing, round(time * 1e6), *values)
            records.append((time, b"\xa3\x95" + bytes([kind]) + body))
    records.sort(key=lambda record: record[0])
    path.write_bytes(b"".join(definitions + [data for _, data in records]))
    return path


def attitude(*stretches):
    times = np.concatenate([np.arange(10 * start, 10 * end) / 10 for start, end in stretches])
    return "ATT", "f", "Roll", [(time, time) for time in times]


def events(*rows):
    return "EV", "B", "Id", rows
