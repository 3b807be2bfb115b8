"""Against what each stack sends when nobody has set it up."""

from dataclasses import asdict

import numpy as np
import pytest

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.choosing import vehicles
from okpca_ros.workflows.config_file import read_config
from test.recordings.choosing import hops
from test.recordings.choosing.hops import Memory, covers_the_flight, hop, open_times, plan_for

ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
ODOM = "/mavros/local_position/odom"
STACKS = {
    "px4": (hops.px4, ["/fmu/out/vehicle_odometry", "/fmu/out/sensor_combined"]),
    "mavros": (hops.mavros, ["/mavros/local_position/odom", "/mavros/imu/data", "/mavros/rc/out"]),
    "crazyflie": (lambda columns: {"/cf231/pose": (POSE, hops.pose(columns))}, ["/cf231/pose"]),
    "": (
        hops.ardupilot_dds,
        ["/ap/imu/experimental/data", "/ap/twist/filtered", "/ap/pose/filtered"],
    ),
}


@pytest.mark.parametrize("config", STACKS)
@pytest.mark.parametrize("shipped", [False, True], ids=["no options", "its settings"])
def test_topics_and_gate(config, shipped):
    sent, topics = STACKS[config]
    settings = asdict(read_config(config)) if shipped and config else {}
    inputs = plan_for(Memory(sent(hop(0))), **settings).inputs
    assert [source.topic for source in inputs.sources] == topics
    assert covers_the_flight(open_times(inputs, Memory(sent(hop(1)))))


@pytest.mark.parametrize("in_world", [False, True])
def test_velocity_is_the_same_in_whichever_frame_the_odometry_gives_it(in_world):
    columns = hop()
    plan = plan_for(Memory({"/odom": hops.odometry(columns, in_world)}), when="always")
    (bins,) = plan.surveyed
    forward = ((columns["vel_x"] + 1j * columns["vel_y"]) * np.exp(-1j * columns["yaw"])).real
    expected = np.interp(bins.index / 10 - 0.95, columns["time"], forward)
    np.testing.assert_allclose(bins.levels[100:480, 0], expected[100:480], atol=0.05)


def test_a_ulogs_model_reads_stock_px4_under_its_own_names():
    plan = plan_for(hops.ulog(hop(0)))
    stock = hops.px4(hop(1), "/px4_1/fmu/out/")
    stock = Memory({name.replace("odometry", "odometry_v1"): stock[name] for name in stock})
    assert not plan.fallbacks
    assert covers_the_flight(open_times(plan.inputs, stock))


def test_the_imu_can_do_without_a_bare_pose():
    plan = plan_for(Memory(hops.ardupilot_dds(hop(0))))
    alone = Memory({"/ap/imu/experimental/data": hops.imu(hop(1))})
    assert set(range(10, 48)) <= set(open_times(plan.inputs, alone).round())


@pytest.mark.parametrize(
    ("settings", "optional"),
    [
        ({}, {"/mavros/imu/data", "/mavros/rc/out"}),
        ({"channels": (ODOM, "/mavros/imu/data")}, {"/mavros/rc/out"}),
        (
            {"channels": (ODOM, "/mavros/imu/data"), "missing": "skip"},
            {"/mavros/imu/data", "/mavros/rc/out"},
        ),
    ],
)
def test_only_the_lead_and_what_is_named_are_needed(settings, optional):
    sources = plan_for(Memory(hops.mavros(hop())), **settings).inputs.sources
    assert all(source.tolerant for source in sources)
    assert {source.topic for source in sources if source.optional} == optional


def test_a_topic_that_one_recording_lacks_is_kept():
    lacking = {t: sent for t, sent in hops.mavros(hop(1)).items() if not t.endswith("rc/out")}
    assert "motor 4" in hops.roles_of(plan_for(Memory(hops.mavros(hop())), Memory(lacking)).inputs)


def under(namespace, topics):
    return {topic.replace("/mavros", namespace): sent for topic, sent in topics.items()}


@pytest.mark.parametrize(
    "homes", [("/mavros/uas_1", "/mavros/uas_2"), ("/uas1", "/uas2"), ("/a/mavros", "/b/mavros")]
)
def test_all_cues_come_from_the_vehicle_that_is_named(homes):
    topics = {}
    for home, columns in zip(homes, (hop(0, cut_at=20), hop(1)), strict=True):
        state = {"/mavros/state": ("mavros_msgs/msg/State", {"armed": columns["armed"]})}
        topics |= under(home, hops.mavros(columns) | state)
    recording = Memory(topics)
    with pytest.raises(RecordingError, match=f"{homes[0]}/local.*{homes[1]}/local"):
        plan_for(recording)
    inputs = plan_for(recording, channels=(f"{homes[1]}/local_position/odom",)).inputs
    assert len(inputs.sources) == 3
    assert all(source.topic.startswith(homes[1]) for source in inputs.sources)
    assert covers_the_flight(open_times(inputs, recording))


