"""One made-up ArduPilot quadrotor, as its DataFlash log, its telemetry and its ROS topics."""

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from okpca_ros.recordings.logs.mavlink.packets import as_log
from okpca_ros.recordings.messages.encoding import encode
from test.recordings.choosing import hops
from test.recordings.logs.dataflash import dataflash
from test.recordings.logs.test_mavlink import ACTIVE, STANDBY, heartbeat, sent

FAULT_AT = 30  # s
OUTPUTS = {1: 3, 2: 1, 3: 4, 4: 2}  # the motor on each


def flown(seed, **offsets):
    """Level throughout. Each offset is added to its column from FAULT_AT on."""
    columns = hops.hop(seed)
    for name in ("gyro_x", "gyro_y"):
        columns[name] *= 0.05
    faulty = (columns["time"] >= FAULT_AT) & (columns["time"] < hops.TOUCHDOWN)
    return columns | {name: columns[name] + size * faulty for name, size in offsets.items()}


def _rows(columns, every):
    names = list(columns)
    for values in zip(*(columns[name][::every].tolist() for name in names)):
        row = dict(zip(names, values))
        row["imu"] = [
            s * row[f"{q}_{a}"] for q in ("gyro", "acc") for a, s in zip("xyz", (1, -1, -1))
        ]
        row["ned"] = [row["vel_x"], -row["vel_y"], -row["vel_z"]]
        row["tilt"] = [0.01 * row["vel_y"], 0.01 * row["vel_x"]]
        row["pulses"] = [round(1000 + 1000 * row[f"motor_{n}"]) for n in OUTPUTS.values()]
        row["shake"] = [5 + abs(row[f"acc_{axis}"]) for axis in "xyx"]
        yield row


def write_log(path, columns, lane=0):
    fast, slow = list(_rows(columns, 2)), list(_rows(columns, 5))
    imus = [(r["time"], n, *np.add(r["imu"], 0.01 * n)) for r in fast for n in (0, 1)]
    motion = [(r["time"], *r["ned"], -np.degrees(r["yaw"]), -r["pos_z"], r["gyro_x"]) for r in slow]
    functions = [(0, f"SERVO{n}_FUNCTION".encode(), 32 + motor) for n, motor in OUTPUTS.items()]
    return dataflash(
        path,
        ("PARM", "Nf", "Name,Value", functions),
        ("IMU", "Bffffff", "I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", imus),
        ("ATT", "ff", "Roll,Pitch", [(r["time"], *np.degrees(r["tilt"])) for r in slow]),
        ("XKF1", "ffffff", "VN,VE,VD,Yaw,PD,GX", motion),
        ("XKF4", "Bb", "C,PI", [(time, n, lane) for time in range(60) for n in (0, 1)]),
        ("RCOU", "HHHH", "C1,C2,C3,C4", [(r["time"], *r["pulses"]) for r in slow]),
        ("VIBE", "fff", "VibeX,VibeY,VibeZ", [(r["time"], *r["shake"]) for r in slow]),
        ("EV", "B", "Id", [(3, 10), (hops.TAKE_OFF, 28), (hops.TOUCHDOWN, 18), (53, 11)]),
    )


def _messages(row):
    now, flying = round(1000 * row["time"]) + 5000, hops.TAKE_OFF <= row["time"] < hops.TOUCHDOWN
    raw = [round(v * s) for v, s in zip(row["imu"], [1000] * 3 + [1000 / 9.80665] * 3)]
    place = [0, 0, 0, round(1000 * row["pos_z"]), *(round(100 * v) for v in row["ned"])]
    heading = round(-np.degrees(row["yaw"]) * 100) % 36000
    yield heartbeat(bool(row["armed"]), ACTIVE if flying else STANDBY)
    yield mavlink.MAVLink_attitude_message(now, *row["tilt"], 0, *row["imu"][:3])
    yield mavlink.MAVLink_raw_imu_message(1000 * now, *raw[3:], *raw[:3], 0, 0, 0)
    yield mavlink.MAVLink_global_position_int_message(now, *place, heading)
    yield mavlink.MAVLink_servo_output_raw_message(1000 * now, 0, *row["pulses"], 0, 0, 0, 0)
    yield mavlink.MAVLink_vibration_message(1000 * now, *row["shake"], 0, 0, 0)
    yield mavlink.MAVLink_ahrs_message(row["gyro_z"], 0, 0, 0, 0, 0, 0)


def write_telemetry(path, columns, without=""):
    """At 5 Hz."""
    messages = [(row["time"], each) for row in _rows(columns, 10) for each in _messages(row)]
    rows = sent(each for each in messages if each[1].get_type() != without)
    path.write_bytes(as_log(*zip(*rows)))
    return path


def ros_rows(columns, stack):
    """Serialised, at 10 Hz. These are the stack's topics that have standard types."""
    msgtype, imu = hops.imu(columns)
    if stack == "/mavros":
        turn = {k[5:]: v for k, v in hops.pose(columns).items() if "orientation" in k}
        topics = {"imu/data": (msgtype, imu | turn), "local_position/odom": hops.odometry(columns)}
    else:
        flipped = {name: values * (1 if name[-1] == "x" else -1) for name, values in imu.items()}
        topics = {"imu/experimental/data": (msgtype, flipped)}
        topics["pose/filtered"] = "geometry_msgs/msg/PoseStamped", hops.pose(columns)
    stamps, rows = np.round((columns["time"][::5] + 1000) * 1e9).astype(np.int64), []
    for topic, (kind, fields) in topics.items():
        full = {k: np.broadcast_to(v, columns["time"].shape)[::5] for k, v in fields.items()}
        encoded = zip(stamps.tolist(), encode(kind, stamps, {}, full))
        rows += [(f"{stack}/{topic}", kind, *row) for row in encoded]
    return sorted(rows, key=lambda row: row[2])
