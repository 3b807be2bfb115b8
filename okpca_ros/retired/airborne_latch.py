"""The automatic gate of models of formats 1 and 2."""

import math
from collections import deque
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from okpca_ros.retired.flight_signs import Layout, SignReader, Signs
from okpca_ros.signals.gating.airborne import ARMED, IN_AIR, REST_SECONDS, Airborne
from okpca_ros.signals.samples import SECOND, Bins

_FIRST_LOOK = 0.3  # s of data before anything is decided
_LEAST_DOUBT, _MOST_DOUBT = 1.5, 4.0  # s for which bins wait after the thrust has gone
_SETTLING = 8.0  # s, the longer wait for a vehicle that has calmed and keeps its height
_AFTER_FALL = 4.0  # s for which judging goes on, so that the alarm can rise
_LONG_REST = 2.0  # s, for a landing that nothing else showed
_LOW_FLIGHT = 5.0  # s after which a vehicle flies though its height does not say so
_LONGEST_GLIDE = 60.0  # s without thrust, for a vehicle that lands on something that moves
_LOST_TRACK = 10.0  # s of missing data, after which it may be anywhere
_WEIGHTLESS = 0.35  # of its weight


def _sign_reader(gate: Airborne, step: float) -> SignReader:
    drives = gate.drives
    return SignReader(
        Layout(
            np.array([column for drive in drives for column in drive.columns], np.int64),
            np.cumsum([0, *(len(drive.columns) for drive in drives)]),
            np.array([drive.level for drive in drives], float),
            np.array([drive.inverted for drive in drives], bool),
            np.array([drive.kind == IN_AIR for drive in drives], bool),
            gate.height.column if gate.height else 0,
            float(gate.height.metres if gate.height else 0),
            np.array(gate.motion, np.int64),
            np.array(gate.usual_steps, float),
            np.array(gate.accelerometer, np.int64),
            _WEIGHTLESS * gate.weight,
            step,
        )
    )


class _State(Enum):
    UNKNOWN = auto()
    GROUND = auto()
    AIR = auto()
    DOUBT = auto()  # the thrust has just gone
    GLIDE = auto()  # it has no thrust, and has not landed


