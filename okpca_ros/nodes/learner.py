"""The learner node: it finds a vehicle, records it until it has flown enough, and trains."""

import shlex
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from operator import attrgetter
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus

from okpca_ros.detection.alarms import STALE
from okpca_ros.errors import OkpcaError
from okpca_ros.files import MODEL_MARK, check_replaceable, unused_path
from okpca_ros.nodes.base import TickingNode
from okpca_ros.nodes.inbox import Inbox, published_types
from okpca_ros.nodes.message_types import installed_schema
from okpca_ros.nodes.settings import LearnerSettings
from okpca_ros.recordings.bags.bag_writer import Offer
from okpca_ros.recordings.bags.live_bag import LiveBag, Message
from okpca_ros.recordings.choosing import vehicles
from okpca_ros.recordings.messages.decoding import Decoder
from okpca_ros.recordings.messages.layout import LayoutError, find_layout
from okpca_ros.signals.samples import Samples
from okpca_ros.workflows.learning import HeardTopic, flown_seconds

_DISCOVERY = 2.0  # s after the first vehicle is seen, for any others to show
_SEARCH_PAUSE = 0.5  # s
_COUNT_PAUSE = 1.0  # s, or longer where counting would take more than a share of the time
_COUNT_SHARE = 0.2
_LOG_PAUSE = 5.0  # s
_STATUS_PAUSE = 0.14  # s
_SILENCE = 3.0  # s


class _Ear:
    """One topic: its messages for the bag, and their numbers for counting the flight."""

    def __init__(self, inbox: Inbox) -> None:
        self.inbox = inbox
        self._decoder: Decoder | None = None
        self._fields: list[str] = []
        self._parts: list[Samples] = []

    def take(self) -> list[Message]:
        inbox = self.inbox
        messages, times = inbox.take()
        if messages and not self._decoder:
            schema = installed_schema(inbox.msgtype)
            with suppress(LayoutError):
                fields = find_layout(schema, inbox.msgtype, messages[-1], False).fields()
                self._fields = [field for field in fields if "covariance" not in field]
                self._decoder = Decoder(schema, inbox.msgtype, self._fields)
        if messages and self._decoder and (samples := self._decoder.decode(messages, times)):
            self._parts.append(samples)
        return [Message(inbox.name, inbox.msgtype, *row) for row in zip(times, messages)]

    def so_far(self) -> HeardTopic | None:
        if not self._parts:
            return None
        self._parts = [Samples.concatenate(self._parts)]
        return HeardTopic(self.inbox.msgtype, self._fields, self._parts[0])


