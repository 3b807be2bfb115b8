"""A rigid quadrotor under its controller. World: east, north, up. Body: forward, left, up."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.sim.battery import STATE_SIZE as PACK_SIZE
from okpca_ros.sim.battery import charged_to, drain, thrust_share
from okpca_ros.sim.variety import IDEAL, Airframe

GRAVITY = 9.81  # m/s^2
MASS = 0.58  # kg, as in the paper's simulation
INERTIA = (0.002261, 0.002824, 0.002097)  # kg m^2, likewise
LEVER = 0.12  # m from the centre to a motor along each axis, typical of that mass
DRAG_ARM = 0.016  # m: a rotor's torque for each newton of thrust, typical of that size
MAX_THRUST = 4.0  # N for each motor
# Motors in an X: front right, rear left, front left, rear right. The sign of each one's torque:
ROLL_SIGNS = (-1.0, 1.0, 1.0, -1.0)
PITCH_SIGNS = (-1.0, 1.0, -1.0, 1.0)
YAW_SIGNS = (-1.0, -1.0, 1.0, 1.0)
MOTOR_NAMES = ("motor_1", "motor_2", "motor_3", "motor_4")

# These three keep the vehicle near its setpoint under all of the paper's gains.
ATTITUDE_FREQUENCY = 30.0  # rad/s
ATTITUDE_DAMPING = 0.8
MAX_DEMAND = 6.0  # m/s^2 on each axis
YAW_FREQUENCY = 5.0  # rad/s: rotor drag gives little authority

GUST_TIME = 2.0  # s, the correlation time of the gusts
MAX_STEP = 0.002  # s

# Where each part of the state starts. Velocity is in the world frame, rates in the body frame.
POSITION, VELOCITY, ATTITUDE, RATES, INTEGRAL, GUST, COMMANDS, FORCE = 0, 3, 6, 10, 13, 16, 19, 23
STATE_SIZE = 26

ROTOR_THRUST = 3e-6  # N for each (rad/s)^2: a rotor turns at 110 Hz in hover, typical of 7 inches
ROTOR_HEIGHT = 0.03  # m above the centre of mass
IMBALANCE = 2e-5  # kg m for a blade's whole thrust: a chip that costs 10 % is 25 mg at 8 cm
LEVELLING_TIME = 0.5  # s in which the estimator pulls its tilt back to the accelerometer's
PAYLOAD_ARM = 0.04  # m ahead of the centre, where a camera hangs
MAX_WEAR = 0.3  # of a motor's thrust; the vehicle still holds its place

# Where each defect's size starts, in the units of FlightSettings.
DAMAGE, BIAS, GAIN, LAG, WEAR_RATE, PAYLOAD = 0, 1, 4, 5, 6, 7
NO_DEFECTS = np.array([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0])
# What defects remember: the estimator's error in roll and pitch, the first rotor's angle and wear,
# and each motor's thrust after the first and the second stage of its lag.
TILT_ERROR, ROTOR_ANGLE, WEAR, HALF_LAGGED, LAGGED = 0, 2, 3, 4, 8
MEMORY_SIZE = 12
PACK = STATE_SIZE + MEMORY_SIZE  # where the battery starts in a row of the history


@compiled
def _demand(state: Array, setpoint: Array, gains: Array, axis: int, step: float) -> float:
    """One PID loop's acceleration. Its integrator holds while the demand is limited."""
    error = setpoint[axis] - state[POSITION + axis]
    demand = (
        gains[0] * error + gains[1] * state[INTEGRAL + axis] - gains[2] * state[VELOCITY + axis]
    )
    if abs(demand) < MAX_DEMAND:
        state[INTEGRAL + axis] += error * step
    return float(min(max(demand, -MAX_DEMAND), MAX_DEMAND))


@compiled
def _attitude_torque(error: float, rate: float, inertia: float, frequency: float) -> float:
    return inertia * frequency * (frequency * error - 2 * ATTITUDE_DAMPING * rate)


