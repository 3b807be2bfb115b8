"""The recorder, to gather healthy flight: ros2 launch okpca_ros record.launch.py bag:=healthy"""

from typing import Any

from okpca_ros.nodes import launching


def generate_launch_description() -> Any:
    declared = launching.COMMON | launching.VEHICLE | launching.parameters_of("recorder")
    return launching.description(declared, lambda given: [launching.node("recorder", given)])
