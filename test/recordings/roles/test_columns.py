"""A flat log's names suggest the role, its data gives the unit, and the user has the last word."""

import argparse

import numpy as np
import pytest

from okpca_ros.cli.options import add_settings
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.roles.columns import suggest
from test.recordings.choosing.hops import MOTORS, by_role, flat, hop, plan_for, roles_of

FLIGHT = hop()


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("gyro y", "gyroADC[1] GyrY gq wy ygyro field.angular_velocity.y imu_gyro_y gyro_y_dps"),
        ("gyro x", "/fmu/out/sensor_combined/gyro_rad.0 gyro_rad[0] angular_x p"),
        ("rate z", "/odom/twist/twist/angular/z yawspeed yaw_rate"),
        ("accelerometer z", "accSmooth[2] accelerometer_m_s2[2] az /imu/linear_acceleration/z"),
        ("velocity z", "vz v_z VD z_dot field.twist.twist.linear.z vel_z_mps"),
        ("roll", "phi att_roll Roll(deg)"),
        ("desired pitch", "DesPitch pitch_sp"),
        ("desired rate x", "roll_rate_sp"),
        ("output 2", "motor_2 servo2_raw pwm.m2_pwm rotor2"),
        ("motor 3 speed", "esc3_rpm"),
        ("thrust", "throttle ThrOut"),
        ("voltage", "vbatLatest battery_voltage"),
        ("current", "amperageLatest Curr"),
        (None, "gimbal_pitch delta_roll rcCommand[3] gyro_bias_x wind_speed esc1_temp vel_sp_x"),
    ],
)
def test_what_names_suggest(role, names):
    found = {name: next((g[0].role for g in suggest([name])), None) for name in names.split()}
    assert found == dict.fromkeys(names.split(), role)


@pytest.mark.parametrize(
    ("turn", "weight", "stopped", "full", "down"),
    [(1, 1, 0, 100, 1), (57.2958, 1000, 1000, 1000, -1), (57.2958, 2048, 0, 65535, 1)],
)
def test_the_data_gives_the_unit(turn, weight, stopped, full, down):
    columns = {}
    for n, (axis, sign) in enumerate(zip("xyz", (1, down, down), strict=True)):
        columns[f"gyroADC[{n}]"] = sign * turn * FLIGHT[f"gyro_{axis}"]
        columns[f"accSmooth[{n}]"] = sign * weight * FLIGHT[f"acc_{axis}"] / 9.81
    columns |= {f"motor[{n}]": stopped + full * FLIGHT[name] for n, name in enumerate(MOTORS)}
    found, true = (by_role(plan_for(log).inputs, log) for log in (flat(columns), flat(FLIGHT)))
    assert len(found) == 10
    for role, values in found.items():
        np.testing.assert_allclose(values, true[role], rtol=0.01, atol=1e-6, err_msg=role)


def test_an_acceleration_without_gravity_is_no_accelerometer():
    found = roles_of(plan_for(flat(FLIGHT | {"acc_z": FLIGHT["acc_z"] - 9.81})).inputs)
    assert found["acceleration z"] == "acc_z" and "accelerometer x" not in found


def test_a_second_imu_is_taken_and_a_copy_is_not():
    second = {f"gyro2_{axis}": hop(1)[f"gyro_{axis}"] for axis in "xyz"}
    plan = plan_for(flat(FLIGHT | second | {"amps": FLIGHT["current"] + FLIGHT["gyro_x"]}))
    assert roles_of(plan.inputs)["second gyro z"] == "gyro2_z"
    assert plan.reasons.left_out["amps"] == "a copy of current"


@pytest.mark.parametrize("channels", [(), ("acc_*",)])
def test_given_roles_win_and_take_their_channels_in(channels):
    columns = {f"esc_{letter}": 1000 + 1000 * FLIGHT[m] for letter, m in zip("abcd", MOTORS)}
    log = flat(FLIGHT | columns | {"wind": 500 * FLIGHT["gyro_y"]})
    roles = [f"Motor{n}=esc_{letter}" for n, letter in enumerate("abcd", 1)]
    inputs = plan_for(log, roles=(*roles, "gyro_x = wind*2e-3"), channels=channels).inputs
    found, true = by_role(inputs, log), by_role(plan_for(flat(FLIGHT)).inputs, log)
    assert roles_of(inputs)["motor 2"] == "esc_b"
    assert not {"gyro_x", "motor_2"} & set(inputs.channels)
    np.testing.assert_allclose(found["motor 2"], true["motor 2"], atol=1e-9)
    np.testing.assert_allclose(found["gyro x"], true["gyro y"], atol=1e-9)


def test_a_guess_can_be_undone_or_changed_and_the_rest_stays():
    changed = ("none=current", "motor 1=motor_2", "motor 2=motor_1")
    inputs = plan_for(flat(FLIGHT), roles=changed).inputs
    found = roles_of(inputs)
    assert "current" in inputs.channels and "current" not in found
    assert [found[f"motor {n}"][-1] for n in range(1, 5)] == list("2134")


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ("giro x=gyro_x", "no role is called 'giro x': try gyro x"),
        ("motor 0=motor_1", "try motor 1"),
        ("gyro *=gyro_x", "no role is called"),
        ("gyro x=gyro_xx", "try gyro_x"),
        ("gyro x=gyro_*", "is 3 numbers"),
        ("gyro x", "ROLE=CHANNEL"),
        ("gyro x=gyro_x*0", "other than 0"),
        ("gyro x=gyro_x;gyro y=gyro_x", "two roles"),
    ],
)
def test_a_wrong_role_gets_one_line(roles, words):
    with pytest.raises(RecordingError, match=words):
        plan_for(flat(FLIGHT), roles=tuple(roles.split(";")))


def test_the_flag_may_be_repeated():
    parser = argparse.ArgumentParser()
    add_settings(parser, TrainingSettings)
    assert parser.parse_args(["--role", "a=b", "--role", "c=d"]).roles == ["a=b", "c=d"]
