"""What the fields of each message type measure. For each role, the first row that fits wins."""

import math
from typing import NamedTuple

GRAVITY = 9.80665  # m/s²
DEGREE = math.pi / 180
PWM_STOPPED, PWM_SCALE = 1000.0, 0.001  # us, and the share of full command in one
OUTPUT = "output #"  # a motor's or a servo's, until the data tells which


class Row(NamedTuple):
    """In `roles`, `*` stands for x, y and z.

    `#` is any number in a field, from 0 in brackets and else from 1. Where only the role has it,
    it is the number of the message's instance.
    """

    msgtypes: str  # each without its `/msg`; none for the columns of a flat log
    fields: str  # or channels of the preset; none for all of these
    roles: str
    scale: float | tuple[float, ...] = 1.0  # a tuple repeats
    offset: float = 0.0
    preset: str = ""
    second: bool = False  # It is about the second instance of the message.
    topic: str = ""  # words that the topic's name must have
    beside: str = ""  # TOPIC:pattern of a field that only the firmware in question has
    first_number: int = 1  # of the motor or output at index 0


def _frd(scale: float = 1.0) -> tuple[float, float, float]:
    """From forward, right and down."""
    return scale, -scale, -scale


def _items(path: str, count: int = 3) -> str:
    return " ".join(f"{path}[{index}]" for index in range(count))


def _axes(path: str) -> str:
    return " ".join(f"{path}{axis}" for axis in "xyz")


_MOTION = "velocity *, rate *, gravity *"
_POSE = "gravity *, velocity *, rate z"
_IMU, _SECOND_IMU = "gyro *, accelerometer *", "second gyro *, second accelerometer *"
_TILT, _DESIRED_TILT = "roll, pitch", "desired roll, desired pitch"
_INNOVATIONS = "velocity innovation *, position innovation x, position innovation y"
_RATIOS = "velocity test ratio, position test ratio, height test ratio"
_PWM = PWM_SCALE, PWM_STOPPED

_ROS = (
    Row("nav_msgs/Odometry", "", _MOTION, preset="odometry"),
    # ArduPilot's DDS client leaves this one message in the autopilot's own axes.
    Row("sensor_msgs/Imu", "", _IMU, _frd(), preset="imu", topic=r"ap( v \d+)? imu"),
    Row("sensor_msgs/Imu", "", _IMU, preset="imu"),
    Row("sensor_msgs/Imu", "", _SECOND_IMU, preset="imu", second=True),
    Row("sensor_msgs/BatteryState", "voltage", "voltage"),
    Row("sensor_msgs/BatteryState", "current", "current", -1.0),  # negative while it discharges
)

# These give what no better message does.
_ROS_LAST = (
    Row("geometry_msgs/TwistStamped", _axes("twist.angular."), "rate *"),
    Row("geometry_msgs/PoseStamped", "", _POSE, preset="pose"),
    Row("geometry_msgs/TransformStamped tf2_msgs/TFMessage", "", _POSE, preset="transform"),
    Row(
        "sensor_msgs/Imu", _axes("gravity."), "gravity *", preset="imu_with_tilt", topic="^(?!ap )"
    ),
    Row("geometry_msgs/TwistStamped", _axes("twist.linear."), "velocity *"),
    Row("geometry_msgs/Twist", "", "velocity *, rate *", preset="bare_twist"),
)

_MAVROS = (
    Row("mavros_msgs/RCOut", "channels[#]", OUTPUT, *_PWM),
    Row("mavros_msgs/VfrHud mavros_msgs/VFR_HUD", "throttle", "thrust"),
    Row("mavros_msgs/VfrHud mavros_msgs/VFR_HUD", "airspeed", "airspeed"),
    Row("mavros_msgs/NavControllerOutput", "nav_roll nav_pitch", _DESIRED_TILT, _frd(DEGREE)),
    Row("mavros_msgs/AttitudeTarget", "", _DESIRED_TILT, preset="desired_tilt", topic="target"),
    # MAVROS turns these three sizes as if they were north, east and down.
    Row("mavros_msgs/Vibration", "vibration.y vibration.x vibration.z", "vibration *", (1, 1, -1)),
    Row("mavros_msgs/Vibration", "clipping[0]", "clipping"),
    Row("mavros_msgs/ESCTelemetry", "esc_telemetry[#].rpm", "motor # speed"),
    Row("mavros_msgs/ESCTelemetry", "esc_telemetry[#].current", "motor # current"),
    Row("mavros_msgs/ESCStatus", "esc_status[#].rpm", "motor # speed"),
    Row("mavros_msgs/ESCStatus", "esc_status[#].current", "motor # current"),
)


