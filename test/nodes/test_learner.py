import sys

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

import okpca_ros
from okpca_ros.detection.alarms import ERROR, OK, STALE
from okpca_ros.nodes.message_types import message_class
from test.nodes.harness import PATIENCE, values
from test.recordings.rewriting import read_raw


def learn(dds, *words):
    return dds.run([sys.executable, "-m", "okpca_ros", "learn", "-o", "mine.npz", *words])


def odometry(dds, *topics):
    return [dds.node.create_publisher(message_class("nav_msgs/msg/Odometry"), t, 1) for t in topics]


@pytest.mark.long
def test_a_learnt_model_flies_in_another_namespace_and_without_a_topic(dds):
    odometry(dds, "/other/odom")
    only = ("-r", "imu:=/away/imu", "-r", "setpoint:=/away/setpoint")
    first = dds.start("simulator", "-r", "__ns:=/uav1", *only, speed=15.0, rate=20.0)
    learner = learn(dds, "--minutes", "2", "--namespace", "uav1")
    dds.until(lambda: learner.poll() is not None)
    first.end()
    assert (learner.returncode, "of 2 airborne minutes" in learner.log) == (0, True), learner.log
    assert okpca_ros.load(dds.folder / "mine.npz").provenance["seconds"] >= 120

    statuses = dds.statuses("/uav2")
    dds.start("detector", "-r", "__ns:=/uav2", model=dds.folder / "mine.npz")
    statuses.next(STALE)
    dds.start(
        "simulator", "-r", "__ns:=/uav2", "-r", "motors:=/away/motors", speed=4.0, rate=20.0, seed=9
    )
    status = statuses.next(OK)
    assert status.message == f"healthy; not watching {values(status)['unwatched']}"
    assert status.message.endswith("/motors")
    dds.set("/uav2/simulator", fault="major", fault_at=0.0)
    assert "/uav2/odom:" in values(statuses.next(ERROR))["suspect_channels"]


@pytest.mark.long
def test_a_learnt_model_names_a_blade_that_was_chipped_before_take_off(dds):
    healthy = dds.start("simulator", speed=12.0, variety=1.0, seed=1)
    learner = learn(dds, "--minutes", "2")
    dds.until(lambda: learner.poll() is not None)
    healthy.end()
    assert learner.returncode == 0, learner.log

    statuses = dds.statuses()
    dds.start("detector", model=dds.folder / "mine.npz")
    statuses.next(STALE)
    dds.start("simulator", speed=3.0, variety=1.0, seed=2, fault="blade", fault_at=0.0)
    found = values(statuses.next(ERROR))
    assert found["part"] in ("motor 1", "vibration")
    assert "propeller" in found["advice"]
    levels = [level for level, _ in statuses.verdicts().values()]
    assert levels.index(ERROR) < 100  # ten seconds


def test_ctrl_c_keeps_the_flight_and_says_how_to_train(dds, bags):
    rows = [row for row in read_raw(bags / "healthy") if row[0] == "/odom"][:200]
    learner = learn(dds)
    dds.advertise(rows)
    dds.play(rows)
    dds.wait(0.5)
    assert learner.end() == 130
    assert "okpca train mine_flight -o mine.npz" in learner.log
    assert [row[3] for row in read_raw(dds.folder / "mine_flight")] == [row[3] for row in rows]


def test_several_vehicles_are_listed_while_the_status_is_stale(dds):
    statuses = dds.statuses()
    learner = dds.start("learner", status=True)
    statuses.next(STALE, "looking for a vehicle")
    odometry(dds, "/a/odom", "/b/odom")
    assert learner.wait(PATIENCE) == 2
    assert "in /a, /b: choose one with --namespace" in learner.log
