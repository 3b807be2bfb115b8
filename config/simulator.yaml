# Parameters of okpca_simulator. All can be changed in flight: ros2 param set /simulator kp 4
/**:  # in any namespace
  ros__parameters:
    kp: 5.0  # gains of the three position loops
    ki: 2.0
    kd: 8.0
    motor_efficiency: [1.0, 1.0, 1.0, 1.0]  # ROS wants a decimal point in each
    wind: 0.3  # gusts, m/s^2
    noise: 0.01  # of each sensor, SI units
    stamp_jitter: 0.0  # s
    mission: waypoints  # waypoints, hover or episodes
    rate: 50.0  # Hz
    seed: 0
    fault: none  # or minor, major, motor, blade, gyro, oscillation, wear, payload
    fault_at: 20.0  # s into the flight
    blade_damage: 0.0  # share of the first rotor's thrust
    gyro_bias: [0.0, 0.0, 0.0]  # rad/s
    attitude_gain: 1.0
    motor_lag: 0.0  # s
    motor_wear: 0.0  # share of the first motor's thrust lost each minute
    payload: 0.0  # kg
    variety: 0.0  # how much trim, cargo and battery differ by seed; 1.0 is life-like
    speed: 1.0  # seconds of flight in each real second
