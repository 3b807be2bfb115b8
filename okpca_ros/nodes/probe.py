"""The demo's ears: it prints each status and each injected fault as a line of JSON."""

import json
import time

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from okpca_ros.nodes.base import TickingNode
from okpca_ros.settings import Settings


class Probe(TickingNode[Settings]):
    def __init__(self) -> None:
        super().__init__("probe", Settings())
        self.create_subscription(DiagnosticStatus, "fault_status", self._on_status, 100)
        self.create_subscription(String, "injected_fault", self._on_truth, 100)

    def _on_status(self, status: DiagnosticStatus) -> None:
        _tell(level=status.level[0], text=status.message)

    def _on_truth(self, truth: String) -> None:
        _tell(injected=truth.data)


def _tell(**facts: object) -> None:
    print(json.dumps(facts | {"time": time.monotonic()}), flush=True)
