"""A made-up flight from the ground and back, as columns and as each stack would send it."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.recordings.base import LoadedRecording, Table
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.choosing.plan import make_plan
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import Bins

RATE, SECONDS = 50, 60
SPOOL_UP, TAKE_OFF, TOUCHDOWN, STOP = 7, 8, 50, 51  # s
MOTORS = [f"motor_{number}" for number in range(1, 5)]


def hop(seed=0, lands_at=0.0, cut_at=None, falls=True):
    """It flies at 2 m. From `cut_at` its motors stand, and unless it `falls` nothing else shows."""
    random, time = np.random.default_rng(seed), np.arange(RATE * SECONDS) / RATE
    flying = (time >= TAKE_OFF) & (time < TOUCHDOWN)

    def wobble(size, lag=15):
        noise = np.convolve(random.normal(size=len(time)), np.hanning(lag), "same")
        return size * noise / noise.std()

    def sensor(size):
        return wobble(size) * flying + random.normal(0, size / 100, len(time))

    height = np.interp(time, [TAKE_OFF, 12, TOUCHDOWN - 4, TOUCHDOWN], [0, 2, 2, lands_at])
    spinning, weight = (time >= SPOOL_UP) & (time < STOP), np.full(len(time), 9.81)
    if cut_at:
        spinning &= time < cut_at
    if cut_at and falls:
        height = np.maximum(height - 4.9 * np.maximum(time - cut_at, 0) ** 2, 0)
        flying &= (time < cut_at) | (height > 0)
        weight[(time >= cut_at) & flying] = 0
    columns = {"time": time, "pos_z": height + sensor(0.005)}
    for axis in "xy":
        columns[f"vel_{axis}"] = (wobble(0.8, 200) + wobble(0.05)) * flying + sensor(0.01)
        columns[f"pos_{axis}"] = np.cumsum(columns[f"vel_{axis}"]) / RATE
    columns["vel_z"] = np.gradient(height, time) + sensor(0.03)
    columns |= {f"gyro_{axis}": sensor(0.2) for axis in "xyz"}
    columns |= {f"acc_{axis}": sensor(0.3) + weight * (axis == "z") for axis in "xyz"}
    columns |= {name: (0.5 + wobble(0.02)) * spinning for name in MOTORS}
    columns["current"] = 0.2 + (12 + wobble(0.5)) * spinning
    columns["yaw"] = np.angle(np.exp(1j * (1 + np.cumsum(0.4 * flying + sensor(0.1)) / RATE)))
    columns["armed"] = 1.0 * ((time >= 3) & (time < (cut_at or STOP + 2)))
    return columns


class Memory(LoadedRecording):
    """`topics` has each one's type and columns, which have a value for each sample of a hop."""

    def __init__(self, topics, format="ROS 2 bag"):
        self.format = format
        super().__init__(Path(__file__))
        for topic, (msgtype, columns) in topics.items():
            stamps = 10**9 + np.arange(max(map(np.size, columns.values()))) * 10**9 // RATE
            full = {name: np.broadcast_to(v, stamps.shape) for name, v in columns.items()}
            self.types[topic], self.tables[topic] = msgtype, Table(stamps, full)


def flat(columns, *names):
    return Memory({"": ("", {name: columns[name] for name in names or columns if name != "time"})})


def plan_for(*recordings, **settings):
    return make_plan(recordings[0], recordings[1:], nullcontext, TrainingSettings(**settings), {})


def read_whole(recording, inputs):
    inputs = bind(recording, inputs, {})
    (chunk,) = recording.read({source.topic: source.paths for source in inputs.present})
    return inputs, chunk


def open_times(inputs, recording):
    """The seconds at which the bins inside the gate start."""
    inputs, chunk = read_whole(recording, inputs)
    bins = Bins.concatenate([Frontend(inputs).push(chunk, final=True)])
    return bins.index[bins.open] * inputs.step / 1e9 - 1


def roles_of(inputs):
    """Each role's channel."""
    return {role.name: inputs.channels[role.column] for role in reversed(inputs.roles)}


def by_role(inputs, recording):
    """Each role's bins, in its unit."""
    inputs, chunk = read_whole(recording, inputs)
    levels = Frontend(inputs).push(chunk, final=True).levels
    return {r.name: r.scale * (levels[:, r.column] - r.offset) for r in reversed(inputs.roles)}


def covers_the_flight(times):
    whole = len(times) == round((times[-1] - times[0]) * 10) + 1
    return whole and SPOOL_UP - 0.2 < times[0] < 10 and TOUCHDOWN - 2 < times[-1] < STOP + 3