class Learner(TickingNode[LearnerSettings]):
    def __init__(self) -> None:
        super().__init__("learner", LearnerSettings(), settable=False)
        self._model = Path(self.settings.model).expanduser()
        check_replaceable(self._model, MODEL_MARK, "model")  # before the flight, not after it
        self._statuses = None
        if self.settings.status:
            self._statuses = self.create_publisher(DiagnosticStatus, "fault_status", 10)
        self._within = self.settings.vehicle or self.get_namespace().rstrip("/")
        self._ears: dict[str, _Ear] = {}
        self._passed_over: set[str] = set()
        self._bag: LiveBag | None = None
        self._training: subprocess.Popen[bytes] | None = None
        self._counter = ThreadPoolExecutor(1)
        self._count: Future[tuple[float, str]] | None = None
        self._flown, self._hindrance = 0.0, "nothing has come yet"
        self._first_seen: float | None = None
        self._search_due = self._count_due = self._counting_since = 0.0
        self._status_due = self._log_due = 0.0
        self._logged = ""

    def tick(self) -> None:
        now = time.monotonic()
        if self._training:
            self._await_training(self._training)
        elif now >= self._search_due:
            self._search_due = now + _SEARCH_PAUSE
            self._search(now)
        if self._bag and not self._training:
            self._record(self._bag)
            self._keep_count(now)
            if self._flown >= 60 * self.settings.minutes:
                self._train(self._bag)
        if self.exit_status is None:
            self._report(now)

    def close(self) -> None:
        self._counter.shutdown(cancel_futures=True)
        if self._training and self._training.poll() is None:
            self._training.terminate()
            self._training.wait()
        elif self._bag and not self._training:
            self._record(self._bag)
            self._bag.close()
        if self._bag and self.exit_status != 0:
            command = shlex.join(["okpca", "train", str(self._bag.path), "-o", str(self._model)])
            self.get_logger().info(f"no model yet, but the flight is kept: {command}")

    def _search(self, now: float) -> None:
        types = published_types(self)
        if self._within:
            types = vehicles.of_vehicle(types, self._within)
        found = vehicles.namespaces(types)
        if not self._bag:
            self._first_seen = (self._first_seen or now) if found else None
            if not self._first_seen or now - self._first_seen < _DISCOVERY:
                return
            if len(found) > 1:
                raise OkpcaError(
                    f"there are several vehicles, in {', '.join(n or '/' for n in found)}: "
                    "choose one with --namespace, or namespace:= in a launch file"
                )
            self._open_bag()
        elif len(found) > 1:  # Another has come: its topics are not ours.
            return
        for topic in vehicles.worth_recording(types):
            self._listen(topic, types)

    def _open_bag(self) -> None:
        beside = self._model.with_name(f"{self._model.stem}_flight")
        folder = Path(self.settings.bag).expanduser() if self.settings.bag else beside
        self._bag = LiveBag(unused_path(folder), installed_schema, self._offer_of)
        self.get_logger().info(f"keeping the flight in {self._bag.path}")

    def _offer_of(self, topic: str) -> Offer:
        return Offer(*self._ears[topic].inbox.offered)

    def _listen(self, topic: str, types: dict[str, str]) -> None:
        ours = {name: ear.inbox.msgtype for name, ear in self._ears.items()}
        if topic in ours or topic in self._passed_over:
            return
        if len(vehicles.rivals(ours | {topic: types[topic]})) > 1:
            return
        try:
            self._ears[topic] = _Ear(Inbox(self, topic, types[topic]))
            self.get_logger().info(f"listening to {topic}")
        except OkpcaError as error:
            if not self._ears:
                raise
            self._passed_over.add(topic)
            self.get_logger().warning(f"passing over {topic}: {error}")

    def _record(self, bag: LiveBag) -> None:
        heard = [message for ear in self._ears.values() for message in ear.take()]
        bag.add(sorted(heard, key=attrgetter("time")))
        bag.commit(only_if_due=True)

    def _keep_count(self, now: float) -> None:
        """In another thread, as a landing can change how all of the past is to be read."""
        if self._count and self._count.done():
            (self._flown, self._hindrance), self._count = self._count.result(), None
            self._count_due = now + max(_COUNT_PAUSE, (now - self._counting_since) / _COUNT_SHARE)
            self._count_due = min(self._count_due, now + 5 * _COUNT_PAUSE)
        if not self._count and now >= self._count_due:
            topics = {name: heard for name, ear in self._ears.items() if (heard := ear.so_far())}
            self._count, self._counting_since = self._counter.submit(flown_seconds, topics), now

    def _train(self, bag: LiveBag) -> None:
        bag.close()
        for ear in self._ears.values():
            ear.inbox.close()
        command = ["-m", "okpca_ros", "train", f"--output={self._model}", "--", str(bag.path)]
        # In a session of its own, so that Ctrl-C reaches it only through `close`.
        self._training = subprocess.Popen([sys.executable, *command], start_new_session=True)
        self._log_due = 0.0

    def _await_training(self, training: "subprocess.Popen[bytes]") -> None:
        if (status := training.poll()) is not None:
            self.exit_status = 2 if status else 0

    def _doing(self) -> str:
        if self._training:
            return f"training on {self._flown / 60:.1f} airborne minutes"
        if not self._bag:
            where = f" in {self._within}" if self._within else ""
            return f"looking for a vehicle{where}: no odometry, pose or IMU is published yet"
        lead = next(iter(self._ears.values())).inbox
        why = f"no data on {lead.name}" if lead.silent_seconds > _SILENCE else self._hindrance
        count = f"{self._flown / 60:.1f} of {self.settings.minutes:g} airborne minutes"
        return f"{count} ({why})" if why else count

    def _report(self, now: float) -> None:
        text = f"learning: {self._doing()}"
        if self._statuses and now >= self._status_due:
            self._status_due = now + _STATUS_PAUSE
            name, vehicle = f"okpca: {self.get_fully_qualified_name()}", self.get_namespace()
            self._statuses.publish(
                DiagnosticStatus(level=bytes([STALE]), name=name, message=text, hardware_id=vehicle)
            )
        if text != self._logged and now >= self._log_due and (self._bag or not self._first_seen):
            self._logged, self._log_due = text, now + _LOG_PAUSE
            self.get_logger().info(text)
