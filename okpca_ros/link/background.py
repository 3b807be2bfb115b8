"""An announcer with a link and a thread of its own, so that nothing in it can stop the judging."""

import logging
import threading
import time
from collections import deque
from contextlib import closing

from okpca_ros.errors import one_line
from okpca_ros.link.address import Address
from okpca_ros.link.announcer import Announcer
from okpca_ros.link.connection import Connection
from okpca_ros.workflows.results.status import Status

_PAUSE = 0.1  # s
_RETRY_PAUSE = 5.0  # s after a failure of our own
_BACKLOG = 1000  # statuses
_FIRST_LISTEN = 1.5  # s for the vehicle's heartbeat, as a text under another id is not shown
_log = logging.getLogger(__name__)


class BackgroundAnnouncer:
    def __init__(self, address: Address, system: int | None = None) -> None:
        """`system` is the vehicle's MAVLink id, if not that of the first one heard on the link."""
        self._address, self._system = address, system
        self._news: deque[tuple[Status, bool]] = deque(maxlen=_BACKLOG)
        self._closing = threading.Event()
        self._stopping_in_flight = False
        self._problem = ""
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def hear(self, status: Status, flying: bool) -> None:
        self._news.append((status, flying))

    def close(self, stopping_in_flight: bool = False) -> None:
        self._stopping_in_flight = stopping_in_flight
        self._closing.set()
        self._thread.join(5 * _PAUSE)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with closing(Connection(self._address)) as connection:
                    self._serve(connection)
            except Exception as error:
                self._complain(one_line(error))
                self._closing.wait(_RETRY_PAUSE)

    def _serve(self, connection: Connection) -> None:
        # These load pymavlink, which is slow to import.
        from okpca_ros.link.radio import Radio
        from okpca_ros.recordings.logs.mavlink.packets import Packets
        from okpca_ros.recordings.logs.mavlink.vehicle import VehicleFilter

        radio, vehicle = (
            Radio(connection, speaks=True, system=self._system),
            VehicleFilter(self._system),
        )
        announcer, begun = Announcer(radio.sender.say), time.monotonic()
        while not self._closing.wait(_PAUSE):
            if log := radio.drain():
                vehicle.push(Packets.in_log(log))
                radio.sender.system = vehicle.system
            if connection.problem != "connecting":
                self._complain(connection.problem)
            while self._news and (vehicle.system or time.monotonic() - begun > _FIRST_LISTEN):
                announcer.hear(*self._news.popleft(), time.monotonic())
        announcer.stop(self._stopping_in_flight)

    def _complain(self, problem: str) -> None:
        if problem and problem != self._problem:
            _log.warning("cannot announce on %s (%s): trying again", self._address, problem)
        self._problem = problem
