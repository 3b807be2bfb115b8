"""The sensible features of each message type. None depends on position or heading.

Linear velocity is levelled into forward, left and up. In the body frame it would mix with tilt,
and hide the nearly linear law of a position loop.
"""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.core.arrays import Array, as_floats
from okpca_ros.signals.quaternions import quaternion_among

# A pose is a row of x, y, z, a quaternion's x, y, z, w, and a count of estimator resets.
POSE_SIZE = 8
Converted = tuple[Array, "Array | None"]
_FLIP = np.array([1.0, -1.0, -1.0])  # PX4's north-east-down and forward-right-down, to z up
_PX4_BODY_FRAME = 3  # VehicleOdometry.VELOCITY_FRAME_BODY_FRD


def _axes(path: str, axes: str = "xyz") -> tuple[str, ...]:
    return tuple(f"{path}.{axis}" for axis in axes)


def _items(path: str, count: int = 3) -> tuple[str, ...]:
    return tuple(f"{path}[{index}]" for index in range(count))


def _pose(position: Array, quaternions: Array, resets: "Array | float" = 0.0) -> Array:
    pose = np.empty((len(position), POSE_SIZE))
    pose[:, :3], pose[:, 3:7], pose[:, 7] = position, rotations.normalised(quaternions), resets
    return pose


def _from_px4(quaternions: Array) -> Array:
    return quaternions[:, [1, 2, 3, 0]] * [*_FLIP, 1.0]


def _motion(pose: Array, velocity: Array, rates: Array, in_body: "Array | bool") -> Converted:
    channels = np.empty((len(pose), 9))
    channels[:, 3:6] = rates
    rotations.level_motion(pose, as_floats(velocity), np.full(len(pose), in_body), channels)
    return channels, pose


def _odometry(raw: Array) -> Converted:
    return _motion(_pose(raw[:, :3], raw[:, 3:7]), raw[:, 7:10], raw[:, 10:13], True)


def _odometry_in_world(raw: Array) -> Converted:
    return _motion(_pose(raw[:, :3], raw[:, 3:7]), raw[:, 7:10], raw[:, 10:13], False)


def _odometry_state(raw: Array) -> Converted:
    pose = _pose(raw[:, :3], raw[:, 3:7])
    angles = rotations.euler_angles(rotations.matrices(pose[:, 3:7]))
    return np.hstack([raw[:, :3], raw[:, 7:10], angles, raw[:, 10:13]]), pose


def _pose_only(raw: Array) -> Converted:
    pose = _pose(raw[:, :3], raw[:, 3:7])
    return -rotations.matrices(pose[:, 3:7])[:, 2], pose


def _px4_odometry(raw: Array) -> Converted:
    pose = _pose(raw[:, :3] * _FLIP, _from_px4(raw[:, 3:7]), raw[:, 14])
    in_body = raw[:, 13] == _PX4_BODY_FRAME
    return _motion(pose, raw[:, 7:10] * _FLIP, raw[:, 10:13] * _FLIP, in_body)


def _px4_local_position(raw: Array) -> Converted:
    yaw, resets = raw[:, 6], raw[:, 7:].sum(axis=1)
    half, zero = -yaw / 2, np.zeros(len(raw))
    quaternions = np.column_stack([zero, zero, np.sin(half), np.cos(half)])
    velocity = rotations.to_heading_frame(np.exp(-1j * yaw), raw[:, 3:6] * _FLIP)
    return velocity, _pose(raw[:, :3] * _FLIP, quaternions, resets)


def _attitude(quaternions: Array) -> Converted:
    return -rotations.matrices(rotations.normalised(quaternions))[:, 2], None


def _px4_attitude(raw: Array) -> Converted:
    return _attitude(_from_px4(raw))


def _tilt(quaternions: Array) -> Converted:
    return rotations.euler_angles(rotations.matrices(rotations.normalised(quaternions)))[
        :, :2
    ], None


def _imu_with_tilt(raw: Array) -> Converted:
    """An IMU that estimates no orientation sends zeros, which read as level."""
    x, y, z, w = raw[:, 6:].T
    gravity = 2 * (w * y - x * z), -2 * (y * z + w * x), 2 * (x * x + y * y) - 1
    return np.column_stack([raw[:, :6], *gravity]), None


def _px4_motors(raw: Array) -> Converted:
    return np.where(np.isnan(raw), 0.0, raw), None


def _gravity(roll: Array, pitch: Array) -> Array:
    """Where it points in a body whose angles are of forward, right and down."""
    level = np.cos(pitch)
    return np.column_stack([-np.sin(pitch), -np.sin(roll) * level, -np.cos(roll) * level])


def _levelled(north_east_down: Array, heading: Array) -> Converted:
    return rotations.to_heading_frame(np.exp(-1j * heading), north_east_down * _FLIP), None


