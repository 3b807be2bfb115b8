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
    fault: none  # none, minor, major or motor
    fault_at: 20.0  # s into the flight
    speed: 1.0  # seconds of flight in each real second
