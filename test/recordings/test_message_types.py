"""One flight, told in each message type."""

import json

import numpy as np
import pytest

from benchmarks import flights
from okpca_ros.core import rotations
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.signals.presets import PRESETS
from okpca_ros.sim.flight import Flight
from okpca_ros.sim.settings import FlightSettings
from test.recordings.rewriting import write_ros2

TO_NED, TO_FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])


@pytest.fixture(scope="module")
def odometry():
    return flights.fly(Flight(FlightSettings(seed=4)), 60)["/odom"]


@pytest.mark.parametrize("body_frame", [False, True])
def test_px4_odometry_gives_the_channels_of_ros_odometry(odometry, body_frame):
    position, quaternions, velocity, rates = np.split(odometry.values, [3, 7, 10], axis=1)
    attitude = rotations.matrices(quaternions)
    turned = rotations.from_euler_angles(rotations.euler_angles(TO_NED @ attitude @ TO_FRD))
    linear = velocity @ TO_FRD if body_frame else rotations.to_world(attitude, velocity) @ TO_NED
    tags = np.tile([3 if body_frame else 1, 0], (len(position), 1))
    raw = np.hstack([position @ TO_NED, turned[:, [3, 0, 1, 2]], linear, rates @ TO_FRD, tags])
    expected, _ = PRESETS["odometry"].convert(odometry.values)
    np.testing.assert_allclose(PRESETS["px4_odometry"].convert(raw)[0], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("msgtype", "prefix", "channel"),
    [
        ("geometry_msgs/msg/PoseStamped", "pose.pose", "velocity.x"),
        ("geometry_msgs/msg/TwistStamped", "twist.twist", "twist.angular.z"),
    ],
)
def test_a_pose_or_a_twist_alone_trains_and_scores(
    okpca, odometry, tmp_path, msgtype, prefix, channel
):
    columns = zip(flights.ODOMETRY.paths, odometry.values.T)
    fields = {path.partition(".")[2]: values for path, values in columns if path.startswith(prefix)}
    encoded = zip(odometry.stamps.tolist(), encode(msgtype, odometry.stamps, {}, fields))
    write_ros2(tmp_path / "bag", [("/state", msgtype, *row) for row in encoded])
    assert channel in okpca("train", "bag", "-o", "m.npz", "--verbose", "--landmarks", 32).out
    assert json.loads(okpca("score", "m.npz", "bag", "--json").out)["state"] == "ok"


def test_imu_joints_and_single_fields_are_joined(okpca, bags):
    specs = ["/imu", "/motors", "/odom:pose.pose.position.z"]
    options = [word for spec in specs for word in ("--channels", spec)]
    card = okpca(
        "train", bags / "healthy", "-o", "m.npz", "--verbose", "--landmarks", 32, *options
    ).out
    assert all(name in card for name in ("linear_acceleration.z", "effort[motor_4]", "position.z"))
    assert okpca("score", "m.npz", bags / "healthy").status == 0
