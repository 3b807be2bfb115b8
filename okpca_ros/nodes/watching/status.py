"""A status as diagnostic messages."""

from functools import lru_cache

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from okpca_ros.detection.alarms import LIMIT, STALE
from okpca_ros.signals.samples import SECOND
from okpca_ros.workflows.results.status import Status

__all__ = ["Status", "part_messages", "status_message"]


@lru_cache(maxsize=64)
def _pair(key: str, value: str) -> KeyValue:
    """Most recur in every status, and rclpy's messages are slow to make."""
    return KeyValue(key=key, value=value)


def _listed(values: "dict[str, int] | dict[str, str]") -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())


def _message(
    level: int, name: str, text: str, vehicle: str, values: dict[str, object]
) -> DiagnosticStatus:
    pairs = [_pair(key, str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        level=bytes([level]), name=name, message=text, hardware_id=vehicle, values=pairs
    )


def status_message(
    status: Status, name: str, vehicle: str, error_limit: float, dropped: dict[str, int]
) -> DiagnosticStatus:
    values: dict[str, object] = {}
    if status.level != STALE:
        seconds, nanoseconds = divmod(status.stamp, SECOND)
        values = {
            "stamp": f"{seconds}.{nanoseconds:09d}",
            "score": status.score,
            "reconstruction_error": status.error,
        }
    values |= {
        "limit": LIMIT,
        "reconstruction_limit": error_limit,
        "suspect_channels": ", ".join(status.suspects),
        "unwatched": ", ".join(status.unwatched),
        "dropped": _listed(dropped),
        "part": status.diagnosis.part,
        "finding": status.diagnosis.finding,
        "advice": status.diagnosis.advice,
        "parts": _listed(status.states),
        "unfamiliar": "; ".join(status.unfamiliar),
    }
    return _message(status.level, name, status.text, vehicle, values)


def part_messages(status: Status, name: str, vehicle: str) -> list[DiagnosticStatus]:
    """rqt_robot_monitor makes its tree by the slashes, so a channel's name must have none."""
    return [
        _message(
            part.level,
            f"{name}/{part.name.replace('/', ' ').strip()}",
            part.text,
            vehicle,
            {} if part.level == STALE else {"score": part.score},
        )
        for part in status.parts
    ]
