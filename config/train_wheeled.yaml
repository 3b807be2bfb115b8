# A wheeled robot, with a TurtleBot3's topics.
#   ros2 bag record /odom /imu /joint_states
#   okpca train BAG... --config wheeled -o wheeled.npz
channels:
  - /odom  # with ros2_control, /diff_drive_controller/odom
  - /imu  # It disagrees with the odometry when a wheel slips.
  - /joint_states  # each wheel's speed and effort
