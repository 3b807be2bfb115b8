"""Learn a vehicle, then watch it: ros2 launch okpca_ros learn.launch.py model:=mine.npz"""

from pathlib import Path
from typing import Any

from launch.actions import RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit

from okpca_ros.nodes import launching
from okpca_ros.nodes.settings import LearnerSettings


def _written_at(model: Path) -> int:
    return model.stat().st_mtime_ns if model.exists() else 0


def _nodes(arguments: launching.Arguments) -> list[Any]:
    # The nodes may start in another folder than the one that a relative path was meant for.
    model = Path(arguments["model"]).expanduser().resolve()
    arguments |= {"model": str(model), "status": "true"}
    learner, before = launching.node("learner", arguments), _written_at(model)

    def watch(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode or _written_at(model) == before:
            return [Shutdown(reason="no model was learnt")]
        return [launching.node("detector", arguments), *launching.rviz(arguments)]

    return [RegisterEventHandler(OnProcessExit(target_action=learner, on_exit=watch)), learner]


def generate_launch_description() -> Any:
    declared = launching.COMMON | launching.RVIZ
    declared |= launching.parameters_of("detector") | launching.parameters_of("learner")
    declared["model"] = (LearnerSettings.model, declared["model"][1])
    declared["use_sim_time"] = launching.VEHICLE["use_sim_time"]
    del declared["status"]
    return launching.description(declared, _nodes)
