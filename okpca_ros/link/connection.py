"""The bytes of one of pymavlink's connections, which is opened again whenever it is lost."""

import io
import select
import socket
import threading
import time
from concurrent.futures import Future
from contextlib import redirect_stdout, suppress
from typing import Any

from okpca_ros.errors import OkpcaError, one_line
from okpca_ros.link.address import SERIAL, Address

_RETRY_PAUSE = 0.5  # s
_WRITE_PATIENCE = 0.01  # s for room in a serial port. With 0, pyserial would try for ever.
_DEAD_STREAM = 5.0  # s of silence after data: a cut cable closes no TCP connection
_FORGOTTEN = 10.0  # s of silence, after which a UDP sender gets no more from us
_READ_BYTES, _READS = 1 << 16, 1 << 14  # in one read; reads in one go
_BUFFER_BYTES = 1 << 22  # for the bursts that come while we compute; the system may give less
_STREAMS = ("tcp", "tcpin", "uds", "ws", "wss", "wsserver")


def _claim(address: Address) -> None:
    """pymavlink shares a UDP port that is in use, and so takes a ground station's packets away."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        trial.bind((address.place, address.number))


def _open(address: Address) -> Any:
    from pymavlink import mavutil

    kind, place = address.kind, f"{address.place}:{address.number}"
    if kind == SERIAL:
        serial = mavutil.mavserial(address.place, address.number)
        serial.port.write_timeout = _WRITE_PATIENCE
        return serial
    if kind == "udpin":
        _claim(address)
    openers = {
        "udpin": lambda: mavutil.mavudp(place, input=True, timeout=_FORGOTTEN),
        "udpout": lambda: mavutil.mavudp(place, input=False),
        "udpbcast": lambda: mavutil.mavudp(place, input=False, broadcast=True),
        "mcast": lambda: mavutil.mavmcast(place),
        "tcp": lambda: mavutil.mavtcp(place, retries=0),
        "tcpin": lambda: mavutil.mavtcpin(place),
        "uds": lambda: mavutil.mavuds(address.place, retries=0),
        "wsserver": lambda: mavutil.mavwebsocket(place),
    }
    if kind in ("ws", "wss"):
        client = mavutil.mavwebsocket_client(f"{kind}:{place}:{address.resource or '/'}")
        if not client.sock:  # It would try again within each read, and make that wait.
            raise ConnectionError("no server answers")
        return client
    if kind in ("udpout", "udpbcast"):
        socket.gethostbyname(address.place)  # pymavlink would keep quiet about a wrong name.
    port = openers[kind]()
    if kind.startswith(("udp", "mcast")):
        port.port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    return port


def _remedy(address: Address, error: BaseException) -> str:
    """What the user must do, or '' if the other end may only be slow to start."""
    if isinstance(error, ImportError):
        return f"pip install {'pyserial' if address.kind == SERIAL else 'wsproto'}"
    if isinstance(error, AttributeError):
        return "upgrade pymavlink"
    if address.listens:
        return "give an address of this computer, and a port that no other program uses"
    if isinstance(error, socket.gaierror | UnicodeError):
        return "check the name of the host"
    if address.kind == SERIAL:
        return "check the cable and the name, and that you are in the group dialout"
    return ""


def _in_background(address: Address) -> "Future[Any]":
    """Connecting may take minutes to fail. An executor's thread would hold up our exit."""
    opening: Future[Any] = Future()

    def work() -> None:
        try:
            opening.set_result(_open(address))
        except Exception as error:
            opening.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return opening


class Connection:
    """Once it is made, no call waits for the other end or fails because of it."""

    def __init__(self, address: Address, patience: float = 0.0) -> None:
        """What waiting cannot fix is an error, if that shows within `patience` seconds."""
        self.address = address
        self.problem = "connecting"  # why it is not open
        self._port: Any = None
        self._opening: Future[Any] | None = _in_background(address)
        self._retry_at = 0.0
        self._heard_at: float | None = None
        deadline = time.monotonic() + patience
        while not self._opening.done() and time.monotonic() < deadline:
            time.sleep(0.01)
        error = self._opening.exception() if patience and self._opening.done() else None
        if error and (remedy := _remedy(address, error)):
            raise OkpcaError(f"cannot open {address} ({one_line(error)}): {remedy}")
        self._keep_open()

    def read(self) -> bytes:
        """All that has come."""
        self._keep_open()
        pieces: list[bytes] = []
        try:
            with redirect_stdout(io.StringIO()):  # pymavlink prints its troubles.
                while self._port and len(pieces) < _READS and (data := self._read_once()):
                    pieces.append(data)
        except Exception as error:  # Each kind of connection has errors of its own.
            self._lose(one_line(error))
        now = time.monotonic()
        if pieces:
            self._heard_at = now
        elif self.address.kind in _STREAMS and now - (self._heard_at or now) > _DEAD_STREAM:
            self._lose("the other end has gone silent")
        return b"".join(pieces)

    def write(self, data: bytes) -> bool:
        """Whether there was a connection to take it."""
        if not self._port:
            return False
        try:
            with redirect_stdout(io.StringIO()):
                self._port.write(data)
        except Exception as error:
            self._lose(one_line(error))
        return bool(self._port)

    def close(self) -> None:
        port, self._port, self._heard_at = self._port, None, None
        if port:
            with suppress(Exception):
                port.close()

    def _read_once(self) -> bytes:
        stream = self._port.port if self.address.kind in _STREAMS else None
        readable = type(stream) is socket.socket and select.select([stream], [], [], 0)[0]
        # pymavlink gives no bytes both for a closed stream and for a quiet one.
        if readable and not readable[0].recv(1, socket.MSG_PEEK):
            raise ConnectionError("the other end has closed the connection")
        return self._port.recv(_READ_BYTES) or b""

    def _lose(self, cause: str) -> None:
        self.close()
        self.problem = cause
        self._retry_at = 0.0 if self.address.listens else time.monotonic() + _RETRY_PAUSE

    def _keep_open(self) -> None:
        if not self._port and not self._opening and time.monotonic() >= self._retry_at:
            self._opening = _in_background(self.address)
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            if error := opening.exception():
                self.problem, self._retry_at = one_line(error), time.monotonic() + _RETRY_PAUSE
            else:
                self._port, self.problem = opening.result(), ""
