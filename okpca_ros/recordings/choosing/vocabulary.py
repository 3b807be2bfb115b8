"""What a column's name says that it holds."""

import re
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """Each value is the reason that the user reads."""

    BOOKKEEPING = "a stamp, counter or flag"
    SURROUNDINGS = "the surroundings"
    ERROR = "an error from a setpoint"
    WISH = "what is asked of the vehicle"
    MOTORS = "motor commands"
    RATES = "body rates"
    ACCELERATION = "acceleration"
    VELOCITY = "velocity"
    TILT = "tilt"
    HEADING = "a heading"
    POWER = "power"
    PLACE = "a place"
    MOTION = "motion"
    IMU = "the IMU"
    UNKNOWN = "it varies like a signal"


# The first that fits wins. Each is matched against whole words, joined by spaces.
_WORDS = {
    Role.BOOKKEEPING: r"time|timestamp|stamp|n?secs?|nanosec|dt|seq|sequence|count|counter|index"
    r"|idx|id|iteration|ticks?|(co)?variance|cov|cumulative|total|tot|consumed|discharged|mah"
    r"|remain(ing)?|capacity|energy|percent(age)?$|soc|flags?|mode|(state|status)$|armed|landed|valid|healthy?|fix"
    r"|sats|satellites|[hv]dop|ep[hv]|clipping|label|unnamed",
    Role.SURROUNDINGS: r"wind|temp|temperature|press|pressure|mag|magnetic|magnetometer|compass"
    r"|humidity|rssi|snr|gimbal|mount|camera|cam",
    Role.ERROR: r"err|error|delta|residual",
    Role.WISH: r"setpoint|sp|des|desired|target|ctrltarget|ref|reference|goal|stick|joy|cmd vel"
    r"|rc(?! out)|rcin|aim|waypoint|wp|home",
    Role.MOTORS: r"(motors?|rotors?|pwm|thrust|throttle|thr|esc|servos?|actuators?|e?rpm|rcou"
    r"|rcout|rc out|props?|propeller|engine|effort|m \d)(?!.* pos(ition)?\b)",
    Role.RATES: r"gyro?[xyz]?|gyroscope|angular|ang vel|(?<!climb )rates?|omega"
    r"|(roll|pitch|yaw)(speed|rate)|[gw][xyz]|^[pqr]$",
    Role.ACCELERATION: r"acc[xyz]?|accel[xyz]?|acceleration|accelerometer|[xyz]acc|a[xyz]|vibe",
    Role.VELOCITY: r"vel[xyz]?|velocity|(air|ground)?speed|spd|twist|climb|v ?[xyzned]",
    Role.TILT: r"roll|pitch|phi|theta|tilt|gravity",
    Role.HEADING: r"yaw|heading|hdg|course|bearing|psi|azimuth|quat|quaternion|orientation"
    r"|q ?[xyzw0-3]",
    Role.POWER: r"volts?|voltage|vbat|curr|current|amps?|amperage|power|pwr|batt?|battery",
    Role.PLACE: r"lat|latitude|lon|long|lng|longitude|pos[xyz]?|position|translation|p[ned]"
    r"|p?[xyz]( [cm]?m| ned| enu| est| estimate)?$"
    r"|alt|altitude|height|agl|asl|north(ing)?|east(ing)?|down|up|range|dist|distance|encoder",
}
_HEIGHT = r"alt|altitude|height|agl|asl|(p|pos)?z|pd|down|up|(pos|position) 2"


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """`gyroADC[0] (deg/s)` as `gyro adc 0`."""
    bare = re.sub(r"\(.*?\)|\[[^\]]*[/°%][^\]]*\]", " ", name)
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", bare)).lower()


def says(name: str, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words(name)))


def role_of(name: str) -> Role:
    return next((role for role, pattern in _WORDS.items() if says(name, pattern)), Role.UNKNOWN)


def is_height(name: str) -> bool:
    return role_of(name) is Role.PLACE and says(name, _HEIGHT)


def is_load(name: str) -> bool:
    """Whether it is a current or a power, which rises with thrust as a voltage does not."""
    drawn = says(name, r"curr|current|amps?|amperage|power") and not says(name, r"volts?|voltage")
    return role_of(name) is Role.POWER and drawn
