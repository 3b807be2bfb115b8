# PX4 1.14 or later over uXRCE-DDS. These topics are in PX4's default dds_topics.yaml.
#   ros2 bag record /fmu/out/vehicle_odometry /fmu/out/sensor_combined /fmu/out/vehicle_land_detected
#   okpca train BAG... --config px4 -o px4.npz
# From 1.16 on, a topic's name may end in a version such as _v1: see ros2 topic list.
# A ULog needs no configuration.
channels:
  - /fmu/out/vehicle_odometry  # velocity, body rates and tilt
  - /fmu/out/sensor_combined  # gyroscope and accelerometer, where a damaged blade shakes
  # Motor commands tell which motor it is. Add actuator_motors to the publications in dds_topics.yaml.
  # - /fmu/out/actuator_motors:control
# Older releases do not publish this topic: remove the line there, and record only while flying.
when: /fmu/out/vehicle_land_detected:landed==false
# Where a companion computer streams position setpoints throughout the flight:
# setpoint: /fmu/in/trajectory_setpoint
