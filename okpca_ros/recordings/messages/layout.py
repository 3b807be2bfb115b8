"""Where each number lies in a serialised message.

Messages of one topic nearly always share a layout, so their fields can be gathered as arrays. That
is many times faster than building an object for each, in a bag and in the node alike.
"""

import math
import re
import struct
from dataclasses import dataclass, field

from okpca_ros.errors import RecordingError

SINGLE, SEQUENCE = -1, -2
# For each message type, its fields: a name, a type, and SINGLE, SEQUENCE or a fixed length.
Schema = dict[str, list[tuple[str, str, int]]]

NUMBER_TYPES = {
    "bool": "u1",
    "byte": "u1",
    "char": "u1",
    "wchar": "u4",
    "int8": "i1",
    "uint8": "u1",
    "int16": "i2",
    "uint16": "u2",
    "int32": "i4",
    "uint32": "u4",
    "int64": "i8",
    "uint64": "u8",
    "float32": "f4",
    "float64": "f8",
}
MAX_LISTED_ITEMS = 2048
EMPTY_MARKER = "structure_needs_at_least_one_member"
_CDR_HEADER = 4
# Fast DDS's serialiser sizes its buffer by an estimate, and leaves the rest of it as it was. The
# estimate is over by up to 8 bytes, and more for each empty sequence and each wide string.
_CDR_SPARE = 3 + 8
_SPARE_FOR_EACH = 4
# The bytes of a wide string for each unit of its length: Fast DDS, then Cyclone's two ways.
_WIDE_UNITS = (4, 2, 1)
_FRAME_NAME = re.compile(r"(transforms\[\d+\]\.)child_frame_id")
_MAX_DEPTH = 32
# MAVROS gives the flight mode as text. This field is 1 in the modes that follow its setpoints.
TAKES_SETPOINTS, _MAVROS_STATE = "mode.takes_setpoints", "mavros_msgs/msg/State"
_SETPOINT_MODES = ("OFFBOARD", "GUIDED")  # PX4's and ArduPilot's
_ITEM = re.compile(r"(.*)\[([^\[\]]*)\]")


class LayoutError(RecordingError):
    """Bytes that do not fit their message definition."""


@dataclass
class Layout:
    numbers: dict[str, tuple[int, str, int]] = field(default_factory=dict)  # offset, dtype, count
    texts: dict[str, str] = field(default_factory=dict)
    derived: dict[str, float] = field(default_factory=dict)  # numbers that its texts stand for
    # Two messages of equal size that agree in these bytes have the same layout.
    shape_bytes: list[int] = field(default_factory=list)

    def _item_names(self, path: str, count: int) -> list[str]:
        """Items go by the texts of a `name` array beside them, as in JointState, or by number."""
        sibling = path[: path.rfind(".") + 1] + "name"
        names = [self.texts.get(f"{sibling}[{i}]", "") for i in range(min(count, MAX_LISTED_ITEMS))]
        usable = all(names) and len(set(names)) == count
        return names if usable else [str(index) for index in range(len(names))]

    @property
    def has_named_items(self) -> bool:
        return any(path.endswith("name[0]") for path in self.texts)

    def frames(self) -> dict[str, str]:
        """The child frames of /tf, or a battery's location, each with the start of its paths."""
        if "location" in self.texts:
            return {self.texts["location"].strip(" /") or "unnamed": ""}
        found = ((_FRAME_NAME.fullmatch(path), name) for path, name in self.texts.items())
        return {name.lstrip("/"): match[1] for match, name in found if match}

    def fields(self) -> list[str]:
        paths: list[str] = []
        for path, (_, _, count) in self.numbers.items():
            items = (f"{path}[{name}]" for name in self._item_names(path, count))
            paths += [path] if count == SINGLE else items
        return paths + list(self.derived)

    def find(self, path: str) -> tuple[int, str] | None:
        """The offset and dtype of one number."""
        if path in self.numbers:
            offset, dtype, count = self.numbers[path]
            return (offset, dtype) if count == SINGLE else None
        match = _ITEM.fullmatch(path)
        if not match or match[1] not in self.numbers:
            return None
        offset, dtype, count = self.numbers[match[1]]
        names = self._item_names(match[1], count)
        index = names.index(match[2]) if match[2] in names else count
        return (offset + index * int(dtype[2]), dtype) if index < count else None


