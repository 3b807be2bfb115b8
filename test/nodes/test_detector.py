import signal
import struct

import numpy as np
import psutil
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from okpca_ros.detection.alarms import ERROR, OK, STALE
from test.nodes.harness import values
from test.recordings.rewriting import read_raw
from test.support import MODEL, MOTOR_MODEL, ROOT, score


def inputs(bag, start=0, stop=40):
    rows = [row for row in read_raw(bag) if row[0] in ("/odom", "/setpoint")]
    return [row for row in rows if start <= (row[2] - rows[0][2]) / 1e9 < stop]


def patched(rows, offset, replacement):
    return [
        (*row[:3], row[3][:offset] + replacement + row[3][offset:][len(replacement) :])
        for row in rows
    ]


@pytest.fixture
def detector(dds):
    statuses = dds.statuses()
    dds.start("detector")
    statuses.next(STALE)
    return statuses


def assert_as_offline(statuses, model, bag):
    offline, live = score(model, bag).verdicts, statuses.verdicts()
    assert list(live) == offline.stamps.tolist()
    levels, scores = zip(*live.values())
    assert list(levels) == offline.levels.tolist()
    np.testing.assert_allclose(scores, offline.scores, rtol=1e-6)


@pytest.mark.parametrize("reliability", ["RELIABLE", "BEST_EFFORT"])
@pytest.mark.parametrize("durability", ["VOLATILE", "TRANSIENT_LOCAL"])
def test_any_qos_at_ten_times_the_speed_gives_the_offline_scores(
    dds, detector, model, bags, reliability, durability
):
    policies = {
        "reliability": ReliabilityPolicy[reliability],
        "durability": DurabilityPolicy[durability],
    }
    rows = inputs(bags / "major")
    dds.advertise(rows, QoSProfile(depth=2000, **policies))
    dds.play(rows)
    detector.next(STALE, "no data on /odom")
    assert_as_offline(detector, model, bags / "major")


def test_simulated_time_gives_the_offline_scores_and_stale_when_it_stops(dds, model, bags):
    statuses, rows = dds.statuses(), inputs(bags / "major")
    dds.start("detector", use_sim_time=True)
    statuses.next(STALE)
    dds.advertise(rows)
    clock = dds.node.create_publisher(Clock, "/clock", 10)

    def tell(stamp):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(stamp, 10**9)
        clock.publish(message)

    dds.play(rows, each=tell)
    statuses.next(STALE, "no data on /odom")
    assert_as_offline(statuses, model, bags / "major")


def test_a_setpoint_latched_before_the_start_is_heard(dds, bags):
    rows, statuses = inputs(bags / "healthy", 0, 5), dds.statuses()
    dds.advertise(rows, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL), readers=0)
    dds.play(rows[:1])
    dds.start("detector")
    assert statuses.next(STALE).message
    dds.until(lambda: statuses.all[-1].message == "no data on /odom")
    dds.play([row for row in rows if row[0] == "/odom"], speed=2)
    assert {level for level, _ in statuses.verdicts().values()} == {OK}


def test_silence_is_named_remembers_the_fault_and_ends_by_itself(dds, detector, bags):
    faults = dds.listen("/fault", "std_msgs/msg/Bool")
    assert detector.all[-1].message == "no data on /odom; no data on /setpoint"
    rows = inputs(bags / "major", 15, 24)
    dds.advertise(rows)
    assert not faults
    dds.play(rows)
    assert "a fault was confirmed" in detector.next(STALE, "no data on /odom").message
    dds.wait(0.3)
    assert (faults[0].data, faults[-1].data) == (False, True)
    faults.clear()
    dds.play([row for row in inputs(bags / "major", 24, 28) if row[0] == "/odom"], speed=1)
    assert detector.next(STALE).message.startswith("no data on /setpoint;")
    assert not faults
    dds.play(inputs(bags / "major", 28, 34), speed=3)
    assert faults[-1].data


