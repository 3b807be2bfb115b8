"""What the detector says of the vehicle's parts: in ROS, and to the pilot."""

import socket

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

import okpca_ros
from okpca_ros.cli.simulate import write_flight
from okpca_ros.detection.alarms import ERROR, OK, STALE
from okpca_ros.sim.settings import FlightSettings
from test.link.vehicle import SYSTEM, Station, flight, free_port
from test.nodes.harness import values

NAME = "okpca: /detector"


@pytest.fixture(scope="module")
def part_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    write_flight(folder / "bag", FlightSettings(seed=3), 150, ["odom", "motors"])
    okpca_ros.train(folder / "bag").save(folder / "model.npz")
    return folder / "model.npz"


def levels_of(array):
    return {status.name.removeprefix(f"{NAME}/"): status.level[0] for status in array.status[1:]}


def test_a_weak_motor_is_named_everywhere_and_so_is_going_blind(dds, part_model):
    diagnostics = dds.listen("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
    pictures = dds.listen("/markers", "visualization_msgs/msg/MarkerArray")
    with Station() as station:
        statuses = dds.statuses()
        dds.start("detector", model=part_model, announce=f"udpout:127.0.0.1:{station.port}")
        assert "=ok" not in values(statuses.next(STALE))["parts"]
        dds.until(station.heard)
        station.play(flight(2))
        simulator = dds.start("simulator", speed=3, fault="motor", fault_at=10)
        assert "motor 1=ok" in values(statuses.next(OK))["parts"]
        status = statuses.next(ERROR)
        found = values(status)
        assert (found["part"], "motor 1=fault" in found["parts"]) == ("motor 1", True)
        assert status.message == f"fault: {found['finding']}; {found['advice']}"
        dds.until(lambda: diagnostics[-1].status[0].level[0] == ERROR)
        assert (diagnostics[-1].status[0].name, levels_of(diagnostics[-1])["motor 1"]) == (NAME, 2)
        assert OK in levels_of(diagnostics[-1]).values()
        dds.until(lambda: "\nmotor 1\nmotor 1 is asked" in pictures[-1].markers[-1].text)

        simulator.end()
        assert values(statuses.next(STALE, "no data"))["part"] == "motor 1"
        dds.until(lambda: station.heard("STATUSTEXT")[-1].text == "okpca is blind: no data")
        first = station.heard("STATUSTEXT")[0]
    assert (first.text.startswith("motor 1 "), first.get_srcSystem()) == (True, SYSTEM)
    dds.until(lambda: diagnostics[-1].status[0].level[0] == STALE)
    assert set(levels_of(diagnostics[-1]).values()) == {STALE}


def test_a_part_without_its_topic_is_not_ok_and_a_dead_link_stops_nothing(dds, part_model):
    diagnostics = dds.listen("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
    statuses, nobody = dds.statuses(), f"tcp:127.0.0.1:{free_port(socket.SOCK_STREAM)}"
    detector = dds.start("detector", model=part_model, announce=nobody)
    dds.start("simulator", "-r", "motors:=/away", speed=3)
    assert "motor 1=unwatched" in values(statuses.next(OK))["parts"]
    dds.until(lambda: diagnostics and diagnostics[-1].status[0].level[0] == OK)
    levels = levels_of(diagnostics[-1])
    assert (levels["motor 1"], levels["control"]) == (STALE, OK)
    dds.until(lambda: f"cannot announce on {nobody}" in detector.log)

    assert "is not a valid connection" in dds.set("/detector", announce="14555").reason
    with Station() as station:
        address = f"udpout:127.0.0.1:{station.port}"
        assert dds.set(
            "/detector",
            announce=address,
        ).successful
        assert dds.until(station.heard)[0].get_srcSystem() == 1
    assert (detector.log.count("cannot announce"), detector.end()) == (1, 0)
