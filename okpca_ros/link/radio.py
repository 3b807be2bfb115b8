"""Packets in and out of a connection."""

import time
from collections import deque

from okpca_ros.link.connection import Connection
from okpca_ros.link.sender import Sender
from okpca_ros.recordings.logs.mavlink.packets import as_log, split_stream, system_of

_BATCH = 64  # packets: few enough that the link is read again soon, however fast they come
_BACKLOG = 1 << 20  # packets, or over an hour of telemetry
_NOISE = 1000  # bytes without a packet: more than a few garbled ones


class Radio:
    def __init__(
        self,
        connection: Connection,
        speaks: bool,
        may_request: bool = False,
        system: int | None = None,
    ) -> None:
        """Unless it `speaks` or `may_request`, it only sends what the other end needs to start.

        With a `system`, it hears that vehicle alone.
        """
        self.connection = connection
        self.sender = Sender(connection.write, may_request)
        self.sender.system = self._system = system
        self._beats = speaks or may_request or connection.address.speaks_first
        self._waiting: deque[tuple[int, bytes]] = deque(maxlen=_BACKLOG)
        self._rest = b""
        self._bytes_since_packet = 0
        # The steady clock goes on evenly when a time server sets the computer's.
        self._epoch = time.time_ns() - time.monotonic_ns()

    @property
    def behind(self) -> bool:
        return bool(self._waiting)

    @property
    def problem(self) -> str:
        """Why no packets come, as far as the connection shows."""
        if self._bytes_since_packet > _NOISE and not self.connection.problem:
            return "what comes is not MAVLink, or the baud rate is wrong"
        if self._system and not self.connection.problem:
            return f"listening for system {self._system}"
        return self.connection.problem

    def poll(self, most: int = _BATCH) -> bytes:
        """The oldest packets that are waiting, as a .tlog holds them."""
        if data := self.connection.read():
            packets, self._rest = split_stream(self._rest + data)
            self._bytes_since_packet = 0 if packets else self._bytes_since_packet + len(data)
            if self._system:
                packets = [packet for packet in packets if system_of(packet) == self._system]
            now = self._epoch + time.monotonic_ns()
            self._waiting.extend((now, packet) for packet in packets)
        if self._beats:
            self.sender.keep_alive()
        rows = [self._waiting.popleft() for _ in range(min(most, len(self._waiting)))]
        return as_log(*zip(*rows)) if rows else b""

    def drain(self) -> bytes:
        return self.poll(_BACKLOG)
