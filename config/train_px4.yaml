# PX4 1.14 or later over uXRCE-DDS. Training finds these topics by itself, and also the battery,
# setpoints, innovations and ESC status where they are recorded. This is a file to edit.
#   ros2 bag record -e '/fmu/out/(vehicle_(odometry|status|land_detected)|sensor_combined)'
#   okpca train BAG... --config px4 -o px4.npz
channels:
  - /fmu/out/vehicle_odometry*  # velocity, body rates and tilt. From 1.16 a name may end in _v1.
  - /fmu/out/sensor_combined*  # gyroscope and accelerometer, where a damaged blade shakes
  # Motor commands tell which motor it is. Add actuator_motors to the publications in dds_topics.yaml.
  - /fmu/out/actuator_motors*:control
missing: skip  # Go on without those that are not sent.
# With no `when`, the gate goes by vehicle_land_detected where PX4 sends it, and by the height.
# Where a companion computer streams position setpoints throughout the flight:
# setpoint: /fmu/in/trajectory_setpoint