def test_a_looped_bag_raises_no_alarm(dds, detector, bags):
    rows = inputs(bags / "healthy", 0, 12)
    dds.advertise(rows)
    for _ in range(3):
        dds.play(rows)
    detector.next(STALE, "no data")
    levels = [status.level[0] for status in detector.all]
    assert set(levels) == {OK, STALE}
    assert levels.count(OK) > 270


def test_zero_stamps_give_way_to_the_time_of_receipt(dds, bags):
    statuses, process = dds.statuses(), dds.start("detector")
    rows = patched(inputs(bags / "healthy", 0, 6), 4, bytes(8))
    dds.advertise(rows)
    dds.play(rows, speed=1)
    assert statuses.verdicts()
    assert process.log.count("has no stamps") == 1


def test_nan_throughout_a_field_is_stale_and_named(dds, detector, bags):
    rows = inputs(bags / "healthy", 0, 5)
    odometry = patched([row for row in rows if row[0] == "/odom"], 36, struct.pack("<d", np.nan))
    dds.advertise(rows)
    dds.play(
        sorted(odometry + [row for row in rows if row[0] != "/odom"], key=lambda row: row[2]), 3
    )
    assert "invalid_value" in values(detector.next(STALE, "position.x is NaN"))["dropped"]
    assert not detector.verdicts()


def test_a_publisher_of_another_type_is_named(dds, detector):
    from std_msgs.msg import String

    dds.node.create_publisher(String, "/odom", 1)
    assert "std_msgs/msg/String" in detector.next(STALE, "is published as").message


