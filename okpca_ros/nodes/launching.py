"""What the launch files share. An argument left empty leaves the parameter file's value."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from okpca_ros.errors import OkpcaError
from okpca_ros.files import shared_file
from okpca_ros.nodes.settings import NODE_SETTINGS

Arguments = dict[str, str]
Declarations = dict[str, tuple[str, str]]  # each argument's default and description

COMMON: Declarations = {
    "namespace": ("", "the vehicle's namespace"),
    "params": ("", "a parameter file, applied over those in config/"),
}
VEHICLE: Declarations = {
    "odom": ("odom", "the odometry topic"),
    "remap": ("", "further remappings: OLD:=NEW, separated by commas"),
    "use_sim_time": ("false", "follow /clock"),
}
INCIDENTS: Declarations = {
    "incidents": ("", "run the recorder, keeping only the seconds around each alarm"),
}
RVIZ: Declarations = {
    "rviz": ("false", "open RViz"),
    "frame": ("map", "RViz's fixed frame: that of the odometry"),
}


def parameters_of(node: str) -> Declarations:
    return {field.name: ("", field.metadata["help"]) for field in fields(NODE_SETTINGS[node])}


def is_set(arguments: Arguments, name: str) -> bool:
    word = arguments[name].lower() or "false"
    if word not in ("true", "1", "yes", "on", "false", "0", "no", "off"):
        raise OkpcaError(f"{name} is {arguments[name]!r}: give true or false")
    return word in ("true", "1", "yes", "on")


def _parameter(arguments: Arguments, name: str, default: Any) -> Any:
    text = arguments[name]
    if isinstance(default, bool):
        return is_set(arguments, name)
    if isinstance(default, str):
        return ParameterValue(text, value_type=str)
    if isinstance(default, tuple):
        items = text.strip("[]").replace(",", " ").split()
        return (
            [float(item) for item in items] if default else [i.strip("'\"") for i in items] or [""]
        )
    return yaml.safe_load(text)


def _remappings(arguments: Arguments) -> list[tuple[str, str]]:
    rules = [rule.partition(":=") for rule in arguments.get("remap", "").replace(",", " ").split()]
    if not all(old and new for old, _, new in rules):
        raise OkpcaError(f"remap is {arguments['remap']!r}: write each as OLD:=NEW")
    remappings = [(old, new) for old, _, new in rules]
    if (odometry := arguments.get("odom", "odom")) != "odom":
        remappings.append(("odom", odometry))
    return remappings


def node(name: str, arguments: Arguments) -> Node:
    given = {
        field.name: _parameter(arguments, field.name, field.default)
        for field in fields(NODE_SETTINGS[name])
        if arguments.get(field.name)
    }
    if "use_sim_time" in arguments and is_set(arguments, "use_sim_time"):
        given["use_sim_time"] = True
    files = [shared_file(f"config/{name}.yaml")]
    if arguments["params"]:
        files.append(Path(arguments["params"]).expanduser())
        if not files[-1].is_file():
            raise OkpcaError(f"the parameter file {files[-1]} does not exist: check the path")
    return Node(
        package="okpca_ros",
        executable=f"okpca_{name}",
        name=name,
        namespace=arguments["namespace"],
        parameters=[*map(str, files), given] if given else list(map(str, files)),
        remappings=_remappings(arguments),
        output="screen",
    )


def rviz(arguments: Arguments) -> list[Node]:
    if not is_set(arguments, "rviz"):
        return []
    options = ["-d", str(shared_file("config/okpca.rviz")), "-f", arguments["frame"]]
    namespace = arguments["namespace"]
    return [Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=options)]


def description(declared: Declarations, nodes: Callable[[Arguments], list[Node]]) -> Any:
    def start(context: Any) -> list[Node]:
        return nodes({name: context.launch_configurations[name] for name in declared})

    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in declared.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
