import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

from rosbags.rosbag2 import Reader
from rosgraph_msgs.msg import Clock

from okpca_ros.detection.alarms import STALE
from test.nodes.test_detector import inputs


def odometry(bags, seconds):
    return [row for row in inputs(bags / "healthy", 0, seconds) if row[0] == "/odom"]


def recorded_times(dds, recorder, paths):
    dds.until(lambda: paths)
    assert recorder.end() == 0
    with Reader(dds.folder / "flight") as bag:
        assert bag.duration < 60e9
        return np.array([time for link, time, _ in bag.messages() if link.topic == "/odom"])


def test_a_bag_starts_with_the_simulated_clock_and_loses_nothing(dds, bags):
    paths, rows = dds.listen("/trajectory", "nav_msgs/msg/Path"), odometry(bags, 2)
    recorder = dds.start("recorder", bag="flight", use_sim_time=True)
    clock = dds.node.create_publisher(Clock, "/clock", 10)
    dds.advertise(rows)
    dds.until(clock.get_subscription_count)

    def tell(stamp):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(stamp, 10**9)
        clock.publish(message)

    dds.play(rows[:25], speed=1)
    dds.play(rows[25:], speed=1, each=tell)
    times = recorded_times(dds, recorder, paths)
    assert len(times) == len(rows)
    assert np.abs(times - [row[2] for row in rows]).max() < 30e9


def test_the_detector_says_that_it_waits_for_the_clock(dds):
    statuses = dds.statuses()
    dds.start("detector", use_sim_time=True)
    assert statuses.next(STALE, "/clock has not started")


def test_messages_taken_together_keep_their_spacing(dds, bags):
    """Run it with RMW_IMPLEMENTATION=rmw_cyclonedds_cpp too, where that is installed."""
    paths, rows = dds.listen("/trajectory", "nav_msgs/msg/Path"), odometry(bags, 2)
    recorder = dds.start("recorder", bag="flight")
    dds.advertise(rows)
    dds.play(rows, speed=1)
    assert np.median(np.diff(recorded_times(dds, recorder, paths))) > 2e6
