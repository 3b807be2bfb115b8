# Parameters of okpca_detector. Channels, gate and limit are all in the model.
/**:  # in any namespace
  ros__parameters:
    model: ""  # a file from okpca train; empty for the shipped simulator model
