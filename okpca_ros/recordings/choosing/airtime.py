"""Find the time on the ground in healthy recordings, and fit the gate that leaves it out."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.choosing.candidates import HEIGHT, UNNAMED, Cue
from okpca_ros.recordings.choosing.vocabulary import Role, is_load, role_of, says
from okpca_ros.signals.gating.airborne import (
    ARMED,
    BRISK_LANDING,
    IN_AIR,
    MARGIN,
    REST_SECONDS,
    THRUST,
    Airborne,
    Drive,
    Height,
)
from okpca_ros.signals.gating.flight import FlightGate
from okpca_ros.signals.gating.signs import MOST_ACTIVITY, read_signs, sign_reader
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

_INERTIAL = (Role.RATES, Role.ACCELERATION)
_MOVING = (*_INERTIAL, Role.VELOCITY, Role.TILT, Role.UNKNOWN)
_MOST_MOTION = 6  # columns
_QUIET = 0.35  # of the activity in flight
_VERY_QUIET = 0.15  # where nothing else speaks for the ground
_LEAST_FLIGHT = 3.0  # s
_PWM_OFF = 1000  # us. A disarmed output may read 0 as well.
_LEAST_DUTY = 0.85  # of the time under way with thrust, for what may be a ground robot
_LEAST_CLIMB = 0.15  # m/s, which a ground robot on a slope does not reach
_LEAST_OPEN = 0.5  # of the time in which it moves as in flight, which may include being carried


def _runs(mask: Array, linked: Array) -> list[slice]:
    """The unbroken stretches in which a mask holds."""
    goes_on = mask & linked & np.roll(mask, 1)
    starts, ends = np.flatnonzero(mask & ~goes_on), np.flatnonzero(mask & ~np.roll(goes_on, -1))
    return [slice(start, end + 1) for start, end in zip(starts, ends, strict=True)]


def _filled(table: Array) -> Array:
    """With each NaN replaced by the last value before it, or else the first after it, or 0."""
    known = ~np.isnan(table)
    rows = np.where(known, np.arange(len(table))[:, None], known.argmax(axis=0))
    return np.nan_to_num(np.take_along_axis(table, np.maximum.accumulate(rows), axis=0))


class Airtime:
    """What the cues say of surveyed bins, whose columns are the channels of `inputs`."""

    def __init__(self, inputs: Inputs, surveyed: list[Bins], cues: list[Cue]) -> None:
        self._names, self._step, self._surveyed = inputs.channels, inputs.step / SECOND, surveyed
        self._second = max(2, round(REST_SECONDS / self._step))
        self._levels = _filled(np.concatenate([bins.levels for bins in surveyed]))
        gaps = np.concatenate([np.diff(b.index, prepend=b.index[0]) for b in surveyed])
        self._linked = (gaps > 0) & (gaps * self._step <= _LEAST_FLIGHT)
        self._owners = np.repeat(np.arange(len(surveyed)), list(map(len, surveyed)))
        self._steps = np.diff(self._levels, axis=0, prepend=0) * (gaps == 1)[:, None]
        self._cues = {self._names.index(cue.name): cue for cue in cues}
        self._kinds = [role_of(name.rpartition(":")[2]) for name in self._names]
        driving = {column for column, cue in self._cues.items() if cue.kind != UNNAMED}
        self._moving = [
            column
            for column, kind in enumerate(self._kinds)
            if kind in _MOVING and column not in driving and self._steps[:, column].any()
        ]
        by_role = {role.name: role.column for role in reversed(inputs.roles)}
        self._accelerometer = [
            by_role[name] for name in (f"accelerometer {axis}" for axis in "xyz") if name in by_role
        ] or [column for column, kind in enumerate(self._kinds) if kind is Role.ACCELERATION][:3]
        sizes = np.abs(self._steps[:, self._moving])
        shares = np.minimum(sizes / (np.quantile(sizes, 0.9, axis=0) + 1e-300), MOST_ACTIVITY)
        self._activity = self._smoothed(shares.sum(axis=1))
        told = [(c, self._cues[c]) for kind in (IN_AIR, ARMED) for c in self._columns(kind)]
        flags = [Drive(cue.kind, (column,), cue.level, cue.inverted) for column, cue in told]
        self._drives = [f for f in flags if self._lasting(f.on(self._levels), _LEAST_FLIGHT)]
        # The flags by which it never flew. A state of several values may just be unknown.
        unset = (flag for flag in flags if flag not in self._drives and flag.level < 1)
        self.denials = [self._names[flag.columns[0]] for flag in unset]
        self._flagged = self._flying = self._all_on(self._drives)
        if thrust := self._find_thrust():
            self._drives.append(thrust)
        self._flying = self._all_on(self._drives) if self._drives else ~self._standing()
        self._height = self._rising(self._flying)

    def _all_on(self, drives: list[Drive]) -> Array:
        on = [drive.on(self._levels) for drive in drives]
        result: Array = np.all([np.ones(len(self._levels), bool), *on], axis=0)
        return result

    def _smoothed(self, values: Array) -> Array:
        padded = np.pad(values, (self._second - 1, 0), mode="edge")
        return np.convolve(padded, np.ones(self._second) / self._second, "valid")

    def _lasting(self, mask: Array, seconds: float) -> list[slice]:
        runs = _runs(mask, self._linked)
        return [run for run in runs if (run.stop - run.start) * self._step >= seconds]

    def _is_quiet(self, rest: Array, share: float) -> bool:
        return bool(np.median(self._activity[rest]) < share * np.median(self._activity[~rest]))

    def _at_an_end(self, run: slice) -> bool:
        own = np.flatnonzero(self._owners == self._owners[run.start])
        return bool(min(run.start - own[0], own[-1] - run.stop) < 2 * self._second)

    def _columns(self, kind: str) -> list[int]:
        return [column for column, cue in self._cues.items() if cue.kind == kind]

    def _thrust(self, columns: list[int]) -> Drive | None:
        """These columns as a drive, if they have two levels and stay at each for a while."""
        values = self._levels[:, columns]
        sizes = np.abs(values).mean(axis=1)
        low, top = float(self._smoothed(sizes).min()), float(np.quantile(sizes, 0.99))
        if _PWM_OFF < top < 2.1 * _PWM_OFF:
            low = max(low, _PWM_OFF)
        running = sizes >= min(top, low + (top - low) / 4)
        usual = float(np.median(sizes[running]))
        drive = Drive.thrust(columns, low, usual)
        on = drive.on(self._levels)
        if not (self._lasting(~on, 1.0) and self._lasting(on, _LEAST_FLIGHT)) or low > 0.92 * usual:
            return None
        one_way = np.abs(np.sign(values[on]).mean(axis=0)).min() > 0.98  # unlike a wheel's
        return drive if one_way else None

    def _rests_when_off(self, column: int) -> bool:
        if not (drive := self._thrust([column])):
            return False
        on, flagged = drive.on(self._levels), self._flagged
        agrees = not flagged.all() and on[~flagged].mean() < 0.2 and on[flagged].mean() > 0.5
        return agrees or self._is_quiet(~on, _QUIET) or bool(self._rising(on))

    def _acts_as_thrust(self, column: int) -> bool:
        """For a column of any name: it comes on at once, is off only at rest, and never holds."""
        if not (drive := self._thrust([column])):
            return False
        on, steps = drive.on(self._levels), np.abs(self._steps[:, column])
        return bool(
            self._is_quiet(~on, _VERY_QUIET)
            and steps.max() > 2 * self._step * np.ptp(self._levels[:, column])
            and np.median(steps[on]) > 0
            and drive.level < 0.85 * drive.usual
        )

    def _find_thrust(self) -> Drive | None:
        fitting = list(filter(self._rests_when_off, self._columns(THRUST)))
        motors = [column for column in fitting if not is_load(self._cues[column].field)]
        if not fitting:
            motors = list(filter(self._acts_as_thrust, self._columns(UNNAMED)))
            self._moving = [column for column in self._moving if column not in motors]
        columns = self._in_unison(motors) or fitting[:1]
        thrust = self._thrust(columns) if columns else None
        return thrust if thrust and self._lifts(thrust) else None

    def _in_unison(self, motors: list[int]) -> list[int]:
        """Those that are on when most are, which a gimbal's servo is not."""
        drives = filter(None, (self._thrust([column]) for column in motors))
        on = np.array([drive.on(self._levels) for drive in drives]).reshape(-1, len(self._levels))
        agreement = (on == (2 * on.sum(axis=0) > len(on))).mean(axis=1)
        return [c for c, share in zip(motors, agreement) if share > agreement.max() - 0.05]

    def _is_continuous(self, on: Array) -> bool:
        """Whether it seldom stops between each recording's first start and last stop."""
        between = np.zeros(len(on), bool)
        for owner in np.unique(self._owners[on]):
            first, last = np.flatnonzero(on & (self._owners == owner))[[0, -1]]
            between[first : last + 1] = True
        return bool(between.any() and on[between].mean() > _LEAST_DUTY)

    def _lifts(self, thrust: Drive) -> bool:
        """Whether it flies by this thrust, and does not drive."""
        on = thrust.on(self._levels)
        if self._rising(on) or any(drive.kind == IN_AIR for drive in self._drives):
            return True
        heights = [np.ptp(self._levels[:, column]) for column in self._columns(HEIGHT)]
        if self._is_continuous(on):
            return max(heights, default=np.inf) > MARGIN
        return len(thrust.columns) >= 3 and not heights

    def _standing(self) -> Array:
        """With no flag or thrust: the rest with which a recording starts or ends."""
        down = np.zeros(len(self._levels), bool)
        motors = [c for c in self._columns(THRUST) if not is_load(self._cues[c].field)]
        sizes = self._smoothed(np.abs(self._levels[:, motors]).sum(axis=1))
        if sizes.min() > 0.8 * np.median(sizes):  # Motors that never stop: a calm is a hover.
            return down
        still = self._activity < _VERY_QUIET * np.quantile(self._activity, 0.75)
        for column in self._columns(HEIGHT)[:1]:  # A noisy pose is never still, but has a floor.
            heights = self._levels[:, column] * self._metres(column)
            clear = min(abs(heights.min()), abs(heights.max())) < MARGIN
            still |= (np.abs(heights) < MARGIN / 2) & clear
        for run in filter(self._at_an_end, self._lasting(still, 1.0)):
            down[run] = True
        return down if self._is_continuous(~still) or self._rising(~down) else down & False

    def _metres(self, column: int) -> float:
        if known := abs(self._cues[column].level):
            return known
        climb = np.quantile(np.abs(self._steps[:, column]), 0.99) / self._step
        small = 1e-3 if says(self._names[column], "mm") or climb > 400 else 1e-2
        return small if climb > 25 or says(self._names[column], "[cm]m") else 1.0

    def _rising(self, on: Array) -> Height | None:
        """The first height that rises when the vehicle is driven. Its name must say what it is."""
        flights = self._lasting(on, _LEAST_FLIGHT)
        return next(
            filter(None, (self._height_of(c, flights) for c in self._columns(HEIGHT))), None
        )

    def _height_of(self, column: int, flights: list[slice]) -> Height | None:
        heights, rises = self._levels[:, column] * self._metres(column), {}
        for run in flights:
            ends = [run.start - 1] if self._linked[run.start] else []
            ends += [run.stop] if self._linked[run.stop % len(heights)] else []
            if ends:
                rises[ends[0]] = float(np.median(heights[run]) - heights[ends[0]])
        rise = max(rises.values(), key=abs, default=0.0)
        metres = self._metres(column) * float(np.sign(rise))
        heights, sinks = heights * np.sign(rise), -self._steps[:, column] * metres / self._step
        climbs = np.abs(self._smoothed(sinks)).max() >= _LEAST_CLIMB
        if abs(rise) < MARGIN or metres * self._cues[column].level < 0 or not climbs:
            return None
        margin = min(max(MARGIN, 0.02 * abs(rise)), 0.5 * abs(rise), 1.0)  # less exact outdoors
        landings = [
            sinks[run][heights[run] < heights[run.stop] + 3 * margin].max(initial=0)
            for run in flights
            if self._linked[run.stop % len(heights)]
        ]
        fastest = max(BRISK_LANDING, 1.5 * float(np.median(landings or [0.0])))
        grounds = heights[[row for row in rises if rises[row] / rise > 0.25]]
        alike = np.ptp(grounds) < max(margin, abs(rise) / 4)
        return Height(column, metres, margin, fastest, float(np.median(grounds)) if alike else None)

    def gate(self, allowed: Collection[str]) -> Airborne | None:
        """The best gate that reads only these channels and cues, if there is any."""
        usable = {column for column, name in enumerate(self._names) if name in allowed}
        inertial = all(self._kinds[column] in _INERTIAL for column in self._moving)
        shakes = inertial and not self._cues and not self._flying.all()  # An IMU is all there is.
        if not (self._drives or self._height or shakes) or not self._flying.any():
            return None
        drives = tuple(drive for drive in self._drives if usable >= set(drive.columns))
        flags = tuple(drive for drive in drives if drive.kind != THRUST)
        height = self._height if self._height and self._height.column in usable else None
        gate = self._with_weight(self._with_motion(Airborne(drives, height), usable), usable)
        if not (flags or height or (gate.motion and not self._flying.all())):
            return None
        choices = [gate, *([replace(gate, drives=flags, height=None)] if flags else [])]
        return next(filter(self._lets_flight_through, choices), choices[-1] if flags else None)

    def _lets_flight_through(self, gate: Airborne) -> bool:
        step = round(self._step * SECOND)
        gated = (FlightGate(gate, step).push(bins, final=True) for bins in self._surveyed)
        is_open = np.concatenate([bins.open for bins in gated])
        allowed = np.concatenate([bins.open for bins in self._surveyed]) & self._flagged
        active = allowed & (self._activity >= np.median(self._activity[self._flying]))
        return bool(is_open[active].sum() >= _LEAST_OPEN * active.sum())

    def _with_weight(self, gate: Airborne, usable: set[int]) -> Airborne:
        if len(self._accelerometer) < 3 or not usable >= set(self._accelerometer):
            return gate
        forces = self._levels[self._flying][:, self._accelerometer]
        usual = np.median(forces, axis=0)
        weight = float(np.linalg.norm(usual))
        if not np.quantile(forces @ usual, 0.05) > weight**2 / 2:  # It does not feel gravity.
            return gate
        up = tuple((usual / weight).tolist())
        return replace(gate, accelerometer=tuple(self._accelerometer), weight=weight, up=up)

    def _with_motion(self, gate: Airborne, usable: set[int]) -> Airborne:
        """With the columns that move least on the ground, if they tell it from calm flight."""
        columns, flying = np.array([c for c in self._moving if c in usable], int), self._flying
        sizes = np.abs(self._steps[:, columns])
        usual = sizes[flying].mean(axis=0)
        resting = np.median(sizes[~flying], axis=0) if not flying.all() else 0 * usual
        ratios = resting / (usual + 1e-300) + (usual == 0)
        best = [place for place in np.argsort(ratios, kind="stable") if ratios[place] < _QUIET]
        if not (best := best[:_MOST_MOTION]):
            return gate
        motion, steps = tuple(columns[best].tolist()), tuple(usual[best].tolist())
        moving = replace(gate, motion=motion, usual_steps=steps)
        reader, rows = sign_reader(moving, self._step), np.arange(len(flying))
        activity = np.nan_to_num(read_signs(reader, rows, self._levels)["activity"])
        settled = flying & (self._smoothed(flying.astype(float)) > 0.99)
        ground = float(np.median(activity[~flying])) if not flying.all() else 0.0
        for calmest in np.quantile(activity[settled], [0.02, 0.15]) if settled.any() else ():
            rest = min(0.8 * calmest, np.sqrt(max(ground, 0.1 * calmest) * 2 * calmest))
            if rest > 1.3 * ground:
                return replace(moving, rest=float(rest))
        return gate
