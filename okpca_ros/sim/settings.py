"""What a simulated flight depends on."""

from dataclasses import dataclass

from okpca_ros.settings import Settings, setting

FAULTS = ("none", "minor", "major", "motor")
MISSIONS = ("waypoints", "hover", "episodes")

# The paper's gain changes, as kp, ki, kd.
_FAULTY_GAINS = {"minor": (4.0, 3.0, 7.0), "major": (15.0, 12.0, 2.0)}
_WEAK_MOTOR_EFFICIENCY = 0.9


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

    def with_fault(self) -> "FlightSettings":
        """The settings in force once the named fault has started."""
        if self.fault == "motor":
            first, *others = self.motor_efficiency
            return self.updated({"motor_efficiency": (first * _WEAK_MOTOR_EFFICIENCY, *others)})
        return self.updated(dict(zip(("kp", "ki", "kd"), _FAULTY_GAINS.get(self.fault, ()))))
