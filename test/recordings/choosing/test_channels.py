import numpy as np
import pytest

from okpca_ros.recordings.choosing.vocabulary import Role, role_of
from okpca_ros.workflows.config_file import read_config
from test.recordings.choosing.hops import (
    MOTORS,
    by_role,
    covers_the_flight,
    flat,
    hop,
    open_times,
    plan_for,
    roles_of,
)

HEALTH = [f"{quantity}_{axis}" for quantity in ("vel", "gyro", "acc") for axis in "xyz"]
HEALTH += [*MOTORS, "current"]


def cluttered(seed=0):
    columns = hop(seed)
    time, half = columns["time"], columns["yaw"] / 2
    return columns | {
        "frame": np.arange(len(time)) % 256,
        "uptime": 1e6 * time + 7,
        "gear": 1.0 * (time % 20 > 10),
        "spare": np.zeros(len(time)),
        "patchy": np.where(time > 30, np.nan, columns["acc_x"] ** 2),
        "in_degrees": np.degrees(columns["gyro_x"]).round(3),
        **dict(zip(("e0", "e1", "e2", "e3"), (np.cos(half), *[half / 999] * 2, np.sin(half)))),
    }


def test_health_is_taken_and_the_rest_left_out_with_its_reason():
    plan = plan_for(flat(cluttered()))
    assert sorted(plan.inputs.channels) == sorted(HEALTH)
    expected = {
        "pos_x": "a place",
        "yaw": "a heading",
        "e3": "a heading",
        "frame": "a counter or stamp",
        "uptime": "a counter or stamp",
        "gear": "a flag",
        "spare": "constant",
        "patchy": "often NaN",
        "in_degrees": "a copy of gyro_x",
    }
    assert {name: plan.reasons.left_out[name] for name in expected} == expected


def test_the_data_alone_tells_the_same():
    columns = {name: values for name, values in cluttered().items() if name != "time"}
    names = {f"c{place}": name for place, name in enumerate(columns)}
    plan = plan_for(flat({code: columns[name] for code, name in names.items()}))
    assert sorted(names[code] for code in plan.inputs.channels) == sorted(HEALTH)


def test_an_accelerometer_called_x_y_z_is_no_place():
    noise = np.random.default_rng(0).normal(size=(3, 3000))
    plan = plan_for(flat(dict(zip("xyz", noise, strict=True)) | {"seq": np.arange(3000)}))
    assert (plan.inputs.channels, plan.advice) == (("x", "y", "z"), [])


def test_a_log_with_nothing_better_is_still_learnt_with_a_warning():
    plan = plan_for(flat(hop(), "pos_x", "pos_y"))
    assert plan.inputs.channels == ("pos_x", "pos_y")
    assert "use --channels" in plan.advice[0]


def test_a_log_that_lacks_a_column_is_judged_without_it():
    lacking = flat(hop(1), *HEALTH[:-1], "pos_z")
    plan = plan_for(flat(hop(0) | {"odd": hop(2)["gyro_x"]}), lacking)
    assert plan.reasons.left_out["odd"].startswith("not in")
    assert np.isnan(by_role(plan.inputs, lacking)["current"]).all()
    assert covers_the_flight(open_times(plan.inputs, lacking))


def test_a_waypoint_a_gimbal_and_a_battery_are_no_height_tilt_or_health():
    columns = hop()
    time, half = columns["time"], columns["yaw"] / 2
    legs = np.where(time > 8, np.ceil(time / 10), 0)
    odd = {"aim_long": 108 + legs, "aim_z": 5 * legs, "o_z": np.sin(half), "o_w": np.cos(half)}
    odd |= {"gimbal_pitch": 30 * np.sin(time), "pitch": -15 * legs, "gps_x": columns["pos_x"]}
    odd |= {"battery_level": 100 - time + columns["gyro_x"], "left": 90 - time + columns["gyro_y"]}
    odd |= {f"la_{axis}": columns[f"acc_{axis}"] for axis in "xyz"}
    plan = plan_for(flat(odd | columns, *odd, "pos_z", "current"))
    assert set(plan.inputs.channels) == {"la_x", "la_y", "la_z", "current"}
    assert roles_of(plan.inputs)["accelerometer x"] == "la_x"
    assert plan.inputs.sensed.channels[plan.inputs.airborne.height.column] == "pos_z"


def test_of_very_many_columns_those_with_roles_are_taken_with_a_warning():
    noise = np.random.default_rng(0).normal(size=(400, 3000))
    plan = plan_for(flat({f"c{n}": column for n, column in enumerate(noise)} | hop()))
    assert set(HEALTH) < set(plan.inputs.channels)
    (advice,) = plan.advice
    assert len(plan.inputs.channels) < 50
    assert int(advice.split()[0]) > 360 and "--role" in advice


def test_the_printed_choices_are_a_settings_file_that_gives_the_same(tmp_path):
    odd = {"odd: [raw] #1": hop(5)["gyro_x"], "no": hop(6)["gyro_x"], "1e3": hop(7)["gyro_x"]}
    recording = flat(cluttered() | odd)
    plan = plan_for(recording)
    (tmp_path / "mine.yaml").write_text("\n".join(plan.reasons.lines()))
    settings = read_config(str(tmp_path / "mine.yaml"))
    again = plan_for(
        recording, channels=settings.channels, when=settings.when, roles=settings.roles
    ).inputs
    assert set(odd) < set(again.channels)
    assert again.channels == plan.inputs.channels
    assert (again.when, set(again.roles)) == (plan.inputs.when, set(plan.inputs.roles))
    assert "gyro x=gyro_x" in settings.roles


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (Role.RATES, "gyroADC[0] GyrX angular_velocity.z rollspeed yaw_rate wx p"),
        (Role.VELOCITY, "/vehicle_local_position/vx twist.linear.z VN stateEstimate.vy"),
        (Role.MOTORS, "pwm.m1_pwm servo3_raw rc/out/channels.0 ThrOut eRPM[2]"),
        (Role.PLACE, "lat position_x stateEstimate.z rel_alt motor_position x(m)"),
        (Role.HEADING, "Yaw hdg orientation.w qx q[0]"),
        (Role.ERROR, "alt_error delta_roll yawErr"),
        (Role.WISH, "rcCommand[0] DesRoll pos_sp_x"),
        (Role.POWER, "pm.vbatMV /battery_status/voltage_v amperageLatest"),
        (Role.BOOKKEEPING, "header.seq angular_velocity_covariance0 battery_remaining nav_state"),
    ],
)
def test_what_names_say(role, names):
    assert {name: role_of(name) for name in names.split()} == dict.fromkeys(names.split(), role)
