"""The simulator's topics, as field values: the node and `okpca simulate` encode the same bytes."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.sim import battery
from okpca_ros.sim.flight import Stretch
from okpca_ros.sim.settings import FlightSettings
from okpca_ros.sim.vehicle import MOTOR_NAMES

TOPIC_TYPES = {
    "setpoint": "geometry_msgs/msg/PoseStamped",
    "odom": "nav_msgs/msg/Odometry",
    "imu": "sensor_msgs/msg/Imu",
    "motors": "sensor_msgs/msg/JointState",
    "injected_fault": "std_msgs/msg/String",
}
ALL_TOPIC_TYPES = TOPIC_TYPES | {"battery": "sensor_msgs/msg/BatteryState"}
_WORLD, _BODY = "map", "base_link"
_BATTERY_FACTS = {
    "temperature": np.nan,  # not measured
    "capacity": battery.CAPACITY,
    "design_capacity": battery.CAPACITY,
    "power_supply_status": 2,  # discharging
    "power_supply_health": 1,  # good
    "power_supply_technology": 3,  # lithium polymer
    "present": 1,
}


def topic_types(settings: FlightSettings) -> dict[str, str]:
    """The topics of a flight. Only a varied vehicle has a battery."""
    return ALL_TOPIC_TYPES if settings.variety else TOPIC_TYPES


@dataclass(frozen=True)
class Messages:
    stamps: Array
    constants: dict[str, "str | tuple[str, ...] | tuple[float, ...]"]
    fields: dict[str, Array]


def _axes(path: str, values: Array) -> dict[str, Array]:
    return {f"{path}.{axis}": column for axis, column in zip("xyzw", values.T)}


def _battery(stretch: Stretch) -> Messages:
    pack = stretch.battery
    fields = {name: np.full(len(pack), value) for name, value in _BATTERY_FACTS.items()} | {
        "voltage": pack[:, battery.VOLTAGE],
        "current": -pack[:, battery.CURRENT],  # In ROS a discharge is negative.
        "charge": battery.CAPACITY * pack[:, battery.CHARGE],
        "percentage": pack[:, battery.CHARGE],
    }
    return Messages(stretch.battery_stamps, {"header.frame_id": _BODY}, fields)


def messages(stretch: Stretch, topic: str) -> Messages:
    if topic == "injected_fault":
        return Messages(stretch.fault_stamps, {"data": stretch.fault}, {})
    if topic == "battery":
        return _battery(stretch)
    if topic == "setpoint":
        pose = np.tile([*stretch.setpoint, 1.0], (len(stretch.setpoint_stamps), 1))
        fields = _axes("pose.position", pose[:, :3]) | {"pose.orientation.w": pose[:, 3]}
        return Messages(stretch.setpoint_stamps, {"header.frame_id": _WORLD}, fields)
    if topic == "odom":
        return Messages(
            stretch.stamps,
            {"header.frame_id": _WORLD, "child_frame_id": _BODY},
            _axes("pose.pose.position", stretch.position)
            | _axes("pose.pose.orientation", stretch.orientation)
            | _axes("twist.twist.linear", stretch.velocity)
            | _axes("twist.twist.angular", stretch.rates),
        )
    if topic == "imu":
        return Messages(
            stretch.stamps,
            {"header.frame_id": _BODY},
            _axes("orientation", stretch.orientation)
            | _axes("angular_velocity", stretch.rates)
            | _axes("linear_acceleration", stretch.specific_force),
        )
    return Messages(
        stretch.stamps,
        {"name": MOTOR_NAMES, "effort": (0.0,) * len(MOTOR_NAMES)},
        {f"effort[{name}]": column for name, column in zip(MOTOR_NAMES, stretch.commands.T)},
    )