@dataclass(frozen=True)
class Preset:
    """Fields to read, and the channels that `convert` makes of them."""

    msgtypes: tuple[str, ...]
    paths: tuple[str, ...]
    channels: tuple[str, ...]
    convert: Callable[[Array], Converted] = lambda raw: (raw, None)
    has_pose: bool = False
    attitude_field: str = ""
    differenced: tuple[str, ...] = ()  # further channels, from the change of pose between bins
    takes_nan: bool = False  # In its fields, NaN has a meaning and is no bad data.


def _plain(msgtype: str, paths: tuple[str, ...]) -> Preset:
    return Preset((msgtype,), paths, paths)


_GRAVITY = _axes("gravity")
_TWIST = _axes("twist.twist.linear") + _axes("twist.twist.angular")
_ODOMETRY = _axes("pose.pose.position") + _axes("pose.pose.orientation", "xyzw") + _TWIST
_PX4_TWIST = _items("velocity") + _items("angular_velocity")
_PX4_RESETS = tuple(f"{name}_reset_counter" for name in ("xy", "z", "vxy", "vz"))
_IMU = _axes("angular_velocity") + _axes("linear_acceleration")
_DESIRED_TILT = ("desired_roll", "desired_pitch")
_MAVLINK_RATES = ("rollspeed", "pitchspeed", "yawspeed")
_MOST_PX4_MOTORS = 12

_OF_COLUMNS = "quaternion "  # starts a key that goes on with the names of four columns


def quaternion_preset(columns: Iterable[str]) -> str:
    """The key of the preset that takes the tilt from these columns: x, y, z and w."""
    return _OF_COLUMNS + json.dumps(list(columns))


def renamed_preset(key: str, names: Mapping[str, str]) -> str:
    """For a flat log whose columns have other names."""
    paths = (names.get(path, path) for path in PRESETS[key].paths)
    return quaternion_preset(paths) if key.startswith(_OF_COLUMNS) else key


class _Presets(dict[str, Preset]):
    """Has the presets of `quaternion_preset` too, without listing them."""

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or str(key).startswith(_OF_COLUMNS)

    def __missing__(self, key: str) -> Preset:
        if key not in self:
            raise KeyError(key)
        return _quaternion(key)


@lru_cache(maxsize=64)
def _quaternion(key: str) -> Preset:
    x, y, z, w = json.loads(key.removeprefix(_OF_COLUMNS))
    return Preset((), (x, y, z, w), _GRAVITY, _attitude, attitude_field=w)


