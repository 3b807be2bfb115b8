"""A seeded flight, sampled by noisy sensors. It is the same however its time is sliced."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.core.arrays import Array
from okpca_ros.sim import battery, missions, vehicle
from okpca_ros.sim.settings import VEHICLE_SETTINGS, FlightSettings
from okpca_ros.sim.variety import IDEAL, draw_airframe

_SETPOINT_REPEAT = 0.1  # s
_PAUSE_SAMPLES = 5  # A silence between episodes, which is how their readers tell them apart.
_LEAST_PAUSE = 0.3  # s
_BATTERY_PERIOD = 0.1  # s
_TRIMMING_TIME = 30  # s: the slowest mode of the position loops decays in 2 s
_SECOND = 10**9


@dataclass(frozen=True)
class Stretch:
    """Samples under one setpoint. Velocity, rates and specific force are in the body frame."""

    stamps: Array  # ns from the start of the flight
    position: Array
    orientation: Array
    velocity: Array
    rates: Array
    specific_force: Array
    commands: Array  # N
    setpoint: Array
    setpoint_stamps: Array
    fault: str
    fault_stamps: Array
    battery: Array = field(default_factory=lambda: np.empty((0, battery.STATE_SIZE)))
    battery_stamps: Array = field(default_factory=lambda: np.empty(0, np.int64))


class Flight:
    """Assign to `settings` at any time to change the flight from there on."""

    def __init__(self, settings: FlightSettings) -> None:
        self.settings = settings
        self._state = vehicle.hovering_at(missions.HOME)
        self._memory = vehicle.new_memory()
        self._now = 0  # ns
        self._leg = missions.Leg(missions.HOME, 0.0)
        self._leg_end = 0
        self._mission = ""
        self._seed = -1
        self._announced: tuple[int, str] = (-1, "")
        self._leg_is_new = True
        self._drawn_for = (-1, 0.0)  # seed and variety
        self._airframe = IDEAL
        self._pack = battery.charged_to(1.0)
        self._trim = np.zeros(3)  # what the integrators hold in a hover

    @property
    def time(self) -> float:
        return self._now / _SECOND

    def until(self, time: float) -> Iterator[Stretch]:
        """Fly on, giving every sample taken before this time."""
        end = round(time * _SECOND)
        while self._now < end:
            settings = self.settings
            if settings.seed != self._seed:
                self._seed = settings.seed
                seeds = np.random.SeedSequence(settings.seed).spawn(5)
                self._plans, self._gusts, self._noise, self._jitter, self._battery_noise = map(
                    np.random.default_rng, seeds
                )
            if (settings.seed, settings.variety) != self._drawn_for:
                self._draw_vehicle()
            if self._now >= self._leg_end or settings.mission != self._mission:
                self._start_leg()
                continue
            stop, fault = min(end, self._leg_end), "none"
            fault_start = round(settings.fault_at * _SECOND)
            if self._now < fault_start:
                stop = min(stop, fault_start)
            else:
                settings, fault = settings.with_fault(), settings.fault
            yield self._fly(settings, stop, fault)

    def _draw_vehicle(self) -> None:
        settings = self.settings
        self._drawn_for = (settings.seed, settings.variety)
        self._airframe = draw_airframe(settings.variety, np.random.default_rng(settings.seed))
        self._pack = battery.charged_to(self._airframe.first_charge)
        if settings.variety and not self._now:
            self._settle(settings if settings.fault_at else settings.with_fault())

    def _settle(self, settings: FlightSettings) -> None:
        """Hover in still air before time counts, so that the flight starts with no jolt."""
        unworn = settings.updated({"motor_wear": 0.0})
        for _ in range(_TRIMMING_TIME):
            charge = self._pack[battery.CHARGE]
            self._advance(unworn, missions.HOME, np.zeros((1, 3)), 1.0)
            self._pack[battery.CHARGE] = charge
        self._trim = self._state[vehicle.INTEGRAL : vehicle.INTEGRAL + 3].copy()

    def _advance(
        self, settings: FlightSettings, setpoint: Array, kicks: Array, period: float
    ) -> Array:
        return vehicle.fly_with_defects(
            self._state,
            self._memory,
            setpoint,
            np.array([settings.kp, settings.ki, settings.kd]),
            np.array(settings.motor_efficiency),
            _defects(settings),
            kicks,
            period,
            airframe=self._airframe,
            pack=self._pack,
        )

    def _start_leg(self) -> None:
        self._mission = self.settings.mission
        self._leg = missions.next_leg(self._mission, self._plans)
        if self._leg.start is not None:
            self._state = self._leg.start.copy()
            self._state[vehicle.INTEGRAL : vehicle.INTEGRAL + 3] = self._trim
            if self._now:
                self._now += round(max(_LEAST_PAUSE, _PAUSE_SAMPLES / self.settings.rate) * _SECOND)
        self._leg_end = self._now + round(self._leg.duration * _SECOND)
        self._leg_is_new = True

    def _fly(self, settings: FlightSettings, stop: int, fault: str) -> Stretch:
        period = round(_SECOND / settings.rate)
        count = math.ceil((stop - self._now) / period)
        times = self._now + period * np.arange(count)
        self._now += period * count
        kicks = settings.wind * self._gusts.standard_normal((count, 3))
        states = self._advance(settings, self._leg.setpoint, kicks, period / _SECOND)

        def part(first: int, size: int = 3) -> Array:
            return states[:, first : first + size]

        noise = settings.noise * self._noise.standard_normal((count, 19))
        attitude = rotations.matrices(part(vehicle.ATTITUDE, 4))
        angles, rates = rotations.euler_angles(attitude), part(vehicle.RATES)
        believed, tilt_error = attitude, part(vehicle.STATE_SIZE + vehicle.TILT_ERROR, 2)
        if any(settings.gyro_bias):
            rates = rates + settings.gyro_bias
        if (wrong := tilt_error.any(axis=1)).any():
            angles[wrong, :2] += tilt_error[wrong]
            believed = attitude.copy()
            believed[wrong] = rotations.matrices(rotations.from_euler_angles(angles[wrong]))
        jitter = min(settings.stamp_jitter * _SECOND, 0.45 * period)  # Stamps stay in order.
        repeats = times % round(_SETPOINT_REPEAT * _SECOND) < period
        repeats[0] |= self._leg_is_new
        self._leg_is_new = False
        metered = (times % round(_BATTERY_PERIOD * _SECOND) < period) & self._airframe.has_battery
        pack = states[metered, vehicle.PACK :].reshape(-1, battery.STATE_SIZE)
        meters = [battery.VOLTAGE, battery.CURRENT]
        pack[:, meters] += settings.noise * self._battery_noise.standard_normal((len(pack), 2))
        return Stretch(
            stamps=times + (jitter * self._jitter.uniform(-1, 1, count)).astype(np.int64),
            position=part(vehicle.POSITION) + noise[:, 0:3],
            orientation=rotations.from_euler_angles(angles + noise[:, 3:6]),
            velocity=rotations.to_body(believed, part(vehicle.VELOCITY)) + noise[:, 6:9],
            rates=rates + noise[:, 9:12],
            specific_force=rotations.to_body(attitude, part(vehicle.FORCE)) + noise[:, 12:15],
            commands=part(vehicle.COMMANDS, 4) + noise[:, 15:19],
            setpoint=self._leg.setpoint,
            setpoint_stamps=times[repeats],
            fault=(truth := _describe(self.settings, fault)),
            fault_stamps=self._announcements(times, truth),
            battery=pack,
            battery_stamps=times[metered],
        )

    def _announcements(self, times: Array, truth: str) -> Array:
        """The truth is told each second, and when it changes."""
        seconds = times // _SECOND
        due = np.diff(seconds, prepend=self._announced[0]) > 0
        due[0] |= truth != self._announced[1]
        self._announced = (int(seconds[-1]), truth)
        return times[due]


def _defects(settings: FlightSettings) -> Array:
    sizes = np.empty_like(vehicle.NO_DEFECTS)
    sizes[vehicle.DAMAGE] = settings.blade_damage
    sizes[vehicle.BIAS : vehicle.BIAS + 3] = settings.gyro_bias
    sizes[vehicle.GAIN] = settings.attitude_gain
    sizes[vehicle.LAG] = settings.motor_lag
    sizes[vehicle.WEAR_RATE] = settings.motor_wear
    sizes[vehicle.PAYLOAD] = settings.payload
    return sizes


def _describe(settings: FlightSettings, fault: str) -> str:
    """The named fault, and whatever was set away from the healthy vehicle by hand."""
    changes = [
        f"{name}={getattr(settings, name)}"
        for name in VEHICLE_SETTINGS
        if getattr(settings, name) != getattr(FlightSettings, name)
    ]
    return " ".join(([] if changes and fault == "none" else [fault]) + changes)
