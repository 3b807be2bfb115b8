"""The detector, for a real vehicle: ros2 launch okpca_ros detector.launch.py model:=mine.npz"""

from typing import Any

from okpca_ros.nodes import launching


def _nodes(arguments: launching.Arguments) -> list[Any]:
    names = ["detector", "recorder"] if launching.is_set(arguments, "incidents") else ["detector"]
    return [launching.node(name, arguments) for name in names] + launching.rviz(arguments)


def generate_launch_description() -> Any:
    declared = launching.COMMON | launching.VEHICLE | launching.RVIZ
    declared |= launching.parameters_of("detector") | launching.parameters_of("recorder")
    return launching.description(declared | launching.INCIDENTS, _nodes)