# Models store these keys: never change what one means. The first ones make the best default.
_LISTED = {
    "odometry": Preset(
        ("nav_msgs/msg/Odometry",),
        _ODOMETRY,
        _TWIST + _GRAVITY,
        _odometry,
        has_pose=True,
        attitude_field="pose.pose.orientation",
    ),
    "px4_odometry": Preset(
        ("px4_msgs/msg/VehicleOdometry",),
        (*_items("position"), *_items("q", 4), *_PX4_TWIST, "velocity_frame", "reset_counter"),
        _PX4_TWIST + _GRAVITY,
        _px4_odometry,
        has_pose=True,
        attitude_field="q",
    ),
    "px4_local_position": Preset(
        ("px4_msgs/msg/VehicleLocalPosition",),
        ("x", "y", "z", "vx", "vy", "vz", "heading", *_PX4_RESETS),
        ("vx", "vy", "vz"),
        _px4_local_position,
        has_pose=True,
    ),
    "px4_local_position_with_yaw": Preset(  # older PX4 calls the heading yaw
        ("px4_msgs/msg/VehicleLocalPosition",),
        ("x", "y", "z", "vx", "vy", "vz", "yaw", *_PX4_RESETS),
        ("vx", "vy", "vz"),
        _px4_local_position,
        has_pose=True,
    ),
    "imu": _plain("sensor_msgs/msg/Imu", _IMU),
    "pose": Preset(
        ("geometry_msgs/msg/PoseStamped",),
        _axes("pose.position") + _axes("pose.orientation", "xyzw"),
        _GRAVITY,
        _pose_only,
        has_pose=True,
        attitude_field="pose.orientation",
        differenced=(*_axes("velocity"), "yaw_rate"),
    ),
    "transform": Preset(  # also one frame of /tf
        ("geometry_msgs/msg/TransformStamped", "tf2_msgs/msg/TFMessage"),
        _axes("transform.translation") + _axes("transform.rotation", "xyzw"),
        _GRAVITY,
        _pose_only,
        has_pose=True,
        attitude_field="transform.rotation",
        differenced=(*_axes("velocity"), "yaw_rate"),
    ),
    "twist": _plain(
        "geometry_msgs/msg/TwistStamped", _axes("twist.linear") + _axes("twist.angular")
    ),
    "bare_twist": _plain("geometry_msgs/msg/Twist", _axes("linear") + _axes("angular")),
    "px4_imu": _plain(
        "px4_msgs/msg/SensorCombined", _items("gyro_rad") + _items("accelerometer_m_s2")
    ),
    "px4_rates": _plain("px4_msgs/msg/VehicleAngularVelocity", _items("xyz")),
    "px4_attitude": Preset(
        ("px4_msgs/msg/VehicleAttitude",),
        _items("q", 4),
        _GRAVITY,
        _px4_attitude,
        attitude_field="q",
    ),
    "ardupilot_attitude": Preset(
        ("ardupilot/ATT",),
        ("Roll", "Pitch"),
        _GRAVITY,
        lambda raw: (_gravity(*np.radians(raw).T), None),
    ),
    "ardupilot_velocity": Preset(
        ("ardupilot/XKF1", "ardupilot/NKF1", "ardupilot/EKF1"),
        ("VN", "VE", "VD", "Yaw"),
        _axes("velocity"),
        lambda raw: _levelled(raw[:, :3], np.radians(raw[:, 3])),
    ),
    "mavlink_attitude": Preset(
        ("mavlink/ATTITUDE",),
        (*_MAVLINK_RATES, "roll", "pitch"),
        _MAVLINK_RATES + _GRAVITY,
        lambda raw: (np.hstack([raw[:, :3], _gravity(*raw[:, 3:].T)]), None),
    ),
    "mavlink_velocity": Preset(  # from cm/s and hundredths of a degree
        ("mavlink/GLOBAL_POSITION_INT",),
        ("vx", "vy", "vz", "hdg"),
        _axes("velocity"),
        lambda raw: _levelled(raw[:, :3] / 100, np.radians(raw[:, 3] / 100)),
    ),
    "imu_with_tilt": Preset(
        (), _IMU + _axes("orientation", "xyzw"), _IMU + _GRAVITY, _imu_with_tilt
    ),
    "desired_tilt": Preset((), _axes("orientation", "xyzw"), _DESIRED_TILT, _tilt),
    "px4_desired_tilt": Preset(
        (), _items("q_d", 4), _DESIRED_TILT, lambda raw: _tilt(_from_px4(raw))
    ),
    # Against the message's definition, some drivers give the velocity in the world's frame.
    "odometry_in_world": Preset(
        (),
        _ODOMETRY,
        _TWIST + _GRAVITY,
        _odometry_in_world,
        has_pose=True,
        attitude_field="pose.pose.orientation",
    ),
    # PX4 stops a motor by commanding NaN, which must be judged and not dropped.
    **{
        f"px4_motors_{len(paths)}": Preset((), paths, paths, _px4_motors, takes_nan=True)
        for paths in (_items("control", count + 1) for count in range(_MOST_PX4_MOTORS))
    },
    # The paper's twelve states, where they are and as they face.
    "odometry_state": Preset(
        (),
        _ODOMETRY,
        (*_ODOMETRY[:3], *_TWIST[:3], "roll", "pitch", "yaw", *_TWIST[3:]),
        _odometry_state,
        has_pose=True,
        attitude_field="pose.pose.orientation",
    ),
    "": Preset((), (), ()),
}
PRESETS = _Presets(_LISTED)

_ON_REQUEST = ("imu_with_tilt", "desired_tilt", "px4_desired_tilt")
_SETPOINT_PATHS = (
    _axes("pose.pose.position"),
    _axes("pose.position"),
    _axes("position"),
    _axes("point"),
    _items("position"),
    ("x", "y", "z"),
)


def preset_for(msgtype: str, fields: Collection[str]) -> str:
    """The key of the preset that fits this type and these fields, or ''."""
    fitting = (
        key
        for key, preset in PRESETS.items()
        if msgtype in preset.msgtypes and all(path in fields for path in preset.paths)
    )
    return next(fitting, "")


def preset_giving(channel: str, fields: Collection[str]) -> str:
    """The key of the preset that makes this channel of these fields on request only, or ''."""
    fitting = (
        key
        for key in _ON_REQUEST
        if channel in PRESETS[key].channels and all(path in fields for path in PRESETS[key].paths)
    )
    key = next(fitting, "")
    if not key and channel in _GRAVITY and (columns := quaternion_among(fields)):
        key = quaternion_preset(columns)
    return "" if channel in fields else key


def setpoint_paths(fields: Collection[str]) -> tuple[str, ...]:
    return next((paths for paths in _SETPOINT_PATHS if all(p in fields for p in paths)), ())


def setpoint_signs(msgtype: str) -> Array:
    """What turns a setpoint of this type into the frame of the poses above."""
    return _FLIP if msgtype.startswith("px4_msgs/") else np.ones(3)
