"""Whether a vehicle is armed and has landed, from its heartbeats and its extended state."""

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import Table
from okpca_ros.recordings.logs.mavlink.dialect import KINDS, are_kinds
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.signals.samples import SECOND

_HEARTBEAT, _EXTENDED = KINDS["HEARTBEAT"], KINDS["EXTENDED_SYS_STATE"]
_BEAT_FIELDS = ("type", "autopilot", "base_mode", "system_status")
_ROTORS = ("QUADROTOR", "COAXIAL", "HELICOPTER", "HEXAROTOR", "OCTOROTOR", "TRICOPTER")
_COPTERS = {getattr(mavlink, f"MAV_TYPE_{name}") for name in (*_ROTORS, "DODECAROTOR", "DECAROTOR")}
_EXTENDED_LASTS = 5 * SECOND  # Its stream must be asked for, and ends with a reboot.


class FlightState:
    def __init__(self) -> None:
        self.armed = False
        self.landed = True
        self.told: set[str] = set()  # Until the vehicle tells `landed`, it is "not armed".
        self.autopilot: int | None = None  # a MAV_AUTOPILOT, once a heartbeat has come
        self._extended_until = 0
        self._last_stamp = 0
        self._last_state: tuple[bool, ...] = ()

    @property
    def flying(self) -> bool | None:
        """None while it is armed, and does not tell whether it has landed."""
        if "armed" in self.told and not self.armed:
            return False
        return not self.landed if "landed" in self.told else None

    def push(self, packets: Packets, stamps: Array) -> Table | None:
        """A row for the first report, and one for each change of what is told."""
        places = np.flatnonzero(
            are_kinds(packets.headers["kind"], "HEARTBEAT", "EXTENDED_SYS_STATE")
        )
        if not len(places):
            return None
        reports, rows = packets[places], []
        beats = zip(*(reports.field(_HEARTBEAT, name).tolist() for name in _BEAT_FIELDS))
        states = reports.field(_EXTENDED, "landed_state").tolist()
        kinds = reports.headers["kind"].tolist()
        for stamp, kind, beat, state in zip(stamps[places].tolist(), kinds, beats, states):
            if kind == _HEARTBEAT:
                self._hear_heartbeat(stamp, *beat)
            elif state != mavlink.MAV_LANDED_STATE_UNDEFINED:
                self.landed = state == mavlink.MAV_LANDED_STATE_ON_GROUND
                self._extended_until = stamp + _EXTENDED_LASTS
                self.told.add("landed")
            state_now = (self.armed, self.landed, "landed" in self.told)
            if "armed" in self.told and state_now != self._last_state:
                self._last_stamp, self._last_state = max(stamp, self._last_stamp + 1), state_now
                rows.append((self._last_stamp, self.armed, self.landed))
        if not rows:
            return None
        times, armed, landed = np.array(rows, np.int64).T.copy()
        return Table(times, {"armed": armed.astype(np.uint8), "landed": landed.astype(np.uint8)})

    def _hear_heartbeat(
        self, stamp: int, frame: int, autopilot: int, mode: int, status: int
    ) -> None:
        self.armed = bool(mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.autopilot = autopilot
        self.told.add("armed")
        if stamp < self._extended_until:
            return
        self.landed = not self.armed
        if autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA and frame in _COPTERS:
            # Copter is in STANDBY once landed. A failsafe hides that, and may well be in the air.
            self.landed |= status == mavlink.MAV_STATE_STANDBY
            if status == mavlink.MAV_STATE_ACTIVE or not self.armed:
                self.told.add("landed")
