# PX4 or ArduPilot through MAVROS. Have the autopilot stream the first two at 20 Hz or more.
# Training finds these topics by itself, and also the battery, vibration, desired attitude and
# ESC telemetry where they are recorded. This is a file to edit.
#   ros2 bag record /mavros/{local_position/odom,imu/data,rc/out,state,extended_state}
#   okpca train BAG... --config mavros -o mavros.npz
channels:
  - /mavros/local_position/odom  # velocity, body rates and tilt
  - /mavros/imu/data  # gyroscope and accelerometer
  # The PWM of each motor: list as many as the vehicle has.
  - /mavros/rc/out:channels[0]
  - /mavros/rc/out:channels[1]
  - /mavros/rc/out:channels[2]
  - /mavros/rc/out:channels[3]
missing: skip  # Go on without those that are not sent.
# With no `when`, the gate goes by the motors, the height and any state that is sent. ArduPilot sends
# nothing on extended_state unless it is asked to.
# Where a companion computer streams position setpoints throughout the flight:
# setpoint: /mavros/setpoint_position/local