@compiled
def _control(
    state: Array, memory: Array, setpoint: Array, gains: Array, defects: Array, step: float
) -> None:
    """Set the motor commands: acceleration to thrust and tilt, tilt to torque, then the mixer."""
    east = _demand(state, setpoint, gains, 0, step)
    north = _demand(state, setpoint, gains, 1, step)
    up = _demand(state, setpoint, gains, 2, step) + GRAVITY
    x, y, z, w = state[ATTITUDE], state[ATTITUDE + 1], state[ATTITUDE + 2], state[ATTITUDE + 3]
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
    yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    forward = east * math.cos(yaw) + north * math.sin(yaw)
    left = north * math.cos(yaw) - east * math.sin(yaw)
    roll_error = math.atan2(-left, math.hypot(forward, up)) - roll - memory[TILT_ERROR]
    pitch_error = math.atan2(forward, up) - pitch - memory[TILT_ERROR + 1]
    thrust = MASS * up / max(1 - 2 * (x * x + y * y), 0.5)
    p, q = state[RATES] + defects[BIAS], state[RATES + 1] + defects[BIAS + 1]
    about_x = defects[GAIN] * _attitude_torque(roll_error, p, INERTIA[0], ATTITUDE_FREQUENCY)
    about_y = defects[GAIN] * _attitude_torque(pitch_error, q, INERTIA[1], ATTITUDE_FREQUENCY)
    about_z = _attitude_torque(
        -yaw, state[RATES + 2] + defects[BIAS + 2], INERTIA[2], YAW_FREQUENCY
    )
    for motor in range(4):
        tilting = (ROLL_SIGNS[motor] * about_x + PITCH_SIGNS[motor] * about_y) / LEVER
        command = (thrust + tilting + YAW_SIGNS[motor] * about_z / DRAG_ARM) / 4
        state[COMMANDS + motor] = min(max(command, 0.0), MAX_THRUST)


@compiled
def _remember(state: Array, memory: Array, defects: Array, supply: float, step: float) -> None:
    """Advance the estimator's error, the wear and the motors' lag."""
    for axis in range(2):
        drift = defects[BIAS + axis] - memory[TILT_ERROR + axis] / LEVELLING_TIME
        memory[TILT_ERROR + axis] += step * drift
    worn = min(memory[WEAR] + step * defects[WEAR_RATE] / 60, MAX_WEAR)
    memory[WEAR] = worn if defects[WEAR_RATE] else 0.0
    kept = math.exp(-2 * step / defects[LAG]) if defects[LAG] else 0.0
    for motor in range(4):
        thrust = state[COMMANDS + motor] * supply
        for stage in (HALF_LAGGED, LAGGED):
            thrust += kept * (memory[stage + motor] - thrust)
            memory[stage + motor] = thrust


@compiled
def _imbalance(memory: Array, damage: float, step: float) -> tuple[float, float]:
    """Turn the first rotor, and give the force, forward and left, with which it shakes."""
    speed = math.sqrt(memory[LAGGED] / ROTOR_THRUST)
    angle = memory[ROTOR_ANGLE] = (memory[ROTOR_ANGLE] + step * speed) % (2 * math.pi)
    force = damage * IMBALANCE * speed**2
    return force * math.cos(angle), force * math.sin(angle)


@compiled
def _move(
    state: Array, memory: Array, efficiency: Array, defects: Array, airframe: Airframe, step: float
) -> None:
    """One semi-implicit Euler step of the rigid body."""
    mass = MASS + defects[PAYLOAD] + airframe.cargo
    lift = about_x = about_y = about_z = forward = left = 0.0
    if defects[DAMAGE]:
        forward, left = _imbalance(memory, defects[DAMAGE], step)
        about_x, about_y = -ROTOR_HEIGHT * left, ROTOR_HEIGHT * forward
        about_z = LEVER * (forward + left)
    for motor in range(4):
        thrust = memory[LAGGED + motor] * efficiency[motor] * airframe.motor_strengths[motor]
        if motor == 0:
            thrust *= (1 - defects[DAMAGE]) * (1 - memory[WEAR])
        lift += thrust / mass
        about_x += ROLL_SIGNS[motor] * LEVER * thrust
        about_y += PITCH_SIGNS[motor] * LEVER * thrust
        about_z += YAW_SIGNS[motor] * DRAG_ARM * thrust
    about_y += PAYLOAD_ARM * defects[PAYLOAD] * lift
    about_x -= airframe.centre_left * mass * lift
    about_y += airframe.centre_forward * mass * lift
    p, q, r = state[RATES], state[RATES + 1], state[RATES + 2]
    state[RATES] += step * (about_x + (INERTIA[1] - INERTIA[2]) * q * r) / INERTIA[0]
    state[RATES + 1] += step * (about_y + (INERTIA[2] - INERTIA[0]) * p * r) / INERTIA[1]
    state[RATES + 2] += step * (about_z + (INERTIA[0] - INERTIA[1]) * p * q) / INERTIA[2]

    p, q, r = state[RATES] * step / 2, state[RATES + 1] * step / 2, state[RATES + 2] * step / 2
    x, y, z, w = state[ATTITUDE], state[ATTITUDE + 1], state[ATTITUDE + 2], state[ATTITUDE + 3]
    norm = math.sqrt((x * x + y * y + z * z + w * w) * (1 + p * p + q * q + r * r))
    state[ATTITUDE] = (x + w * p + y * r - z * q) / norm
    state[ATTITUDE + 1] = (y + w * q + z * p - x * r) / norm
    state[ATTITUDE + 2] = (z + w * r + x * q - y * p) / norm
    state[ATTITUDE + 3] = (w - x * p - y * q - z * r) / norm

    state[FORCE] = lift * 2 * (x * z + w * y) + state[GUST]
    state[FORCE + 1] = lift * 2 * (y * z - w * x) + state[GUST + 1]
    state[FORCE + 2] = lift * (1 - 2 * (x * x + y * y)) + state[GUST + 2]
    if defects[DAMAGE]:
        state[FORCE] += (forward * (1 - 2 * (y * y + z * z)) + left * 2 * (x * y - w * z)) / mass
        state[FORCE + 1] += (
            forward * 2 * (x * y + w * z) + left * (1 - 2 * (x * x + z * z))
        ) / mass
        state[FORCE + 2] += (forward * 2 * (x * z - w * y) + left * 2 * (y * z + w * x)) / mass
    for axis in range(3):
        state[VELOCITY + axis] += step * (state[FORCE + axis] - (GRAVITY if axis == 2 else 0.0))
        state[POSITION + axis] += step * state[VELOCITY + axis]


