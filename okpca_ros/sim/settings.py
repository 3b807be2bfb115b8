"""What a simulated flight depends on."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from okpca_ros.settings import Settings, setting

# What each named fault sets. The first two are the paper's gain changes.
_CHANGES: dict[str, dict[str, Any]] = {
    "minor": {"kp": 4.0, "ki": 3.0, "kd": 7.0},
    "major": {"kp": 15.0, "ki": 12.0, "kd": 2.0},
    "motor": {},  # It scales the efficiency that is set.
    "blade": {"blade_damage": 0.08},
    "gyro": {"gyro_bias": (0.05, 0.0, 0.0)},
    "oscillation": {"attitude_gain": 2.5, "motor_lag": 0.025},
    "wear": {"motor_wear": 0.03},
    "payload": {"payload": 0.1},
}
_WEAK_MOTOR_EFFICIENCY = 0.9

FAULTS = ("none", *_CHANGES)
# The controller makes up for these, so that odometry hardly shows them.
SEEN_IN_MOTORS = ("motor", "blade", "wear", "payload")
MOTOR_SETTINGS = ("blade_damage", "motor_wear", "payload")
MISSIONS = ("waypoints", "hover", "episodes")
# The settings of the vehicle itself, and not of its mission, weather or sampling.
VEHICLE_SETTINGS = (
    "kp",
    "ki",
    "kd",
    "motor_efficiency",
    "blade_damage",
    "gyro_bias",
    "attitude_gain",
    "motor_lag",
    "motor_wear",
    "payload",
)


@dataclass(frozen=True)
class FlightSettings(Settings):
    kp: float = setting(5.0, "proportional gain of the position loops", low=0, high=100)
    ki: float = setting(2.0, "integral gain", low=0, high=100)
    kd: float = setting(8.0, "derivative gain", low=0, high=100)
    motor_efficiency: tuple[float, ...] = setting(
        (1.0, 1.0, 1.0, 1.0), "share of its commanded thrust that each motor gives", low=0, high=1
    )
    wind: float = setting(0.3, "standard deviation of the gusts, m/s^2", low=0, high=20)
    noise: float = setting(0.01, "standard deviation of sensor noise, SI units", low=0, high=10)
    stamp_jitter: float = setting(0.0, "largest error of a stamp, s", low=0, high=0.1)
    mission: str = setting("waypoints", "what to fly", choices=MISSIONS)
    rate: float = setting(50.0, "samples a second", low=1, high=1000)
    seed: int = setting(0, "seed of all randomness", low=0, high=2**32 - 1)
    fault: str = setting("none", "the fault to inject", choices=FAULTS)
    fault_at: float = setting(20.0, "when the fault starts, s into the flight", low=0, high=1e9)
    _: KW_ONLY
    blade_damage: float = setting(
        0.0, "share of thrust that a chip costs the first rotor, which then shakes", low=0, high=0.3
    )
    gyro_bias: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "added to the rates that the controller believes, rad/s", low=-1, high=1
    )
    attitude_gain: float = setting(1.0, "factor on the roll and pitch loops", low=0.1, high=10)
    motor_lag: float = setting(0.0, "by which thrust trails its command, s", low=0, high=0.1)
    motor_wear: float = setting(
        0.0, "share of its thrust that the first motor loses each minute", low=0, high=1
    )
    payload: float = setting(
        0.0, "mass at the nose that the controller is not told of, kg", low=-0.2, high=0.3
    )
    variety: float = setting(
        0.0, "how much trim, cargo and battery differ by seed; 1 is life-like", low=0, high=3
    )

    def with_fault(self) -> "FlightSettings":
        """The settings in force once the named fault has started."""
        if self.fault == "motor":
            first, *others = self.motor_efficiency
            return self.updated({"motor_efficiency": (first * _WEAK_MOTOR_EFFICIENCY, *others)})
        return self.updated(_CHANGES.get(self.fault, {}))
