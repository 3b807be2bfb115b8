# Parameters of okpca_recorder. It always records odom.
/**:  # in any namespace
  ros__parameters:
    bag: okpca_recording  # a folder; a number is added if it exists
    topics: [setpoint, imu, motors]  # further topics, of any type; [""] for none
    max_length: 30.0  # s: the longest trajectory
    autostart: true  # false waits for a call to the service `record`
    incidents: false  # true keeps only the seconds around each alarm, with the status
    before: 10.0  # s
    after: 5.0  # s
    max_megabytes: 500.0  # for all incidents in the folder together
