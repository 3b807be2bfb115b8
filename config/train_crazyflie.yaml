# Logs of a Crazyflie's uSD deck. List these variables in the deck's config.txt.
#   okpca train LOG... --config crazyflie -o crazyflie.npz
channels:
  - motor.m*  # the four motor commands
  - stateEstimate.v*  # velocity
  - stateEstimate.a*  # acceleration
  - stateEstimate.roll
when: stateEstimate.z>0.3  # airborne

# A model of logs scores logs. To fly with the detector, train on a bag from Crazyswarm2 instead.
# In its crazyflies.yaml, enable the default topic `odom` and a custom topic `motors` with the vars
# motor.m1 to motor.m4; then, for a vehicle called cf231:
# channels: [/cf231/odom, "/cf231/motors:values"]
# when: /cf231/odom:pose.pose.position.z>0.3
