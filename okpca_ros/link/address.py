"""Connection strings, as pymavlink writes them.

Its own `mavlink_connection` would read a string that names a file as a log, or even run it. So we
tell the kinds apart ourselves, and take only sockets and serial ports.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from okpca_ros.errors import OkpcaError

SERIAL = "serial"
_USUAL_BAUD = 115200  # pymavlink's
_NETWORK = ("udpin", "udpout", "udpbcast", "mcast", "tcp", "tcpin", "ws", "wss", "wsserver")
_SYNONYMS = {"udp": "udpin", "unix": "uds"}
_EXAMPLES = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or /dev/ttyUSB0,57600"


@dataclass(frozen=True)
class Address:
    text: str  # as it was typed
    kind: str
    place: str  # a host, or a path
    number: int = 0  # a port, or a baud rate
    resource: str = ""  # of a WebSocket

    def __str__(self) -> str:
        return self.text

    @property
    def listens(self) -> bool:
        return self.kind in ("udpin", "tcpin", "wsserver")

    @property
    def speaks_first(self) -> bool:
        """Whether the other end may stay silent until it hears from us, as PX4's USB port does."""
        return self.kind in ("udpout", "udpbcast", SERIAL)


def _invalid(text: str, cause: str) -> OkpcaError:
    return OkpcaError(f"{text!r} is not a valid connection ({cause}): write it as {_EXAMPLES}")


def _network(text: str, kind: str, rest: str) -> Address:
    match = re.fullmatch(r"([\w.-]+):([0-9]+)(?::(/\S*))?", rest, re.ASCII)
    if not match or (match[3] and kind not in ("ws", "wss")):
        raise _invalid(text, f"{kind}: needs a host and a port")
    if not 0 < int(match[2][:9]) < 2**16:
        raise _invalid(text, "a port is from 1 to 65535")
    return Address(text, kind, match[1], int(match[2]), match[3] or "")


def _serial(text: str) -> Address:
    device, comma, baud = text.partition(",")
    path = Path(device)
    if path.exists() and not path.is_char_device():
        raise OkpcaError(
            f"{device} is not a serial port: give a connection such as {_EXAMPLES}; "
            "okpca score and okpca train read recordings"
        )
    if not path.exists() and not re.fullmatch(r"/dev/.+|COM\d+", device):
        raise _invalid(text, "it is no address and no serial port")
    if comma and not re.fullmatch(r"[1-9][0-9]{2,7}", baud.strip()):
        raise _invalid(text, "the baud rate is not valid")
    return Address(text, SERIAL, device, int(baud) if comma else _USUAL_BAUD)


def parse_address(text: str) -> Address:
    text = text.strip()
    if not text or not text.isprintable() or len(text) > 255:
        raise _invalid(text, "it is empty, too long or not printable")
    scheme, colon, rest = text.partition(":")
    kind = _SYNONYMS.get(scheme.lower(), scheme.lower())
    if colon and kind in _NETWORK:
        return _network(text, kind, rest.removeprefix("//"))
    if kind == "uds" and rest:
        return Address(text, kind, rest)
    if re.fullmatch(r"[\w.-]+:[0-9]+", text):
        return _network(text, "udpin", text)
    return _serial(text)