def _px4(name: str, *columns: object, **more: object) -> Row:
    return Row(f"px4_msgs/{name}", *columns, **more)  # type: ignore[arg-type]


_PX4 = (
    _px4("VehicleOdometry", "", _MOTION, preset="px4_odometry"),
    _px4("SensorCombined", "", _IMU, _frd(), preset="px4_imu"),
    _px4("VehicleLocalPosition", "", "velocity *", preset="px4_local_position"),
    _px4("VehicleLocalPosition", "", "velocity *", preset="px4_local_position_with_yaw"),
    _px4("VehicleAttitude", "", "gravity *", preset="px4_attitude"),
    _px4("VehicleAngularVelocity", "", "rate *", _frd(), preset="px4_rates"),
    _px4("ActuatorMotors", "control[#]", OUTPUT),
    _px4("ActuatorOutputs", "output[#]", OUTPUT, *_PWM),
    _px4("EscStatus", "esc[#].esc_rpm", "motor # speed"),
    _px4("EscStatus", "esc[#].esc_current", "motor # current"),
    _px4("VehicleThrustSetpoint", "xyz[2]", "thrust", -1.0),
    _px4("VehicleThrustSetpoint", "xyz[0]", "thrust"),  # a plane's
    _px4("VehicleTorqueSetpoint", _items("xyz"), "torque *", _frd()),
    _px4("ActuatorControls0", "control[3]", "thrust"),
    _px4("ActuatorControls0", _items("control"), "torque *", _frd()),
    _px4("VehicleAttitudeSetpoint", "", _DESIRED_TILT, preset="px4_desired_tilt"),
    _px4("VehicleRatesSetpoint", "roll pitch yaw", "desired rate *", _frd()),
    _px4("VehicleImuStatus", "accel_vibration_metric", "vibration x"),
    _px4("VehicleImuStatus", "accel_clipping[2]", "clipping"),
    _px4("EstimatorSensorBias", _items("gyro_bias"), "gyro bias *", _frd()),
    _px4("EstimatorSensorBias", _items("accel_bias"), "accelerometer bias *", _frd()),
    _px4(
        "EstimatorInnovations",
        "gps_hvel[0] gps_hvel[1] gps_vvel gps_hpos[0] gps_hpos[1]",
        _INNOVATIONS,
        topic="innovations",
    ),
    _px4("EstimatorInnovations", "baro_vpos", "height innovation", topic="innovations"),
    _px4(
        "EstimatorInnovations",
        _items("mag_field"),
        "compass innovation *",
        _frd(),
        topic="innovations",
    ),
    _px4("Ekf2Innovations", _items("vel_pos_innov", 6), f"{_INNOVATIONS}, height innovation"),
    _px4("Ekf2Innovations", _items("mag_innov"), "compass innovation *", _frd()),
    _px4("EstimatorStatus", "vel_test_ratio pos_test_ratio hgt_test_ratio", _RATIOS),
    _px4("EstimatorStatus", "mag_test_ratio", "compass test ratio"),
    _px4("EstimatorStatus", "hdg_test_ratio", "compass test ratio"),
    _px4("AirspeedValidated", "true_airspeed_m_s", "airspeed"),
    _px4("BatteryStatus", "voltage_v current_a", "voltage, current"),
)


def _log(names: str, *columns: object, **more: object) -> Row:
    msgtypes = " ".join(f"ardupilot/{name}" for name in names.split())
    return Row(msgtypes, *columns, **more)  # type: ignore[arg-type]