@compiled
def _fill_history(
    history: Array,
    state: Array,
    memory: Array,
    setpoint: Array,
    gains: Array,
    efficiency: Array,
    defects: Array,
    kicks: Array,
    period: float,
    airframe: Airframe,
    pack: Array,
) -> None:
    steps = math.ceil(period / MAX_STEP - 1e-9)
    lasting = math.exp(-period / GUST_TIME)
    for sample in range(len(kicks)):
        for part in range(STATE_SIZE):
            history[sample, part] = state[part]
        for part in range(MEMORY_SIZE):
            history[sample, STATE_SIZE + part] = memory[part]
        if airframe.has_battery:
            for part in range(PACK_SIZE):
                history[sample, PACK + part] = pack[part]
        for axis in range(3):
            kick = math.sqrt(1 - lasting**2) * kicks[sample, axis]
            state[GUST + axis] = lasting * state[GUST + axis] + kick
        for _ in range(steps):
            _control(state, memory, setpoint, gains, defects, period / steps)
            _remember(state, memory, defects, thrust_share(pack), period / steps)
            _move(state, memory, efficiency, defects, airframe, period / steps)
            if airframe.has_battery:
                drain(pack, memory[LAGGED:], airframe.resistance, period / steps)


def fly_with_defects(
    state: Array,
    memory: Array,
    setpoint: Array,
    gains: Array,
    efficiency: Array,
    defects: Array,
    kicks: Array,
    period: float,
    *,
    airframe: Airframe = IDEAL,
    pack: "Array | None" = None,
) -> Array:
    """Advance by one period for each row of gust kicks.

    Gives the state and the memory before each, and the battery if the airframe has one.
    """
    pack = charged_to(airframe.first_charge) if pack is None else pack
    history = np.empty((len(kicks), PACK + PACK_SIZE if airframe.has_battery else PACK))
    _fill_history(
        history, state, memory, setpoint, gains, efficiency, defects, kicks, period, airframe, pack
    )
    return history


def fly(
    state: Array, setpoint: Array, gains: Array, efficiency: Array, kicks: Array, period: float
) -> Array:
    """The states of a vehicle whose only faults are in its gains and its motors' efficiency."""
    history = fly_with_defects(
        state, new_memory(), setpoint, gains, efficiency, NO_DEFECTS, kicks, period
    )
    return history[:, :STATE_SIZE]


def new_memory() -> Array:
    memory = np.zeros(MEMORY_SIZE)
    memory[HALF_LAGGED:] = MASS * GRAVITY / 4
    return memory


def hovering_at(position: Array) -> Array:
    state = np.zeros(STATE_SIZE)
    state[POSITION : POSITION + 3] = position
    state[ATTITUDE + 3] = 1.0
    state[COMMANDS : COMMANDS + 4] = MASS * GRAVITY / 4
    state[FORCE + 2] = GRAVITY
    return state