def test_two_vehicles_stay_apart_and_take_their_parameter_files(dds):
    diagnostics = dds.listen("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
    text = (ROOT / "config/simulator.yaml").read_text()
    (dds.folder / "uav2.yaml").write_text(text.replace("fault: none", "fault: major"))
    first, second = dds.statuses("/uav1"), dds.statuses("/uav2")
    for name, file in (("uav1", ROOT / "config/simulator.yaml"), ("uav2", "uav2.yaml")):
        dds.start(
            "detector", "-r", f"__ns:=/{name}", "--params-file", ROOT / "config/detector.yaml"
        )
        dds.start("simulator", "-r", f"__ns:=/{name}", "--params-file", file, speed=3)
    assert values(second.next(ERROR))["suspect_channels"].startswith("/uav2/")
    first.next(OK)
    assert ERROR not in {status.level[0] for status in first.all}
    names = {array.status[0].name for array in diagnostics}
    assert names == {"okpca: /uav1/detector", "okpca: /uav2/detector"}


@pytest.mark.parametrize("rule", ["odom:=/vio", "/odom:=/vio"])
def test_ordinary_remapping_applies(dds, rule):
    statuses = dds.statuses("/uav")
    dds.start("detector", "-r", "__ns:=/uav", "-r", rule)
    assert statuses.next(STALE).message == "no data on /vio; no data on /uav/setpoint"


def test_a_bad_model_set_in_flight_is_refused_and_a_good_one_taken(dds, detector):
    dds.start("simulator", speed=3, motor_efficiency=[0.9, 1.0, 1.0, 1.0])
    (dds.folder / "cut.npz").write_bytes(MODEL.read_bytes()[:5000])
    refusals = {"cut.npz": "cut short", "gone.npz": "cannot open"}
    for name, cause in (refusals | {str(ROOT / "test/models/v1_window.npz"): "columns"}).items():
        result = dds.set("/detector", model=name)
        assert (result.successful, cause in result.reason) == (False, True)
    detector.all.clear()
    detector.next(OK)
    assert dds.set("/detector", model=str(MOTOR_MODEL)).successful
    assert detector.next(ERROR).message.startswith("fault: motor 1 ")


def test_rebaseline_accepts_a_payload_and_hides_no_later_fault(dds):
    statuses = dds.statuses()
    dds.start("detector", model=MOTOR_MODEL)
    statuses.next(STALE)
    dds.start("simulator", speed=5, fault="payload", fault_at=12)
    statuses.next(ERROR)
    assert dds.call("/detector/rebaseline", Trigger).success
    statuses.next(OK)
    statuses.all.clear()
    dds.until(lambda: len(statuses.verdicts()) > 200)
    assert ERROR not in {status.level[0] for status in statuses.all}
    assert dds.set("/simulator", motor_efficiency=[1.0, 1.0, 0.9, 1.0]).successful
    statuses.next(ERROR, "fault: motor 3 ")


def test_a_bad_model_at_the_start_gets_one_line(dds):
    process = dds.start("detector", model=ROOT / "LICENSE")
    assert process.wait(90) == 2
    assert process.log.splitlines() == [
        f"error: {ROOT / 'LICENSE'} is not an okpca model: give a file made by okpca train"
    ]


@pytest.mark.parametrize("trouble", ["empty cache", "no writable cache", "broken numba"])
def test_the_scores_do_not_depend_on_numbas_state(dds, model, bags, trouble):
    (dds.folder / "broken").mkdir()
    (dds.folder / "broken/numba.py").write_text("raise AttributeError('built for another NumPy')")
    environment = {
        "empty cache": {"NUMBA_CACHE_DIR": str(dds.folder / "cache")},
        "no writable cache": {"NUMBA_CACHE_DIR": "/dev/null/cache"},
        "broken numba": {
            "PYTHONPATH": f"{dds.folder / 'broken'}:{ROOT}",
            "NUMBA_CACHE_DIR": str(dds.folder / "cache"),
        },
    }[trouble]
    statuses, process = dds.statuses(), dds.start("detector", env=environment)
    statuses.next(STALE)
    rows = inputs(bags / "major")
    dds.advertise(rows)
    dds.play(rows)
    statuses.next(STALE, "no data on /odom")
    assert_as_offline(statuses, model, bags / "major")
    assert process.log.count("numba cannot be used") == (trouble == "broken numba")


def test_it_keeps_to_one_thread_whatever_the_environment_says(dds):
    statuses, counts = dds.statuses(), []
    for threads in ("1", "8"):
        statuses.all.clear()
        process = dds.start("detector", env={"OPENBLAS_NUM_THREADS": threads})
        statuses.next(STALE, "no data")
        counts.append(psutil.Process(process.pid).num_threads())
        process.end()
        statuses.next(STALE, "has stopped")
    assert counts[0] == counts[1]


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM], [signal.SIGINT] * 2])
def test_every_node_ends_cleanly(dds, signals):
    statuses = dds.statuses()
    processes = [dds.start(name) for name in ("detector", "recorder", "simulator")]
    statuses.next(OK)
    dds.until(lambda: "recording" in processes[1].log)
    assert [process.end(*signals) for process in processes] == [0, 0, 0]
    assert not any("Traceback" in process.log for process in processes)
    assert "closed okpca_recording" in processes[1].log
    assert read_raw(dds.folder / "okpca_recording")[-1][0] == "/trajectory"


def test_the_markers_show_the_state_in_the_odometrys_frame(dds, detector, bags):
    pictures = dds.listen("/markers", "visualization_msgs/msg/MarkerArray")
    rows = patched(inputs(bags / "major", 15, 24), 16, b"enu")
    dds.advertise(rows)
    dds.play(rows, speed=3)
    dds.until(lambda: pictures[-1].markers[-1].text.endswith("FAULT before this"))
    looks = {p.markers[-1].text.split()[0].strip(","): p.markers for p in pictures}
    colours = {str(looks[state][-1].color) for state in ("OK", "FAULT", "STALE")}
    assert len(colours) == 3
    assert {marker.ns for marker in looks["FAULT"]} >= {"rotors", "trail", "setpoint", "label"}
    assert {marker.header.frame_id for marker in looks["FAULT"]} == {"enu"}
    trail = next(marker for marker in looks["FAULT"] if marker.ns == "trail")
    assert len(trail.points) == len(trail.colors)
    assert trail.colors[0] != trail.colors[-1]
