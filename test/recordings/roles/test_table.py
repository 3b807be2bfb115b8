"""One made-up flight, as each autopilot would report it, gives the same roles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from okpca_ros.recordings.roles.recognition import recognise
from okpca_ros.recordings.roles.table import TABLE
from okpca_ros.signals.presets import PRESETS
from okpca_ros.signals.roles import UNITS, quantity_of
from test.recordings.choosing.hops import MOTORS, Memory, by_role, hop, plan_for, roles_of

FLIGHT = hop()
TIME, YAW = FLIGHT["time"], FLIGHT["yaw"]
FRD = np.array([1, -1, -1])
G = 9.80665


def vector(name):
    return np.column_stack([FLIGHT[f"{name}_{axis}"] for axis in "xyz"])


def named(names, table):
    return dict(zip(names.split(), table.T, strict=True))


def axes(path, table):
    return {f"{path}{axis}": column for axis, column in zip("xyzw", table.T)}


def items(path, table):
    return {f"{path}[{index}]": column for index, column in enumerate(table.T)}


# All in the axes of ROS.
GYRO, FORCE, VELOCITY = vector("gyro"), vector("acc"), vector("vel")
TILT = np.column_stack([0.2 * np.sin(TIME), 0.1 + 0.1 * np.cos(TIME / 2)])
DESIRED, BIAS, SHAKE = 1.2 * TILT, 0.01 + GYRO / 50, np.arange(1, 4) + np.abs(GYRO)
COMMANDS = np.column_stack([FLIGHT[name] for name in MOTORS])
VOLTS, AMPS = 16 - TIME / 60, FLIGHT["current"]
ATTITUDE, WISH = (Rotation.from_euler("ZYX", np.c_[YAW, t[:, ::-1]]) for t in (TILT, DESIRED))
LEVEL = Rotation.from_euler("z", -YAW[:, None]).apply(VELOCITY)
TRUTH = (
    axes("gyro ", GYRO) | axes("rate ", GYRO) | axes("accelerometer ", FORCE)
    | axes("second gyro ", GYRO) | axes("second accelerometer ", FORCE)
    | axes("velocity ", LEVEL) | axes("gravity ", ATTITUDE.inv().apply([0, 0, -1]))
    | axes("desired rate ", GYRO) | axes("gyro bias ", BIAS) | axes("vibration ", SHAKE)
    | {"desired roll": DESIRED[:, 0], "desired pitch": DESIRED[:, 1]}
    | {"voltage": VOLTS, "current": AMPS}
    | {f"motor {n + 1}": column for n, column in enumerate(COMMANDS.T)}
    | {f"motor {n + 1} speed": 9000 * column for n, column in enumerate(COMMANDS.T)}
)  # fmt: skip
PULSES = 1000 + 1000 * COMMANDS


def dataflash():
    imu = named("GyrX GyrY GyrZ AccX AccY AccZ", np.c_[GYRO * FRD, FORCE * FRD])
    tilts = np.degrees(np.c_[TILT * FRD[:2], DESIRED * FRD[:2]])
    state = np.c_[VELOCITY * FRD, np.degrees(np.c_[-YAW, BIAS * FRD])]
    topics = {
        "IMU": imu,
        "IMU_1": imu,
        "ATT": named("Roll Pitch DesRoll DesPitch", tilts),
        "XKF1": named("VN VE VD Yaw GX GY GZ", state),
        "RATE": named("R P Y RDes PDes YDes", np.degrees(np.c_[GYRO * FRD, GYRO * FRD])),
        "RCOU": named("C9 C10 C11 C12", PULSES),
        "VIBE": named("VibeX VibeY VibeZ", SHAKE),
        "BAT": {"Volt": VOLTS, "Curr": AMPS},
    } | {f"ESC_{8 + n}": {"RPM": 9000 * column} for n, column in enumerate(COMMANDS.T)}
    return {name: (f"ardupilot/{name.split('_')[0]}", c) for name, c in topics.items()}


def telemetry():
    imu = axes("", 1000 * GYRO * FRD), axes("", 1000 * FORCE * FRD / G)
    raw = {f"{a}{kind}": v for kind, part in zip(("gyro", "acc"), imu) for a, v in part.items()}
    attitude = np.c_[TILT * FRD[:2], GYRO * FRD]
    topics = {
        "RAW_IMU": raw,
        "SCALED_IMU2": raw,
        "ATTITUDE": named("roll pitch rollspeed pitchspeed yawspeed", attitude),
        "GLOBAL_POSITION_INT": axes("v", 100 * VELOCITY * FRD) | {"hdg": -100 * np.degrees(YAW)},
        "NAV_CONTROLLER_OUTPUT": named("nav_roll nav_pitch", np.degrees(DESIRED * FRD[:2])),
        "SERVO_OUTPUT_RAW": {f"servo{n + 1}_raw": v for n, v in enumerate(PULSES.T)},
        "ESC_TELEMETRY_1_TO_4": items("rpm", 9000 * COMMANDS),
        "VIBRATION": axes("vibration_", SHAKE),
        "AHRS": axes("omegaI", -BIAS * FRD),
        "SYS_STATUS": {"voltage_battery": 1000 * VOLTS, "current_battery": 100 * AMPS},
    }
    return {name: (f"mavlink/{name}", columns) for name, columns in topics.items()}


def px4():
    def quaternion(rotation):
        return rotation.as_quat()[:, [3, 0, 1, 2]] * [1, *FRD]

    local = axes("", vector("pos") * FRD) | axes("v", VELOCITY * FRD) | {"heading": -YAW}
    local |= {f"{part}_reset_counter": 0 for part in ("xy", "z", "vxy", "vz")}
    sensors = items("gyro_rad", GYRO * FRD) | items("accelerometer_m_s2", FORCE * FRD)
    topics = {
        "sensor_combined": sensors,
        "vehicle_local_position": local,
        "vehicle_attitude": items("q", quaternion(ATTITUDE)),
        "vehicle_attitude_setpoint": items("q_d", quaternion(WISH)),
        "vehicle_angular_velocity": items("xyz", GYRO * FRD),
        "vehicle_rates_setpoint": named("roll pitch yaw", GYRO * FRD),
        "actuator_motors": items("control", np.where(COMMANDS, COMMANDS, np.nan)),
        "esc_status": {f"esc[{n}].esc_rpm": 9000 * v for n, v in enumerate(COMMANDS.T)},
        "estimator_sensor_bias": items("gyro_bias", BIAS * FRD),
        "battery_status": {"voltage_v": VOLTS, "current_a": AMPS},
    }
    return {
        f"/fmu/out/{name}": (f"px4_msgs/msg/{name.title().replace('_', '')}", columns)
        for name, columns in topics.items()
    }


def mavros():
    """With no position, so that the tilt must come from the IMU."""
    imu = axes("angular_velocity.", GYRO) | axes("linear_acceleration.", FORCE)
    shake = axes("vibration.", SHAKE[:, [1, 0, 2]] * [1, 1, -1])
    wish = axes("orientation.", WISH.as_quat())
    return {
        "/mavros/imu/data": ("sensor_msgs/msg/Imu", imu | axes("orientation.", ATTITUDE.as_quat())),
        "/mavros/rc/out": ("mavros_msgs/msg/RCOut", items("channels", PULSES)),
        "/mavros/setpoint_raw/target_attitude": ("mavros_msgs/msg/AttitudeTarget", wish),
        "/mavros/vibration/raw/vibration": ("mavros_msgs/msg/Vibration", shake),
        "/mavros/battery": ("sensor_msgs/msg/BatteryState", {"voltage": VOLTS, "current": -AMPS}),
    }


def ardupilot_dds():
    imu = axes("angular_velocity.", GYRO * FRD) | axes("linear_acceleration.", FORCE * FRD)
    place = VELOCITY.cumsum(axis=0) * TIME[1]
    pose = axes("pose.position.", place) | axes("pose.orientation.", ATTITUDE.as_quat())
    twist = axes("twist.angular.", GYRO) | axes("twist.linear.", VELOCITY)
    return {
        "/ap/imu/experimental/data": ("sensor_msgs/msg/Imu", imu),
        "/ap/pose/filtered": ("geometry_msgs/msg/PoseStamped", pose),
        "/ap/twist/filtered": ("geometry_msgs/msg/TwistStamped", twist),
        "/ap/battery": ("sensor_msgs/msg/BatteryState", {"voltage": VOLTS, "current": AMPS}),
    }


def crazyflie():
    columns = {f"motor.m{n + 1}": 65535 * v for n, v in enumerate(COMMANDS.T)}
    columns |= {f"pwm.m{n + 1}_pwm": 70000 * v for n, v in enumerate(COMMANDS.T)}
    columns |= named("controller.r_roll controller.r_pitch controller.r_yaw", GYRO * [1, -1, 1])
    columns |= named("controller.roll controller.pitch", np.degrees(DESIRED * [1, -1]))
    columns |= axes("acc.", FORCE / G) | {"pm.vbatMV": 1000 * VOLTS}
    return {"": ("", columns)}


@pytest.mark.parametrize(
    ("sent", "count"),
    [
        (dataflash, 42),
        (telemetry, 39),
        (px4, 33),
        (mavros, 20),
        (ardupilot_dds, 17),
        (crazyflie, 13),
    ],
)
def test_each_source_gives_the_same_unit_frame_and_sign(sent, count):
    recording = Memory(sent())
    inputs = plan_for(recording, when="always").inputs
    found = by_role(inputs, recording)
    assert (len(found), len(inputs.roles)) == (count, len(inputs.channels))
    for role, values in found.items():
        true = TRUTH[role][500:2500]
        ours = values[100:500]
        assert np.abs(ours - true.reshape(-1, 5).mean(axis=1)).mean() < 0.3 * true.std(), role


@pytest.mark.parametrize("sent", [px4, mavros, dataflash])
def test_the_printed_channels_give_the_same_roles(sent):
    recording = Memory(sent())
    plan = plan_for(recording, when="always")
    again = plan_for(recording, when="always", channels=tuple(plan.reasons.channels))
    assert roles_of(again.inputs) == roles_of(plan.inputs)


def test_named_channels_alone_get_roles_and_the_papers_method_none():
    recording, named = Memory(dataflash()), ("IMU_1:Gyr?", "ATT:Roll")
    found = roles_of(plan_for(recording, channels=named).inputs)
    assert found == {f"gyro {a}": f"IMU_1:Gyr{a.upper()}" for a in "xyz"} | {"roll": "ATT:Roll"}
    assert not plan_for(recording, channels=named[:1], method="paper").inputs.roles


@pytest.mark.parametrize(("throttle", "degrees"), [("ThrIn", 0.01), ("ThI", 1)])
def test_names_alone_tell_the_unit_of_old_firmware(throttle, degrees):
    fields = {"RATE": ["R"], "CTUN": [throttle]}
    (found,) = recognise(
        {name: f"ardupilot/{name}" for name in fields}, lambda t: fields.get(t, ())
    )
    assert (found.role, found.scale) == ("rate x", pytest.approx(np.radians(degrees)))


def test_every_row_gives_known_roles():
    for row in TABLE:
        fields = (*row.fields.replace("#", "1").split(), *PRESETS[row.preset].paths)
        types = {"a": row.msgtypes.split(" ")[0], "a_1": row.msgtypes.split(" ")[0]}
        roles = {each.role for each in recognise(types, lambda _, fields=fields: fields)}
        assert all(quantity_of(role) in UNITS or role.startswith("output") for role in roles)
        assert roles or row.topic or row.beside, row
