# Parameters of okpca_detector. Channels, gate and limit are all in the model.
/**:  # in any namespace
  ros__parameters:
    model: ""  # a file from okpca train; empty for the shipped simulator model
    announce: ""  # a MAVLink connection on which to tell the pilot, such as udpout:127.0.0.1:14555
    announce_system: 0  # the vehicle's MAVLink id; 0 for the first one heard there, or else 1
