"""A real Crazyflie's flights, told as ROS messages."""

import json

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

import okpca_ros
from benchmarks.real.trials import load
from okpca_ros.detection.alarms import ERROR, STALE
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.signals.samples import SECOND
from test.nodes.harness import values
from test.nodes.test_detector import assert_as_offline
from test.recordings.rewriting import write_ros2

IMU, JOINTS = "sensor_msgs/msg/Imu", "sensor_msgs/msg/JointState"
NAMES = ("m1", "m2", "m3", "m4")


def messages(path, weak_from=np.inf):
    table = load(path)
    flying = table["pz"] > 0.3
    times, *_ = columns = [column[flying] for column in table.values()]
    table, stamps = dict(zip(table, columns)), np.round((times + 1000) * SECOND).astype(np.int64)
    table["motor_motor_m2"] *= np.where(times - times[0] >= weak_from, 1.08, 1.0)
    imu = {f"angular_velocity.{axis}": table[f"imu_gyro_{axis}"] for axis in "xyz"}
    imu |= {f"linear_acceleration.{axis}": 9.81 * table[f"imu_acc_{axis}"] for axis in "xyz"}
    efforts = {f"effort[{name}]": table[f"motor_motor_{name}"] for name in NAMES}
    motors = encode(JOINTS, stamps, {"name": NAMES, "effort": (0.0,) * 4}, efforts)
    return [
        row
        for stamp, first, second in zip(stamps.tolist(), encode(IMU, stamps, {}, imu), motors)
        for row in (("/imu", IMU, stamp, first), ("/motors", JOINTS, stamp, second))
    ]


@pytest.mark.long
def test_the_node_raises_the_alarm_that_score_finds(dds, okpca, data):
    paths = sorted((data / "nanobench").glob("*.csv"))
    for place, path in enumerate(paths[:10]):
        write_ros2(dds.folder / f"healthy{place}", messages(path))
    model = okpca_ros.train(sorted(dds.folder.glob("healthy*")), when="always")
    model.save("real.npz")
    rows = messages(paths[12], weak_from=12)
    write_ros2(dds.folder / "later", rows)
    (alarm,) = json.loads(okpca("score", "real.npz", "later", "--json").out)["alarms"]
    assert 12 < alarm["start"] < 22
    assert (alarm["part"], alarm["channels"][0]) == ("motor 2", "/motors:effort[m2]")

    statuses = dds.statuses()
    dds.start("detector", model="real.npz")
    statuses.next(STALE)
    dds.advertise(rows)
    dds.play(rows)
    statuses.next(STALE, "no data on /imu")
    assert_as_offline(statuses, model, dds.folder / "later")
    first = values(next(status for status in statuses.all if status.level[0] == ERROR))
    assert float(first["stamp"]) - rows[0][2] / SECOND == pytest.approx(alarm["start"], abs=1e-3)
    assert first["suspect_channels"].startswith("/motors:effort[m2]")
