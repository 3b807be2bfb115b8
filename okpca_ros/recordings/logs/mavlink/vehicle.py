"""Which sender on a link is the vehicle."""

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.logs.mavlink.dialect import KINDS, are_kinds
from okpca_ros.recordings.logs.mavlink.packets import Packets

_TELEMETRY = ("ATTITUDE", "RAW_IMU", "HIGHRES_IMU", "GLOBAL_POSITION_INT", "SYS_STATUS", "VFR_HUD")
_NO_VEHICLE, _MAYBE, _STREAMING = range(3)  # how sure a packet is to be from a vehicle to judge


def _claims(packets: Packets) -> Array:
    kinds, heartbeat = packets.headers["kind"], KINDS["HEARTBEAT"]
    claims = np.where(kinds == KINDS["ATTITUDE"], _MAYBE, _NO_VEHICLE)  # Gimbals send it too.
    beats = packets[rows := np.flatnonzero(kinds == heartbeat)]
    if len(beats):
        station = beats.field(heartbeat, "type") == mavlink.MAV_TYPE_GCS
        other = beats.field(heartbeat, "autopilot") == mavlink.MAV_AUTOPILOT_INVALID
        claims[rows[~station & ~other]] = _MAYBE
    autopilot = packets.headers["component"] == mavlink.MAV_COMP_ID_AUTOPILOT1
    claims[autopilot & are_kinds(kinds, *_TELEMETRY)] = _STREAMING
    return claims


class VehicleFilter:
    """Keeps to the first autopilot that streams telemetry, and until then to the first heard."""

    def __init__(self, system: int | None = None) -> None:
        self.system, self.component = system, -1
        self.other_systems: set[int] = set()  # of vehicles that are not read
        self._wanted, self._claim = system, _NO_VEHICLE

    def push(self, packets: Packets) -> Packets:
        systems, components = packets.headers["system"], packets.headers["component"]
        claims = _claims(packets)
        self.other_systems.update(np.flatnonzero(np.bincount(systems[claims > 0])).tolist())
        if self._wanted is not None:
            claims[systems != self._wanted] = _NO_VEHICLE
        own, start = np.zeros(len(packets), bool), 0
        while True:
            if self._claim:
                own[start:] = (systems[start:] == self.system) & (
                    components[start:] == self.component
                )
            if not (surer := claims > self._claim).any():
                break
            start = int(surer.argmax())
            self.system, self.component = int(systems[start]), int(components[start])
            self._claim = int(claims[start])
        self.other_systems -= {self.system}
        return packets if own.all() else packets[np.flatnonzero(own)]
