import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

from okpca_ros.nodes.message_types import installed_schema
from okpca_ros.recordings.messages.definitions import find_schema
from test.support import read_all


def test_parameters_are_checked_and_take_effect_in_flight(dds):
    truths = dds.listen("/injected_fault", "std_msgs/msg/String")
    simulator = dds.start("simulator", kp=5, fualt="minor")
    dds.until(lambda: truths)
    refusal = dds.set("/simulator", kd=-1.0)
    assert (refusal.successful, refusal.reason[:5]) == (False, "kd is")
    assert dds.set("/simulator", kp=7).successful
    dds.until(lambda: truths[-1].data != "none")
    assert truths[-1].data == "kp=7.0"
    assert "no parameter is called fualt: try fault" in simulator.log


def test_a_bad_value_at_the_start_is_refused_by_name(dds):
    simulator = dds.start("simulator", rate=0)
    assert simulator.wait(90) == 2
    assert simulator.log == "error: rate is 0: give a number from 1 to 1000\n"


def test_it_flies_the_flight_that_simulate_writes(dds, bags):
    heard = dds.listen("/odom", "nav_msgs/msg/Odometry")
    dds.start("simulator", seed=11, speed=2)
    dds.until(lambda: len(heard) >= 100)
    written = read_all(bags / "healthy", "/odom", ["pose.pose.position.x"]).values[:, 0].tolist()
    live = [message.pose.pose.position.x for message in heard[:100]]
    assert live == written[written.index(live[0]) :][:100]


@pytest.mark.parametrize(
    "msgtype",
    ["nav_msgs/msg/Odometry", "sensor_msgs/msg/JointState", "diagnostic_msgs/msg/DiagnosticArray"],
)
def test_installed_types_have_the_schema_that_bags_have(msgtype):
    assert installed_schema(msgtype) == find_schema(msgtype)


def test_the_battery_is_published_once_the_vehicle_has_one(dds):
    truths = dds.listen("/injected_fault", "std_msgs/msg/String")
    states = dds.listen("/battery", "sensor_msgs/msg/BatteryState")
    dds.start("simulator")
    dds.until(lambda: truths)
    assert not states
    assert dds.set("/simulator", variety=1.0).successful
    dds.until(lambda: states)
    assert 10 < states[0].voltage < 12.6
    assert states[0].present