class AirborneLatch:
    """Sets `open` on bins. It gives them back in order, and the same for any chunks."""

    def __init__(self, gate: Airborne, step: int) -> None:
        self._gate, self._step = gate, step / SECOND
        self._lifts = any(drive.kind != ARMED for drive in gate.drives)
        self._reader = _sign_reader(gate, self._step)
        self._waiting = Bins.empty()
        self._undecided = 0  # bins
        self._index: int | None = None
        self._start()

    def _start(self) -> None:
        self._state, self._since = _State.UNKNOWN, 0.0
        self._ground: float | None = None
        self._stirring: deque[float] = deque(maxlen=max(2, round(REST_SECONDS / self._step)))
        self._under_thrust = 0.0  # the stirring of the last few seconds of it
        self._was_high = False
        self._cut_height = 0.0  # where the thrust went
        self._fall_left = self._active_for = self._still_for = 0.0

    @property
    def waiting_seconds(self) -> float:
        return self._undecided * self._step

    def push(self, bins: Bins, final: bool = False) -> Bins:
        decided: list[bool] = []
        for signs in self._reader.read(bins) if len(bins) else ():
            missing = 0 if self._index is None else signs.place - self._index - 1
            self._index = signs.place
            if not 0 <= missing * self._step < _LOST_TRACK:
                decided += self._settle_doubt()
                self._start()
            self._advance(signs)
            self._undecided += 1
            if self._state is not _State.DOUBT:
                decided += [self._state in (_State.AIR, _State.GLIDE)] * self._undecided
                self._undecided = 0
        if final:
            decided += self._settle_doubt()
        if len(decided) == len(bins) and all(decided) and not len(self._waiting):
            return bins
        both = Bins.concatenate([self._waiting, bins])
        ready, self._waiting = both[: len(decided)], both[len(decided) :]
        return replace(ready, open=ready.open & np.array(decided, bool))

    def _settle_doubt(self) -> list[bool]:
        """The data ends with no sign of a fall. Logs often end just after the touchdown."""
        if self._state is not _State.DOUBT:
            return []
        count, self._undecided = self._undecided, 0
        height, ground = self._gate.height, self._ground
        aloft = height and ground is not None and self._cut_height > ground + 3 * height.margin
        flies = bool(aloft or count * self._step > _LEAST_DOUBT) and not self._is_still()
        self._enter(_State.GLIDE if flies else _State.GROUND)
        return [flies] * count

    def _is_still(self) -> bool:
        recent = self._stirring
        return bool(self._gate.motion) and sum(recent) < self._gate.rest * len(recent)

    def _enter(self, state: _State) -> None:
        self._state, self._since, self._active_for = state, 0.0, 0.0

    def _advance(self, signs: Signs) -> None:
        if not math.isnan(signs.stirring):
            self._stirring.append(signs.stirring)
            if signs.driven:
                self._under_thrust += (signs.stirring - self._under_thrust) * min(self._step / 2, 1)
        still = self._is_still()
        active = signs.driven and (self._lifts or not still)
        self._since += self._step
        self._still_for = self._still_for + self._step if still else 0.0
        self._active_for = self._active_for + self._step if active else 0.0
        if self._state is _State.UNKNOWN:
            self._first_look(signs, active)
        elif self._state is _State.GROUND:
            self._on_ground(signs, active)
        else:
            self._in_air(signs, still)

    def _first_look(self, signs: Signs, active: bool) -> None:
        if self._since < _FIRST_LOOK and not self._lifts:
            return
        height = self._gate.height
        usual = height.usual_ground if height else None
        low = height and usual is not None and abs(signs.height - usual) < height.margin
        self._ground = signs.height if low or not active else usual
        self._enter(_State.AIR if active and not low else _State.GROUND)

    def _on_ground(self, signs: Signs, active: bool) -> None:
        gate = self._gate
        if not active or self._ground is None:
            self._ground = signs.height
        risen = not gate.height or signs.height > self._ground + gate.height.margin
        overdue = self._active_for > _LOW_FLIGHT and (self._lifts or bool(gate.motion))
        if active and (risen or overdue):
            self._was_high = False
            self._enter(_State.AIR)

    def _in_air(self, signs: Signs, still: bool) -> None:
        height, ground = self._gate.height, self._ground
        high = plunging = False
        low = not height  # With nothing to go by, a stop that is no fall is a landing.
        if height:
            low = ground is not None and signs.height < ground + height.margin
            high = ground is not None and signs.height > ground + 1.5 * height.margin
            plunging = signs.sink > height.fastest_landing and (low or not signs.driven)
        self._fall_left -= self._step
        if signs.weightless or plunging:
            self._fall_left = _AFTER_FALL
        falling = self._fall_left > 0
        if signs.driven:
            if self._state is not _State.AIR:
                self._enter(_State.AIR)
            self._was_high |= high
            stands = self._still_for > _LONG_REST and not self._lifts
            if not falling and (stands or (low and self._was_high)):
                self._enter(_State.GROUND)
        elif self._state is _State.GLIDE:
            rests = self._still_for > _LONG_REST if self._gate.motion else low
            aground = signs.landed or (self._since > _LONGEST_GLIDE and not high)
            if not falling and (rests or aground):
                self._enter(_State.GROUND)
        elif falling:
            self._enter(_State.GLIDE)
        elif self._state is _State.AIR:
            self._cut_height = signs.height
            self._enter(_State.DOUBT)
        elif self._since >= _LEAST_DOUBT:
            # A calm hover is still too, but no stiller for losing its thrust.
            calmed = 2 * sum(self._stirring) < self._under_thrust * len(self._stirring)
            stands = (
                still and (calmed or (low and bool(height)) or not self._lifts)
                if self._gate.motion
                else low
            )
            # On soft ground it rocks while its rotors run down.
            settling = calmed and height and abs(signs.height - self._cut_height) < height.margin
            if stands or (signs.landed and not high):
                self._enter(_State.GROUND)
            elif self._since >= (_SETTLING if settling else _MOST_DOUBT):
                self._enter(_State.GLIDE)
