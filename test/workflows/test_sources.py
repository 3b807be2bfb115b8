"""One model for a vehicle, whatever the source."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import okpca_ros
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.translating.carrying import Trained
from okpca_ros.recordings.translating.inputs import translated
from okpca_ros.recordings.translating.origins import Origin, other_origin
from okpca_ros.workflows.sources import model_for_source
from test.recordings.choosing import hops
from test.recordings.choosing.hops import Memory, plan_for, roles_of
from test.recordings.rewriting import write_ros2
from test.recordings.vehicle import FAULT_AT, flown, ros_rows, write_log, write_telemetry
from test.support import judge

WRITERS = {"bin": write_log, "tlog": write_telemetry}
LINK = {"HEARTBEAT": "mavlink/HEARTBEAT"}


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    return {
        kind: [write(folder / f"{seed}.{kind}", flown(seed)) for seed in range(3)]
        for kind, write in WRITERS.items()
    }


@pytest.fixture(scope="module")
def models(flights, tmp_path_factory):
    path, found = tmp_path_factory.mktemp("models") / "model.npz", {}
    for kind, paths in flights.items():
        okpca_ros.train(paths, landmarks=32).save(path)
        found[kind] = okpca_ros.load(path)
    return found


def assert_found(result, part):
    (alarm,) = result.alarms
    assert (alarm["part"], FAULT_AT < alarm["start"] < FAULT_AT + 6) == (part, True)


# Motor 3 is on output 1. Only a log's parameters tell that, and the model remembers it.
@pytest.mark.parametrize(("own", "other", "part"), [("bin", "tlog", 3), ("tlog", "bin", 1)])
def test_logs_and_telemetry_judge_each_other(models, tmp_path, own, other, part):
    write, path = WRITERS[other], tmp_path / f"flight.{other}"
    healthy = okpca_ros.score(models[own], write(path, flown(5)))
    assert (healthy.state, 35 < healthy.scored_seconds < 44) == ("ok", True)
    (note,) = healthy.warnings
    assert "this model" in note and "control" in note and "motor" not in note
    assert_found(okpca_ros.score(models[own], write(path, flown(5, motor_3=0.08))), f"motor {part}")


@pytest.mark.parametrize("stack", ["/mavros", "/ap"])
def test_a_model_of_logs_judges_ros_topics_and_says_what_it_cannot(models, tmp_path, stack):
    healthy = okpca_ros.score(models["bin"], write_ros2(tmp_path / "a", ros_rows(flown(5), stack)))
    assert (healthy.state, healthy.parts["motor 1"]) == ("ok", "unwatched")
    assert 35 < healthy.scored_seconds < 44
    (note,) = healthy.warnings
    assert "does not watch motor 1, motor 2, motor 3, motor 4, vibration" in note
    faulty = write_ros2(tmp_path / "b", ros_rows(flown(5, acc_z=2.0), stack))
    assert_found(okpca_ros.score(models["bin"], faulty), "accelerometer")


def test_two_vehicles_in_one_bag_are_not_mixed(models, tmp_path):
    rows = [(f"/uav{n}{row[0]}", *row[1:]) for row in ros_rows(flown(5), "/ap") for n in (1, 2)]
    with pytest.raises(ValueError, match=r"several vehicles \(/uav1, /uav2\)"):
        okpca_ros.score(models["bin"], write_ros2(tmp_path / "bag", rows))


@pytest.mark.parametrize("without", ["", "VIBRATION", "RAW_IMU", "GLOBAL_POSITION_INT"])
def test_a_link_that_has_listed_nothing_gives_the_scores_of_its_log(models, tmp_path, without):
    path = write_telemetry(tmp_path / "a.tlog", flown(5, motor_3=0.08), without)
    live = model_for_source(models["bin"], LINK, lambda _: ())
    with open_recording(path) as log:
        wanted = {s.topic: s.paths for s in live.inputs.sources if s.topic in log.types}
        _, verdicts = judge(live, *log.read(wanted))
    offline = okpca_ros.score(models["bin"], path).verdicts
    assert len(verdicts) > 300
    np.testing.assert_array_equal(verdicts.stamps, offline.stamps)
    np.testing.assert_allclose(verdicts.scores, offline.scores, rtol=1e-9)


def test_a_bias_is_not_carried_over_nor_an_imu_that_a_link_does_not_send(models, tmp_path):
    assert "gyro bias x" in roles_of(models["bin"].inputs)
    roles = roles_of(model_for_source(models["bin"], LINK, lambda _: ()).inputs)
    assert "gyro bias x" not in roles and roles["gyro x"] == "RAW_IMU:xgyro"
    logs = [write_log(tmp_path / f"{seed}.bin", flown(seed), lane=1) for seed in range(2)]
    on_lane_1 = okpca_ros.train(logs, landmarks=32)
    roles = roles_of(model_for_source(on_lane_1, LINK, lambda _: ()).inputs)
    assert "motor 1" in roles and not {"gyro x", "second gyro x", "vibration x"} & set(roles)
    with open_recording(logs[0]) as log:
        inputs = model_for_source(models["tlog"], log.types, log.fields).inputs
    assert roles_of(inputs)["gyro x"] == "IMU_0:GyrX"


def test_training_mixes_sources(flights, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        model = okpca_ros.train([flights["bin"][0], *flights["tlog"][1:]], landmarks=32)
    assert model.provenance["seconds"] > 110 and model.inputs.lead.topic == "IMU"
    assert "skipped" not in caplog.text
    faulty = write_log(tmp_path / "a.bin", flown(5, motor_3=0.08))
    assert_found(okpca_ros.score(model, faulty), "motor 3")


def px4_inputs(pwm):
    log, columns = hops.ulog(hops.hop()), hops.hop()
    topics = {t: (log.types[t], dict(table.columns)) for t, table in log.tables.items()}
    shake = {"accel_vibration_metric": 1 + columns["acc_x"] ** 2}
    topics["vehicle_imu_status"] = "px4_msgs/msg/VehicleImuStatus", shake
    if pwm:
        pulses = {f"output[{i}]": 1000 + 1000 * columns[name] for i, name in enumerate(hops.MOTORS)}
        topics["actuator_outputs"] = "px4_msgs/msg/ActuatorOutputs", pulses
        del topics["actuator_motors"]
    return plan_for(Memory(topics, "PX4 ULog")).inputs


@pytest.mark.parametrize("pwm", [False, True])
def test_px4s_motors_carry_over_only_as_pwm(pwm):
    trained, bag = Trained(px4_inputs(pwm), {}), Memory(hops.mavros(hops.hop()))
    link = roles_of(translated(trained, Origin.MAVLINK, LINK, lambda _: ()))
    assert link.get("motor 2") == ("SERVO_OUTPUT_RAW:servo2_raw" if pwm else None)
    assert (link["gyro x"], link["vibration x"]) == ("HIGHRES_IMU:xgyro", "VIBRATION:vibration_z")
    topics = roles_of(translated(trained, Origin.MAVROS, bag.types, bag.fields))
    assert topics.get("motor 2") == ("/mavros/rc/out:channels[1]" if pwm else None)


def test_its_own_source_comes_first_and_another_autopilot_is_none(models):
    px4, columns = px4_inputs(False), hops.hop()
    dds, mavros = (Memory(stack(columns)).types for stack in (hops.px4, hops.mavros))
    assert (other_origin(px4, mavros), other_origin(px4, mavros | dds)) == (Origin.MAVROS, None)
    assert hops.covers_the_flight(hops.open_times(px4, Memory(hops.px4(columns))))
    assert other_origin(px4, Memory(hops.ardupilot_dds(columns)).types) is None
    assert other_origin(models["bin"].inputs, dds) is None


def test_a_slow_model_keeps_its_step(models):
    lead, *others = models["bin"].inputs.sources
    slow = replace(models["bin"].inputs, sources=(replace(lead, rate=1.0), *others))
    assert translated(Trained(slow, {}), Origin.MAVLINK, LINK, lambda _: ()).step == 10**9
