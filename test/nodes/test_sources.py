"""A model of DataFlash logs, on the topics that the node finds."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

import okpca_ros
from okpca_ros.detection.alarms import ERROR, STALE
from okpca_ros.nodes.message_types import message_class
from test.nodes.test_detector import assert_as_offline
from test.recordings.rewriting import write_ros2
from test.recordings.vehicle import flown, ros_rows, write_log


@pytest.mark.long
@pytest.mark.parametrize(("stack", "late"), [("/mavros", "/ap"), ("/ap", "/mavros")])
def test_it_finds_its_own_vehicle_and_keeps_to_one_source(dds, stack, late):
    logs = [write_log(dds.folder / f"{seed}.bin", flown(seed)) for seed in range(2)]
    (model := okpca_ros.train(logs, landmarks=32)).save(dds.folder / "m.npz")

    def announce(namespace, stack):
        for topic, msgtype in {row[:2] for row in ros_rows(flown(6), stack)}:
            dds.node.create_publisher(message_class(msgtype), namespace + topic, 10)

    announce("/uav2", stack)
    statuses = dds.statuses("/uav1")
    node = dds.start("detector", "-r", "__ns:=/uav1", model="m.npz")
    statuses.next(STALE, "no autopilot's topics in the namespace /uav1")
    rows = [(f"/uav1{row[0]}", *row[1:]) for row in ros_rows(flown(5, acc_z=2.0), stack)][:800]
    dds.advertise(rows)
    announce("/uav1", late)
    dds.play(rows)
    statuses.next(STALE, f"no data on /uav1{stack}")
    assert any(status.level[0] == ERROR for status in statuses.all)
    assert_as_offline(statuses, model, write_ros2(dds.folder / "bag", rows))
    assert "this model does not watch motor 1" in node.log
