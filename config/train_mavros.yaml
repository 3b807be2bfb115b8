# PX4 or ArduPilot through MAVROS. Have the autopilot stream the first two at 20 Hz or more.
#   ros2 bag record /mavros/local_position/odom /mavros/imu/data /mavros/rc/out /mavros/extended_state
#   okpca train BAG... --config mavros -o mavros.npz
channels:
  - /mavros/local_position/odom  # velocity, body rates and tilt
  - /mavros/imu/data  # gyroscope and accelerometer
  # The PWM of each motor: list as many as the vehicle has.
  - /mavros/rc/out:channels[0]
  - /mavros/rc/out:channels[1]
  - /mavros/rc/out:channels[2]
  - /mavros/rc/out:channels[3]
when: /mavros/extended_state:landed_state==2  # in the air
# Where a companion computer streams position setpoints throughout the flight:
# setpoint: /mavros/setpoint_position/local