@pytest.mark.parametrize("home", ["/uas1", "/mavros/uas_1"])
def test_mavros_in_any_namespace_is_one_vehicle_with_its_imu_and_motors(home):
    types = Memory(under(home, hops.mavros(hop()))).types
    assert vehicles.namespaces(types) == [home]
    recorded = vehicles.worth_recording(vehicles.of_vehicle(types, home))
    assert {f"{home}/imu/data", f"{home}/rc/out", f"{home}/extended_state"} < set(recorded)


def test_all_that_has_a_role_is_recorded_and_no_command():
    wanted = {
        "/fmu/out/estimator_status": "px4_msgs/msg/EstimatorStatus",
        "/fmu/out/vehicle_rates_setpoint": "px4_msgs/msg/VehicleRatesSetpoint",
        "/mavros/vibration/raw/vibration": "mavros_msgs/msg/Vibration",
        "/mavros/setpoint_raw/target_attitude": "mavros_msgs/msg/AttitudeTarget",
        "/fmu/out/vehicle_control_mode": "px4_msgs/msg/VehicleControlMode",
        "/mavros/estimator_status": "mavros_msgs/msg/EstimatorStatus",
        "/imu0": "sensor_msgs/msg/Imu",
        "/imu1": "sensor_msgs/msg/Imu",
    }
    others = {
        "/fmu/in/vehicle_rates_setpoint": "px4_msgs/msg/VehicleRatesSetpoint",
        "/mavros/setpoint_raw/attitude": "mavros_msgs/msg/AttitudeTarget",
        "/camera/imu": "sensor_msgs/msg/Imu",
    }
    assert set(vehicles.worth_recording(others | wanted)) == set(wanted)


def test_px4s_nan_for_a_stopped_motor_is_judged():
    inputs = plan_for(hops.ulog(hop(0))).inputs
    times = open_times(inputs, hops.ulog(hop(1, cut_at=30)))
    assert "actuator_motors:control[3]" in inputs.channels
    assert 34 < times[-1] < 40


def test_a_topic_on_another_clock_is_left_out_and_not_the_flight():
    recording = Memory(hops.mavros(hop()))
    recording.tables["/mavros/imu/data"].stamps[:] += 10**15
    plan = plan_for(recording)
    assert "another clock" in plan.reasons.left_out["/mavros/imu/data"]
    assert covers_the_flight(open_times(plan.inputs, recording))


@pytest.mark.parametrize(("offset", "taken"), [(0.05, True), (40, False)])
def test_a_setpoint_is_taken_only_if_it_is_followed(offset, taken):
    columns = hop()
    wish = hops.pose(columns | {"pos_x": columns["pos_x"] + offset})
    plan = plan_for(Memory({"/odom": hops.odometry(columns), "/target": (POSE, wish)}))
    assert ("/target:error.x" in plan.inputs.channels) == taken


@pytest.mark.parametrize(
    ("topics", "expected"),
    [
        ("/odom", [""]),
        ("/a/odom /b/odom", ["/a", "/b"]),
        ("/odom /uav1/odom", ["", "/uav1"]),
        ("/odometry/filtered /wheels/odom", ["/odometry"]),
        ("/mavros/local_position/odom /mavros/global_position/local", [""]),
        ("/ap/v1/pose/filtered /ap/v2/pose/filtered", ["/ap/v1", "/ap/v2"]),
        ("/a/mavros/local_position/odom /b/mavros/local_position/odom", ["/a", "/b"]),
    ],
)
def test_vehicles_are_counted(topics, expected):
    assert vehicles.namespaces(dict.fromkeys(topics.split(), ODOMETRY)) == expected


def test_the_root_can_be_chosen_among_vehicles():
    types = dict.fromkeys(["/odom", "/uav1/odom", "/uav10/odom"], ODOMETRY)
    assert [list(vehicles.of_vehicle(types, n)) for n in ("/", "uav1")] == [
        ["/odom"],
        ["/uav1/odom"],
    ]
