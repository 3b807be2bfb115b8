"""Reading and writing recordings, with no ROS installed."""
