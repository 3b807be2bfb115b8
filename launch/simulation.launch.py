"""The simulator with the detector: ros2 launch okpca_ros simulation.launch.py fault:=minor"""

from typing import Any

from okpca_ros.files import SHIPPED_MOTOR_MODEL, shared_file
from okpca_ros.nodes import launching
from okpca_ros.sim.settings import MOTOR_SETTINGS, SEEN_IN_MOTORS


def _nodes(arguments: launching.Arguments) -> list[Any]:
    in_motors = arguments["fault"] in SEEN_IN_MOTORS or any(map(arguments.get, MOTOR_SETTINGS))
    if in_motors and not arguments["model"] and not arguments["params"]:
        arguments["model"] = str(shared_file(SHIPPED_MOTOR_MODEL))
    recording = launching.is_set(arguments, "record") or launching.is_set(arguments, "incidents")
    names = ["simulator", "detector", "recorder"] if recording else ["simulator", "detector"]
    return [launching.node(name, arguments) for name in names] + launching.rviz(arguments)


def generate_launch_description() -> Any:
    declared = launching.COMMON | launching.RVIZ | {"record": ("false", "run the recorder too")}
    for node in ("simulator", "detector", "recorder"):
        declared |= launching.parameters_of(node)
    return launching.description(declared | launching.INCIDENTS, _nodes)