_IMU_FIELDS = "GyrX GyrY GyrZ AccX AccY AccZ"
_COPTER_3_3 = "CTUN:ThrIn"  # Until then, rates were in centidegrees and throttle in thousandths.
_WITHOUT_UNITS = "CURR:Volt"  # Logs have stated their units since this message became BAT.
_DATAFLASH = (
    _log("IMU", _IMU_FIELDS, _IMU, _frd()),
    _log("IMU", _IMU_FIELDS, _SECOND_IMU, _frd(), topic="spare"),
    _log("IMU", _IMU_FIELDS, _SECOND_IMU, _frd(), second=True),
    _log("IMU2", _IMU_FIELDS, _SECOND_IMU, _frd()),
    _log("ATT", "", "gravity *", preset="ardupilot_attitude"),
    _log("XKF1 NKF1 EKF1", "", "velocity *", preset="ardupilot_velocity"),
    _log("ATT XKF1 NKF1 EKF1", "Roll Pitch", _TILT, _frd(DEGREE)),
    _log("ATT", "DesRoll DesPitch", _DESIRED_TILT, _frd(DEGREE)),
    _log("RATE", "R P Y RDes PDes YDes", "rate *, desired rate *", _frd(DEGREE / 100),
         beside=_COPTER_3_3),
    _log("RATE", "R P Y RDes PDes YDes", "rate *, desired rate *", _frd(DEGREE)),
    _log("RATE", "ROut POut YOut", "torque *", _frd(1 / 4500), beside=_COPTER_3_3),
    _log("RATE", "ROut POut YOut", "torque *", _frd()),
    _log("RCOU RCO2 RCO3", "C#", OUTPUT, *_PWM),
    _log("ESC", "RPM Curr", "motor # speed, motor # current"),
    *(_log(f"ESC{n}", "RPM Curr", f"motor {n} speed, motor {n} current") for n in range(1, 9)),
    _log("CTUN", "ThrOut", "thrust", 0.001, beside=_COPTER_3_3),
    _log("CTUN", "ThO", "thrust", beside="CTUN:ThI"),
    _log("CTUN", "ThO", "thrust", 0.01),  # Plane's
    _log("CTUN", "ThrOut", "thrust", 0.01),
    _log("MOTB", "ThrOut", "thrust"),
    _log("VIBE", "VibeX VibeY VibeZ", "vibration *"),
    _log("VIBE", "Clip", "clipping"),
    _log("VIBE", "Clip0", "clipping"),
    _log("XKF1 NKF1 EKF1", "GX GY GZ", "gyro bias *", _frd(DEGREE)),
    _log("XKF2", "AX AY AZ", "accelerometer bias *", _frd()),
    _log("NKF2", "AZbias", "accelerometer bias z", -0.01),
    _log("EKF2", "AZ1bias", "accelerometer bias z", -0.01),
    _log("XKF3 NKF3 EKF3", "IVN IVE IVD IPN IPE IPD", f"{_INNOVATIONS}, height innovation"),
    _log("NKF3", "IMX IMY IMZ", "compass innovation *", _frd(0.001), beside=_WITHOUT_UNITS),
    _log("XKF3 NKF3", "IMX IMY IMZ", "compass innovation *", _frd()),
    _log("EKF3", "IMX IMY IMZ", "compass innovation *", _frd(0.001)),
    _log("XKF4 NKF4 EKF4", "SV SP SH", _RATIOS),
    _log("XKF4 NKF4", "SM", "compass test ratio"),
    _log("EKF4", "SMX", "compass test ratio"),
    _log("ARSP", "Airspeed", "airspeed"),
    _log("BAT CURR", "Volt Curr", "voltage, current"),
)  # fmt: skip

