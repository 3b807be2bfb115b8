"""All that we send passes through here, and none of it can steer or configure a vehicle."""

import time
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

# The last of the ids for onboard computers: MAVROS takes the first, 191.
COMPONENT = 194
_USUAL_VEHICLE = 1
_GROUND_STATION = 255  # ArduPilot takes any heartbeat from this system for its ground station's.
_HEARTBEAT_PAUSE = 1.0  # s


class Sender:
    """Speaks as a computer on board, as ground stations show only their own vehicle's texts."""

    def __init__(self, write: Callable[[bytes], bool], may_request: bool = False) -> None:
        self.system: int | None = None  # the vehicle's, once it is known
        self._write, self._may_request = write, may_request
        self._packer = mavlink.MAVLink(None, _USUAL_VEHICLE, COMPONENT)
        self._heartbeat_due = 0.0

    def keep_alive(self) -> None:
        """Send a heartbeat if one is due. Routers and autopilots forward to those that do."""
        now = time.monotonic()
        if now < self._heartbeat_due or self.system == _GROUND_STATION:
            return
        kind, autopilot = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
        beat = self._packer.heartbeat_encode(kind, autopilot, 0, 0, mavlink.MAV_STATE_ACTIVE)
        if self.send(beat):
            self._heartbeat_due = now + _HEARTBEAT_PAUSE

    def say(self, severity: int, text: str) -> bool:
        return self.send(self._packer.statustext_encode(severity, text.encode("ascii")))

    def request(self, component: int, message_id: int, rate: float) -> bool:
        """Ask for a message at so many Hz. That holds for this link alone, and until a reboot."""
        command, interval = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, round(1e6 / rate)
        return self.send(
            self._packer.command_long_encode(
                self.system, component, command, 0, message_id, interval, 0, 0, 0, 0, 0
            )
        )

    def send(self, message: Any) -> bool:
        if not self._allows(message):
            raise ValueError(f"okpca does not send this {message.get_type()}")
        packer = self._packer
        packer.srcSystem = self.system or _USUAL_VEHICLE
        sent = self._write(bytes(message.pack(packer)))
        if sent:  # Ground stations count a skipped number as a lost packet.
            packer.seq = (packer.seq + 1) % 256
        return sent

    def _allows(self, message: Any) -> bool:
        name = message.get_type()
        if name == "HEARTBEAT":
            onboard = message.type == mavlink.MAV_TYPE_ONBOARD_CONTROLLER
            return bool(onboard and message.autopilot == mavlink.MAV_AUTOPILOT_INVALID)
        if name == "COMMAND_LONG" and self._may_request:
            # An interval of -1 would switch a stream off.
            is_request = message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
            return bool(is_request and message.param2 > 0)
        return bool(name == "STATUSTEXT")