def _axes(columns, path, quantity, signs=(1, 1, 1)):
    names = (
        [f"{path}.{a}" for a in "xyz"] if "[" not in path else [path.format(i) for i in range(3)]
    )
    return {n: s * columns[f"{quantity}_{a}"] for n, a, s in zip(names, "xyz", signs, strict=True)}


def pose(columns, path="pose"):
    half = columns["yaw"] / 2
    turn = dict(zip("xyzw", (0.0, 0.0, np.sin(half), np.cos(half)), strict=True))
    attitude = {f"{path}.orientation.{part}": value for part, value in turn.items()}
    return _axes(columns, f"{path}.position", "pos") | attitude


def odometry(columns, in_world=False):
    turned = (columns["vel_x"] + 1j * columns["vel_y"]) * np.exp(-1j * columns["yaw"])
    moving = columns if in_world else columns | {"vel_x": turned.real, "vel_y": turned.imag}
    twist = _axes(moving, "twist.twist.linear", "vel") | _axes(
        moving, "twist.twist.angular", "gyro"
    )
    return "nav_msgs/msg/Odometry", pose(columns, "pose.pose") | twist


def imu(columns):
    fields = _axes(columns, "angular_velocity", "gyro") | _axes(
        columns, "linear_acceleration", "acc"
    )
    return "sensor_msgs/msg/Imu", fields


def ardupilot_dds(columns):
    twist = _axes(columns, "twist.linear", "vel") | _axes(columns, "twist.angular", "gyro")
    return {
        "/ap/cmd_vel": ("geometry_msgs/msg/TwistStamped", twist),
        "/ap/pose/filtered": ("geometry_msgs/msg/PoseStamped", pose(columns)),
        "/ap/twist/filtered": ("geometry_msgs/msg/TwistStamped", twist),
        "/ap/imu/experimental/data": imu(columns),
    }


def mavros(columns):
    pulses = {f"channels[{i}]": 1000 + 1000 * columns[name] for i, name in enumerate(MOTORS)}
    unknown = np.zeros(RATE * SECONDS)
    return {
        "/mavros/global_position/local": odometry(columns),
        "/mavros/local_position/odom": odometry(columns),
        "/mavros/imu/data": imu(columns),
        "/mavros/rc/out": ("mavros_msgs/msg/RCOut", pulses | {"channels[4]": 0}),
        "/mavros/extended_state": ("mavros_msgs/msg/ExtendedState", {"landed_state": unknown}),
    }


def px4(columns, prefix="/fmu/out/"):
    down, half = (1, -1, -1), columns["yaw"] / 2
    attitude = {"q[0]": np.cos(half), "q[1]": 0.0, "q[2]": 0.0, "q[3]": -np.sin(half)}
    state = _axes(columns, "position[{}]", "pos", down) | _axes(
        columns, "velocity[{}]", "vel", down
    )
    state |= _axes(columns, "angular_velocity[{}]", "gyro", down) | attitude
    local = dict(zip(("x", "y", "z", "vx", "vy", "vz"), state.values(), strict=False))
    local |= {f"{part}_reset_counter": 0 for part in ("xy", "z", "vxy", "vz")}
    sensors = _axes(columns, "gyro_rad[{}]", "gyro") | _axes(
        columns, "accelerometer_m_s2[{}]", "acc"
    )
    topics = {
        "vehicle_odometry": ("VehicleOdometry", state | {"velocity_frame": 1, "reset_counter": 0}),
        "vehicle_local_position": ("VehicleLocalPosition", local | {"heading": -columns["yaw"]}),
        "vehicle_attitude": ("VehicleAttitude", attitude),
        "sensor_combined": ("SensorCombined", sensors),
    }
    return {prefix + name: (f"px4_msgs/msg/{kind}", c) for name, (kind, c) in topics.items()}


def ulog(columns):
    motors = {f"control[{i}]": np.nan for i in range(12)}
    motors |= {
        f"control[{i}]": np.where(columns[m], columns[m], np.nan) for i, m in enumerate(MOTORS)
    }
    landed = {"maybe_landed": 0, "landed": columns["motor_1"] == 0}
    topics = px4(columns, "") | {
        "actuator_motors": ("px4_msgs/msg/ActuatorMotors", motors),
        "vehicle_land_detected": ("px4_msgs/msg/VehicleLandDetected", landed),
    }
    return Memory(topics, "PX4 ULog")
