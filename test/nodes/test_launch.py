import shutil

import pytest

from okpca_ros.detection.alarms import ERROR, OK, STALE
from test.link.vehicle import Station
from test.support import MOTOR_MODEL

# This project's launch/ folder imports as an empty package, so `launch` itself proves nothing.
pytest.importorskip(
    "launch_ros", reason="the launch files need launch_ros, from a ROS installation"
)


@pytest.fixture
def launch(dds):
    from ament_index_python import get_packages_with_prefixes

    if not shutil.which("ros2") or "okpca_ros" not in get_packages_with_prefixes():
        pytest.skip("needs a sourced colcon workspace that holds okpca_ros")
    # Without a terminal, launch passes Ctrl-C on to its nodes.
    return lambda *words: dds.run(["ros2", "launch", "--noninteractive", "okpca_ros", *words])


def test_the_simulation_finds_a_weak_motor_and_records(dds, launch):
    statuses = dds.statuses("/uav1")
    given = ["namespace:=uav1", "fault:=motor", "fault_at:=5", "kp:=5", "record:=true", "bag:=2026"]
    process = launch("simulation.launch.py", *given)
    assert statuses.next(ERROR).message.startswith("fault: motor 1 ")
    dds.until(lambda: "recording /uav1/odom" in process.log)
    assert process.end() == 0
    assert process.log.count("finished cleanly") == 3
    assert (dds.folder / "2026/metadata.yaml").is_file()


def test_the_detector_alone_takes_a_model_and_remappings(dds, launch):
    statuses = dds.statuses()
    given = [f"model:={MOTOR_MODEL}", "odom:=/vio", "remap:=motors:=/esc", "announce_system:=7"]
    with Station() as station:
        process = launch("detector.launch.py", *given, f"announce:=udpout:127.0.0.1:{station.port}")
        assert dds.until(station.heard)[0].get_srcSystem() == 7
    assert statuses.next(STALE).message.startswith("no data on /vio")
    assert "/esc" in process.log


def test_the_recorder_alone_takes_topics(dds, launch):
    process = launch("record.launch.py", "bag:=healthy", "topics:=/a,/b")
    assert dds.until(lambda: "recording /odom, /a, /b to healthy" in process.log)


def test_learning_is_stale_and_then_the_new_model_watches(dds, launch):
    statuses = dds.statuses("/uav1")
    dds.start("simulator", "-r", "__ns:=/uav1", speed=10.0, rate=20.0)
    process = launch("learn.launch.py", "minutes:=1", "model:=mine.npz", "namespace:=uav1")
    statuses.next(STALE, "of 1 airborne minutes")
    assert statuses.next(OK).name == "okpca: /uav1/detector"
    assert (process.end(), (dds.folder / "mine.npz").is_file()) == (0, True)
