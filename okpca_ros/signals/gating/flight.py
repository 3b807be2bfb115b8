"""The automatic gate: it opens at take-off, and only a landing shuts it.

A plain condition on thrust or height would also shut when the motors stop in the air, just when
there is most to say. So bins wait while they may be a landing, until the vehicle has shown whether
it stands. Each cue may be NaN, and a comparison with NaN is false: what is unknown proves nothing.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array, as_compiled_type, as_floats
from okpca_ros.core.jit import compiled
from okpca_ros.signals.gating.airborne import BRISK_LANDING, MARGIN, Airborne
from okpca_ros.signals.gating.signs import read_signs, sign_reader
from okpca_ros.signals.samples import SECOND, Bins

_FIRST_LOOK = 0.3  # s of data before anything is decided
_LOST_TRACK = 10.0  # s of missing data, after which it may be anywhere
_SPOOL_UP = 0.5  # s from thrust to take-off, where no height tells
_LOW_FLIGHT = 5.0  # s of thrust after which it flies, though its height does not say so
_TOUCHDOWN = 1.0  # s before the thrust eases, in which the vehicle meets the ground
_SPOOL_DOWN = 2.0  # s from touchdown to low thrust, at most, in PX4 and ArduPilot
_LAST_METRE = 5.0  # s after a descent, in which a touchdown may still come
_NEAR = 5.0  # margins from the ground, within which it may be landing
_DESCENT, _STEADY = 0.2, 0.5  # m/s: the gentlest landing; a barometer's drift as the rotors stop
_STANDING, _STANDING_HIGH = 1.0, 3.0  # s at rest that make a landing; far from the known ground
_LONGEST_WAIT = 4.0  # s without thrust, after which a vehicle that still moves is gliding
_SETTLING, _CALM = 8.0, 0.5  # s, that wait if it keeps its height with less than this activity
_FALL = 0.35  # s of falling or lying over: more than the drop that ends a landing
_AFTER_UPSET = 4.0  # s for which judging goes on, so that the alarm can rise

_STARTING, _GROUND, _AIR = range(3)
_STATE = np.dtype(
    [
        ("phase", np.int64),
        ("index", np.int64),  # of the last bin
        ("waiting", np.int64),  # bins
        ("step", np.float64),  # s
        ("margin", np.float64),
        ("fastest_landing", np.float64),
        ("ground", np.float64),  # the height at which it last stood
        ("cut_height", np.float64),  # where the thrust went
        # In seconds.
        ("since_start", np.float64),
        ("powered", np.float64),
        ("unpowered", np.float64),
        ("standing", np.float64),
        ("falling", np.float64),
        ("approach", np.float64),  # how far back a landing would reach
        ("since_descent", np.float64),
        ("upset_left", np.float64),
    ]
)


@compiled
def _enter(phase: int, state: Any) -> None:
    state["phase"], state["since_descent"] = phase, math.inf
    state["since_start"] = state["powered"] = state["unpowered"] = state["standing"] = 0.0
    state["falling"] = state["approach"] = state["upset_left"] = 0.0


@compiled
def _is_powered(signs: Any, state: Any) -> bool:
    """By the flags and the thrust. Where those cannot tell flight, by whether it moves."""
    if signs["off"] or signs["lifting"] or signs["told_flying"]:
        return not signs["off"]
    if not math.isnan(signs["activity"]):
        return not signs["still"]
    if math.isnan(signs["height"]):  # With nothing to go by it stays as it was, or else flies.
        return bool(state["phase"] != _GROUND)
    return not (abs(signs["height"] - state["ground"]) < state["margin"] and _is_steady(signs))


@compiled
def _is_steady(signs: Any) -> bool:
    return not abs(signs["sink"]) > _STEADY


@compiled
def _first_look(signs: Any, powered: bool, state: Any) -> None:
    above = signs["height"] - state["ground"]
    aloft = signs["told_flying"] or (above > _NEAR * state["margin"] and not signs["told_off"])
    if (powered or aloft) and not abs(above) < state["margin"]:
        _enter(_AIR, state)
    else:
        state["ground"] = signs["height"]
        _enter(_GROUND, state)


@compiled
def _on_ground(signs: Any, powered: bool, state: Any) -> None:
    above = signs["height"] - state["ground"]
    gliding = signs["told_flying"] and not _is_steady(signs) and not signs["still"]
    state["powered"] = state["powered"] + state["step"] if powered or gliding else 0.0
    # The height alone must not move the ground, or a slow climb would never leave it.
    stands = not state["powered"] and (signs["off"] or signs["still"])
    if not math.isnan(signs["height"]) and (stands or math.isnan(above)):
        state["ground"] = signs["height"]
    overdue = _SPOOL_UP if math.isnan(above) else _LOW_FLIGHT
    if state["powered"] > overdue or (powered and above > state["margin"]):
        _enter(_AIR, state)


@compiled
def _upset_seconds(signs: Any, powered: bool, state: Any) -> float:
    """For how long from now it cannot be landing: it falls, tumbles or is about to crash."""
    state["falling"] = state["falling"] + state["step"] if signs["unsupported"] else 0.0
    low = signs["height"] < state["ground"] + state["margin"]
    dropped = not powered and state["cut_height"] - signs["height"] > 2 * state["margin"]
    fast = signs["sink"] > state["fastest_landing"]
    left = state["upset_left"] - state["step"]
    just_cut = not powered and not state["unpowered"]
    tumbles = _FALL < state["falling"] < _AFTER_UPSET  # It may lie on its back for ever.
    if tumbles or (fast and dropped) or (just_cut and left > 0):
        return _AFTER_UPSET
    if powered and low and (fast or (signs["sink"] > _STEADY and signs["straining"])):
        return float(max(left, _FALL))  # Unless the thrust goes now, it has caught itself.
    return float(left)


@compiled
def _in_air(signs: Any, powered: bool, state: Any) -> int:
    """How many of the latest bins must wait, as they may be part of a landing."""
    step, above = state["step"], signs["height"] - state["ground"]
    high, near = above > _NEAR * state["margin"], abs(above) < _NEAR * state["margin"]
    if powered:
        state["cut_height"] = signs["height"]
    state["upset_left"] = _upset_seconds(signs, powered, state)
    state["unpowered"] = 0.0 if powered else state["unpowered"] + step
    if state["upset_left"] > 0:
        state["standing"] = state["approach"] = 0.0
        return 0
    # A vehicle rocks on soft ground, so a steady height will do where a landing is likely.
    likely = signs["told_landed"] or math.isnan(signs["activity"])
    likely = likely or abs(above) < 2 * state["margin"]
    stands = signs["still"] or (likely and _is_steady(signs))
    stands = stands and not powered and not (signs["told_flying"] and high)
    state["standing"] = state["standing"] + step if stands else 0.0
    if state["standing"] >= (_STANDING if near or signs["told_landed"] else _STANDING_HIGH):
        state["ground"] = signs["height"]
        _enter(_GROUND, state)
        return 0
    settling = signs["activity"] < _CALM and _is_steady(signs)
    if stands or 0 < state["unpowered"] < (_SETTLING if settling else _LONGEST_WAIT):
        return int(state["waiting"])
    return int(min(round(_approach_seconds(signs, state) / step), state["waiting"]))


@compiled
def _approach_seconds(signs: Any, state: Any) -> float:
    """How far back a landing would reach. It builds up slowly, so that verdicts keep coming."""
    step, above = state["step"], signs["height"] - state["ground"]
    # An autopilot's height is a barometer's, which drifts by metres in a flight.
    high = above > _NEAR * state["margin"] * (2 if signs["told_flying"] else 1)
    state["since_descent"] = 0.0 if signs["sink"] > _DESCENT else state["since_descent"] + step
    landing = not high and state["since_descent"] < _LAST_METRE and not signs["sink"] < -_STEADY
    approach = state["approach"] + step / 2 if landing else state["approach"] - step
    state["approach"] = min(max(approach, 0.0), _TOUCHDOWN if signs["hovering"] else _SPOOL_DOWN)
    return float(state["approach"])


@compiled
def _ends_in_air(state: Any) -> bool:
    """What the waiting bins were, if the data ends now. Logs often end just after a touchdown."""
    if state["phase"] != _AIR or not state["unpowered"]:
        return bool(state["phase"] == _AIR)
    aloft = state["cut_height"] > state["ground"] + 3 * state["margin"]
    return bool((aloft or state["unpowered"] > 2 * _STANDING) and not state["standing"])


@compiled
def _has_lost_track(index: int, signs: Any, state: Any) -> bool:
    """After a jump of the clock, a long hole, or a hole that hides a landing."""
    missing = (index - state["index"] - 1) * state["step"]
    return not 0 <= missing < (_SPOOL_DOWN if signs["told_off"] else _LOST_TRACK)


@compiled
def _advance(index: Array, signs: Array, final: bool, states: Array, is_open: Array) -> int:
    """Decide the waiting bins and these, as far as can be, and say how many are decided."""
    state, done = states[0], 0
    for row in range(len(index) + final):
        if row == len(index) or _has_lost_track(index[row], signs[row], state):
            is_open[done : done + state["waiting"]] = _ends_in_air(state)
            done, state["waiting"] = done + state["waiting"], 0
            if row == len(index):
                break
            _enter(_STARTING, state)
        now, wait = signs[row], 0
        powered = _is_powered(now, state)
        state["index"], state["waiting"] = index[row], state["waiting"] + 1
        state["since_start"] += state["step"]
        if state["phase"] == _STARTING and state["since_start"] < _FIRST_LOOK:
            continue
        if state["phase"] == _STARTING:
            _first_look(now, powered, state)
        elif state["phase"] == _GROUND:
            _on_ground(now, powered, state)
        if state["phase"] == _AIR:
            wait = _in_air(now, powered, state)
        count = state["waiting"] - wait
        is_open[done : done + count] = state["phase"] == _AIR
        done, state["waiting"] = done + count, wait
    return done


class FlightGate:
    """Sets `open` on bins. It gives them back in order, and the same for any chunks."""

    def __init__(self, gate: Airborne, step: int) -> None:
        self._reader = sign_reader(gate, step / SECOND)
        self._states = np.zeros(1, _STATE)
        self._waiting = Bins.empty()
        state, height = self._states[0], gate.height
        state["step"], state["index"] = step / SECOND, -(2**62)
        state["margin"] = height.margin if height else MARGIN
        state["fastest_landing"] = height.fastest_landing if height else BRISK_LANDING
        usual = height.usual_ground if height else None
        state["ground"] = state["cut_height"] = math.nan if usual is None else usual

    @property
    def waiting_seconds(self) -> float:
        """For how long no bin has come out, as it is without thrust and may have landed."""
        state = self._states[0]
        return float(min(state["unpowered"], state["waiting"] * state["step"]))

    def push(self, bins: Bins, final: bool = False) -> Bins:
        if not len(bins) and not (final and len(self._waiting)):
            return bins
        index = as_compiled_type(bins.index, np.int64)
        signs = read_signs(self._reader, index, as_floats(bins.levels))
        both = Bins.concatenate([self._waiting, bins]) if len(self._waiting) else bins
        is_open = np.empty(len(both), bool)
        done = _advance(index, signs, final, self._states, is_open)
        if done == len(both):
            self._waiting = Bins.empty()
        else:
            both, self._waiting = both[:done], both[done:]
        return replace(both, open=both.open & is_open[:done])
