"""The simulator node: a flight, published as it happens."""

import time
from typing import Any

from okpca_ros.nodes.base import TickingNode
from okpca_ros.nodes.message_types import message_class
from okpca_ros.nodes.settings import SimulatorSettings
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.signals.samples import SECOND
from okpca_ros.sim.flight import Flight, Stretch
from okpca_ros.sim.messages import ALL_TOPIC_TYPES, messages, topic_types

_DEPTH = 1000  # messages
_LONGEST_STEP = 1.0  # s: after a longer stall the flight goes on from where it was
_TICKS = (0.004, 0.05)  # s


class Simulator(TickingNode[SimulatorSettings]):
    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings())
        self._outlets: dict[str, Any] = {}
        rehearsal = next(Flight(self.settings).until(0.1))  # compiles, before time counts
        for topic in topic_types(self.settings):
            _encoded(rehearsal, topic, 0)
        self._flight = Flight(self.settings)
        self.adopt(self.settings)
        self._epoch = 0  # ns
        self._flown = self._last_tick = 0.0
        self._truth = "none"
        self.get_logger().info(f"flying {self.settings.mission} at {self.settings.rate:g} Hz")

    def adopt(self, settings: SimulatorSettings) -> None:
        self._flight.settings = settings
        for topic, msgtype in topic_types(settings).items():
            if topic not in self._outlets:
                self._outlets[topic] = self.create_publisher(message_class(msgtype), topic, _DEPTH)
        self.period = min(max(1 / (settings.rate * settings.speed), _TICKS[0]), _TICKS[1])

    def tick(self) -> None:
        stamp = self.get_clock().now().nanoseconds
        now = stamp / SECOND if self.on_simulated_time else time.monotonic()
        if not self._epoch:
            self._epoch, self._last_tick = stamp, now
        self._flown += min(max(now - self._last_tick, 0.0), _LONGEST_STEP) * self.settings.speed
        self._last_tick = now
        for stretch in self._flight.until(self._flown):
            for topic, publisher in self._outlets.items():
                if publisher.get_subscription_count():
                    for data in _encoded(stretch, topic, self._epoch):
                        publisher.publish(data)
            if stretch.fault != self._truth:
                self._truth = stretch.fault
                self.get_logger().info(f"injected fault: {stretch.fault}")


def _encoded(stretch: Stretch, topic: str, epoch: int) -> list[bytes]:
    batch = messages(stretch, topic)
    return encode(ALL_TOPIC_TYPES[topic], batch.stamps + epoch, batch.constants, batch.fields)
