"""The parameters of each node."""

from dataclasses import dataclass, fields

from okpca_ros.settings import Settings, setting
from okpca_ros.sim.settings import FlightSettings


@dataclass(frozen=True)
class SimulatorSettings(FlightSettings):
    speed: float = setting(1.0, "seconds of flight in each real second", low=0.01, high=100)


@dataclass(frozen=True)
class DetectorSettings(Settings):
    model: str = setting("", "a file from okpca train; empty for the shipped simulator model")
    announce: str = setting("", "a MAVLink connection on which to tell the pilot of each alarm")
    announce_system: int = setting(
        0, "the vehicle's MAVLink id; 0 for the first one heard there, or else 1", low=0, high=254
    )


@dataclass(frozen=True)
class RecorderSettings(Settings):
    bag: str = setting("okpca_recording", "the folder to write; a number is added if it exists")
    topics: tuple[str, ...] = setting((), "further topics to record")
    max_length: float = setting(30.0, "cut trajectories at this length, s", low=0.5, high=3600)
    autostart: bool = setting(True, "record from the start, without a call to the service")
    incidents: bool = setting(False, "keep only the seconds around each alarm")
    before: float = setting(10.0, "incidents: seconds to keep before an alarm", low=0, high=600)
    after: float = setting(5.0, "incidents: seconds to keep after it", low=0, high=3600)
    max_megabytes: float = setting(
        500.0, "incidents: the most that the folder may hold", low=0.2, high=1e7
    )


@dataclass(frozen=True)
class LearnerSettings(Settings):
    model: str = setting("okpca_model.npz", "the file to write")
    minutes: float = setting(5.0, "minutes of airborne data to learn", low=0.1, high=120)
    bag: str = setting("", "the folder for the flight; empty for one beside the model")
    vehicle: str = setting("", "the namespace to look in, if not the node's own; / for none")
    status: bool = setting(False, "publish STALE and the reason on fault_status")


NODE_SETTINGS: dict[str, type[Settings]] = {
    "simulator": SimulatorSettings,
    "recorder": RecorderSettings,
    "detector": DetectorSettings,
    "learner": LearnerSettings,
}


def usage(node: str) -> str:
    lines = [f"usage: okpca_{node} [--ros-args [-p NAME:=VALUE]... [--params-file FILE]]", ""]
    for field in fields(NODE_SETTINGS.get(node, Settings)):
        default = "" if field.default in ("", ()) else f" (default: {field.default})"
        lines.append(f"  {field.name:<17} {field.metadata['help']}{default}")
    return "\n".join(lines)