class _Walk:
    def __init__(self, schema: Schema, data: bytes, ros1: bool, wide_unit: int) -> None:
        self.layout = Layout()
        self.spare = 0 if ros1 else _CDR_SPARE
        self.met_wide_text = False
        self._budget = _MAX_DEPTH * (len(data) + 64)  # A wrong definition may nest empty things.
        self._wide_unit = wide_unit
        self.position = self._origin = 0 if ros1 else _CDR_HEADER
        self._schema, self._data, self._ros1 = schema, data, ros1
        self._order = "<"
        if not ros1:
            if data[:2] not in (b"\0\0", b"\0\1"):
                raise LayoutError("it is not plain CDR")
            self._order = "<" if data[1] else ">"
            self.layout.shape_bytes += [0, 1]

    def _take(self, size: int, count: int) -> int:
        if count and not self._ros1:
            self.position += (self._origin - self.position) % size
        start, self.position = self.position, self.position + size * count
        if self.position > len(self._data):
            raise LayoutError("it ends too early")
        return start

    def _length(self) -> int:
        start = self._take(4, 1)
        self.layout.shape_bytes += range(start, start + 4)
        (length,) = struct.unpack_from(self._order + "I", self._data, start)
        if length > len(self._data):
            raise LayoutError("a length in it is impossible")
        return int(length)

    def _text(self, path: str, shapes: bool = False) -> None:
        start = self._take(1, self._length())
        text = self._data[start : self.position].rstrip(b"\0")
        self.layout.texts[path] = text.decode(errors="replace")
        names = path.rpartition(".")[2].startswith("name[") or _FRAME_NAME.fullmatch(path)
        if shapes or names or path in ("header.frame_id", "location"):
            self.layout.shape_bytes += range(start, self.position)

    def _mode(self) -> None:
        self._text("mode", shapes=True)
        mode = self.layout.texts["mode"]
        self.layout.derived[TAKES_SETPOINTS] = float(mode in _SETPOINT_MODES) if mode else math.nan

    def message(self, msgtype: str, prefix: str = "", depth: int = 0) -> None:
        self._budget -= 1
        if msgtype not in self._schema or depth > _MAX_DEPTH or self._budget < 0:
            raise LayoutError(f"{msgtype} cannot be decoded")
        for name, kind, count in self._schema[msgtype]:
            path = prefix + name
            if name == EMPTY_MARKER:
                self._take(1, 0 if self._ros1 else 1)
                continue
            if count == SEQUENCE:
                count = self._length()
                self.spare += _SPARE_FOR_EACH * (not count and not self._ros1)
            if kind in NUMBER_TYPES:
                dtype = self._order + NUMBER_TYPES[kind]
                start = self._take(int(dtype[2]), abs(count))
                if kind == "bool" and max(self._data[start : self.position], default=0) > 1:
                    raise LayoutError(f"{path} is neither true nor false")
                self.layout.numbers[path] = (start, dtype, count)
                continue
            for item in [path] if count == SINGLE else (f"{path}[{i}]" for i in range(count)):
                if (msgtype, item, kind) == (_MAVROS_STATE, "mode", "string"):
                    self._mode()
                elif kind == "string":
                    self._text(item)
                elif kind == "wstring":
                    self.met_wide_text = True
                    self.spare += _SPARE_FOR_EACH
                    self._take(1, self._length() * self._wide_unit)
                else:
                    self.message(kind, item + ".", depth + 1)


def find_layout(schema: Schema, msgtype: str, data: bytes, ros1: bool = False) -> Layout:
    for wide_unit in _WIDE_UNITS:
        walk = _Walk(schema, data, ros1, wide_unit)
        try:
            walk.message(msgtype)
            if len(data) - walk.position > walk.spare:
                raise LayoutError(f"{len(data) - walk.position} bytes are left over")
            break
        except LayoutError:
            if not walk.met_wide_text or wide_unit == _WIDE_UNITS[-1]:
                raise
    return walk.layout
