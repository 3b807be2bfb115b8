"""The detector node: it publishes what a model makes of the live topics."""

import time
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from okpca_ros.core.jit import compile_in_background
from okpca_ros.detection.alarms import ERROR, LEVEL_NAMES, STALE, WARN
from okpca_ros.detection.model_file import load_model
from okpca_ros.errors import OkpcaError
from okpca_ros.files import SHIPPED_MODEL, shared_file
from okpca_ros.link.address import parse_address
from okpca_ros.link.background import BackgroundAnnouncer
from okpca_ros.nodes.base import TickingNode
from okpca_ros.nodes.settings import DetectorSettings
from okpca_ros.nodes.watching.live_monitor import LiveMonitor
from okpca_ros.nodes.watching.markers import Display
from okpca_ros.nodes.watching.status import part_messages, status_message
from okpca_ros.signals.samples import SECOND
from okpca_ros.workflows.results.status import FlightTracker, Status, stale_status, statuses_of

_DEPTH = 1000  # A fast replay gives many verdicts at once.
_REPEAT = 0.14  # s without a new verdict, after which the status is said again
# The next verdict is a bin away. Waiting a little less keeps the ticks from settling late.
_AFTER_VERDICT = 0.09  # s
_DIAGNOSTICS_PAUSE = 1.0  # s
_LOG_PAUSE = 5.0  # s between two reasons for being stale
_LAST_WORD = 0.3  # s at most to wait for a topic's subscribers, on stopping


def _announcer(settings: DetectorSettings) -> BackgroundAnnouncer | None:
    if not settings.announce:
        return None
    return BackgroundAnnouncer(parse_address(settings.announce), settings.announce_system or None)


class Detector(TickingNode[DetectorSettings]):
    service_delay = 0.3

    def __init__(self) -> None:
        super().__init__("detector", DetectorSettings())
        compile_in_background()
        self._watch = self._load(self.settings)
        self._announcer, self._flight = _announcer(self.settings), FlightTracker()
        self._statuses = self.create_publisher(DiagnosticStatus, "fault_status", _DEPTH)
        self._faults = self.create_publisher(Bool, "fault", _DEPTH)
        self._errors = self.create_publisher(Float64, "reconstruction_error", _DEPTH)
        self._scores = self.create_publisher(Float64, "fault_score", _DEPTH)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(Trigger, "~/rebaseline", self._rebaseline)
        self._display = Display(self)
        self._status = self._logged = Status()
        self._published_at = self._logged_at = -_LOG_PAUSE
        self._diagnostics_due = 0.0

    def _load(self, settings: DetectorSettings) -> LiveMonitor:
        path = settings.model or shared_file(SHIPPED_MODEL)
        watch = LiveMonitor(self, load_model(path))
        self.get_logger().info(f"watching {', '.join(watch.decoders)} with {path}")
        return watch

    def adopt(self, settings: DetectorSettings) -> None:
        # Setting the same model again reads its file again. What may be refused comes first.
        new_link = replace(settings, model=self.settings.model) != self.settings
        if new_link and settings.announce:
            parse_address(settings.announce)
        if settings.model != self.settings.model or not new_link:
            watch = self._load(settings)
            self._watch.close()
            self._watch = watch
        if new_link:
            if self._announcer:
                self._announcer.close()
            self._announcer = _announcer(settings)

    def _rebaseline(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self._watch.rebaseline()
        except OkpcaError as error:
            response.success, response.message = False, str(error)
        else:
            response.success, response.message = True, "the vehicle as it is now counts as healthy"
        self.get_logger().info(f"rebaseline: {response.message}")
        return response

    def tick(self) -> None:
        watch = self._watch
        verdicts, now, monitor = watch.poll(), time.monotonic(), watch.monitor
        self.period = _AFTER_VERDICT if len(verdicts) else TickingNode.period
        self._flight.follow(monitor)
        for status in statuses_of(monitor, verdicts) if len(verdicts) else ():
            self._publish(status, with_numbers=True)
        due = now - self._published_at > _REPEAT
        if reason := watch.blind_reason():
            if due or self._status.level != STALE:
                self._publish_stale(reason)
        elif due:
            slow = not monitor.warm_up or watch.inputs.step > _REPEAT * SECOND
            self._publish(self._status, with_numbers=slow)
        self._display.update(watch, self._status, now)
        if now >= self._diagnostics_due:
            self._diagnostics_due = now + _DIAGNOSTICS_PAUSE - self.period / 2
            self._publish_diagnostics()

    def close(self) -> None:
        self._publish_stale("the detector has stopped")
        self._publish_diagnostics()
        # A message still on its way dies with the process, and the last word would be an old OK.
        for publisher in (self._statuses, self._diagnostics):
            publisher.wait_for_all_acked(Duration(seconds=_LAST_WORD))
        if self._announcer:
            self._announcer.close(stopping_in_flight=self._flight.flying)

    def _message(self) -> DiagnosticStatus:
        name, watch = f"okpca: {self.get_fully_qualified_name()}", self._watch
        limit = watch.monitor.model.scorer.error_limit
        return status_message(self._status, name, self.get_namespace(), limit, watch.dropped)

    def _publish_stale(self, reason: str) -> None:
        self._publish(stale_status(self._watch.monitor, reason))

    def _publish(self, status: Status, with_numbers: bool = False) -> None:
        if (unwatched := self._watch.unwatched) != status.unwatched:
            status = replace(status, unwatched=unwatched)
        self._status, self._published_at = status, time.monotonic()
        self._statuses.publish(self._message())
        if status.level != STALE:
            self._faults.publish(Bool(data=status.level == ERROR))
            if with_numbers:
                self._errors.publish(Float64(data=status.error))
                self._scores.publish(Float64(data=status.score))
        if self._announcer:
            self._announcer.hear(status, self._flight.flying)
        self._log(status)

    def _publish_diagnostics(self) -> None:
        whole = self._message()
        whole.values.append(KeyValue(key="received", value=str(self._watch.received)))
        parts = part_messages(self._status, whole.name, whole.hardware_id)
        array = DiagnosticArray(status=[whole, *parts])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _log(self, status: Status) -> None:
        rested = self._published_at - self._logged_at > _LOG_PAUSE
        news = (status.level, status.unwatched) != (self._logged.level, self._logged.unwatched) or (
            rested and status.reason != self._logged.reason
        )
        if status.level == WARN or not news:
            return
        self._logged, self._logged_at = status, self._published_at
        text = f"{LEVEL_NAMES[status.level]}: {status.text}"
        if status.level == ERROR:  # rclpy allows one severity for each line of code.
            self.get_logger().error(text)
        else:
            self.get_logger().info(text)