_MAVLINK_IMU = "xgyro ygyro zgyro xacc yacc zacc"
_MILLI_IMU = (*_frd(0.001), *_frd(GRAVITY / 1000))
_MAVLINK_RATIOS = "velocity_variance pos_horiz_variance pos_vert_variance compass_variance"
_MAVLINK = (
    Row("mavlink/ATTITUDE", "", "rate *, gravity *", (*_frd(), 1, 1, 1), preset="mavlink_attitude"),
    Row("mavlink/ATTITUDE", "roll pitch", _TILT, _frd()),
    Row("mavlink/HIGHRES_IMU", _MAVLINK_IMU, _IMU, _frd()),
    Row("mavlink/RAW_IMU mavlink/SCALED_IMU", _MAVLINK_IMU, _IMU, _MILLI_IMU),
    Row("mavlink/SCALED_IMU2", _MAVLINK_IMU, _SECOND_IMU, _MILLI_IMU),
    Row("mavlink/GLOBAL_POSITION_INT", "", "velocity *", preset="mavlink_velocity"),
    Row("mavlink/NAV_CONTROLLER_OUTPUT", "nav_roll nav_pitch", _DESIRED_TILT, _frd(DEGREE)),
    Row("mavlink/SERVO_OUTPUT_RAW", "servo#_raw", OUTPUT, *_PWM),
    *(
        Row(f"mavlink/ESC_TELEMETRY_{n}_TO_{n + 3}", field, role, scale, first_number=n)
        for n in (1, 5, 9)
        for field, role, scale in (
            ("rpm[#]", "motor # speed", 1.0),
            ("current[#]", "motor # current", 0.01),
        )
    ),
    Row("mavlink/VFR_HUD", "throttle", "thrust", 0.01),
    Row("mavlink/VFR_HUD", "airspeed", "airspeed"),
    Row("mavlink/VIBRATION", f"{_axes('vibration_')} clipping_0", "vibration *, clipping"),
    Row("mavlink/AHRS", _axes("omegaI"), "gyro bias *", _frd(-1.0)),  # the correction for it
    Row("mavlink/EKF_STATUS_REPORT", _MAVLINK_RATIOS, f"{_RATIOS}, compass test ratio"),
    Row(
        "mavlink/ESTIMATOR_STATUS",
        "vel_ratio pos_horiz_ratio pos_vert_ratio mag_ratio",
        f"{_RATIOS}, compass test ratio",
    ),
    Row("mavlink/SYS_STATUS", "voltage_battery current_battery", "voltage, current", (1e-3, 0.01)),
)

# The Crazyflie's axes are those of ROS, but its pitch and its yaw command turn the other way.
_FULL = 1 / 65535
_OF_A_CRAZYFLIE = r":(stateEstimate|stabilizer|controller|pm)\..*"
_CRAZYFLIE = (
    Row("", "motor.m#", "motor #", _FULL),
    Row("", "pwm.m#_pwm", "motor #", _FULL),  # the same, raised as the battery sags
    Row("", "rpm.m#", "motor # speed"),
    Row("", "controller.cmd_thrust", "thrust", _FULL),
    Row("", "controller.actuatorThrust", "thrust", _FULL),
    Row("", "stabilizer.thrust", "thrust", _FULL),
    Row("", "controller.cmd_roll controller.cmd_pitch controller.cmd_yaw", "torque *", _frd(_FULL)),
    Row("", "controller.ctr_yaw", "torque z", -_FULL),
    Row("", _axes("gyro."), "gyro *", DEGREE, beside=_OF_A_CRAZYFLIE),
    Row("", _axes("acc."), "accelerometer *", GRAVITY, beside=_OF_A_CRAZYFLIE),
    Row("", "controller.r_roll controller.r_pitch controller.r_yaw", "gyro *", (1, -1, 1)),
    Row("", "controller.accelz", "accelerometer z", GRAVITY),
    Row("", _axes("stateEstimate.v"), "velocity *"),
    Row("", _axes("stateEstimate.a"), "acceleration *", GRAVITY),
    Row("", "stateEstimate.roll stateEstimate.pitch", _TILT, _frd(DEGREE)),
    Row("", "stabilizer.roll stabilizer.pitch", _TILT, _frd(DEGREE)),
    Row("", "controller.roll controller.pitch", _DESIRED_TILT, _frd(DEGREE)),
    Row(
        "",
        "controller.rollRate controller.pitchRate controller.yawRate",
        "desired rate *",
        (DEGREE, -DEGREE, DEGREE),
    ),
    Row("", "pm.vbat", "voltage"),
    Row("", "pm.vbatMV", "voltage", 0.001),
)

TABLE = (*_ROS, *_PX4, *_MAVROS, *_ROS_LAST, *_DATAFLASH, *_MAVLINK, *_CRAZYFLIE)
