"""A topic's serialised messages, taken in batches, whatever its publishers' QoS.

rclpy's executor costs more for each message than the whole detector does. So the subscriptions are
kept out of it, and their queues are emptied at each tick.
"""

import math
import time
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from okpca_ros.errors import OkpcaError, one_line
from okpca_ros.nodes.message_types import message_class
from okpca_ros.nodes.receipt import ReceiptTimes

_DEPTH = 4000  # messages
_SURVEY_PAUSE = 0.25  # s between looks at the publishers, once there are some
_HANDOVER = 1.0  # s for which a new subscription runs beside the old one
_Offer = tuple[bool, bool]  # reliable; transient-local
_ANY_PUBLISHER = (False, False)
_NO_CLOCK = "use_sim_time is set, but /clock has not started: publish it, or unset use_sim_time"


class _OutsideExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


def resolve(node: Any, topic: str, only_expand: bool = False) -> str:
    try:
        return str(node.resolve_topic_name(topic, only_expand=only_expand))
    except Exception as error:  # rclpy keeps the classes of these errors private.
        cause = one_line(error).partition(", at ")[0]
        raise OkpcaError(f"{topic!r} is not a valid topic name ({cause}): fix it") from None


def published_types(node: Any) -> dict[str, str]:
    """The type of each topic that has a publisher."""
    topics = (topic for topic, _ in node.get_topic_names_and_types())
    publishers = {topic: node.get_publishers_info_by_topic(topic) for topic in topics}
    return {topic: found[0].topic_type for topic, found in publishers.items() if found}


class Inbox:
    def __init__(self, node: Any, topic: str, msgtype: str = "", any_type: bool = False) -> None:
        """With `any_type`, the publishers decide the type, and `msgtype` is a first guess."""
        self.name = resolve(node, topic)
        self.msgtype = msgtype
        self.problem = ""  # why its publishers cannot be heard
        self.offered = (True, False)  # by its publishers when last seen: reliable; transient-local
        # As of the last take, so that slow work on a batch is not taken for a stopped topic.
        self.silent_seconds = math.inf
        self._heard_at = -math.inf
        self._node, self._topic, self._any_type = node, topic, any_type
        self._subscriptions: dict[_Offer, Any] = {}
        self._wanted = _ANY_PUBLISHER
        self._survey_due = 0.0
        self._wanted_works_since: float | None = None
        self._latest_sent = 0
        self._receipts = ReceiptTimes(time.time_ns(), self._simulated_time() or 0)
        if msgtype:
            self._subscribe(_ANY_PUBLISHER)

    @property
    def heard(self) -> bool:
        return self.silent_seconds < math.inf

    def take(self) -> tuple[list[bytes], list[int]]:
        """The new messages, and when each came by the node's clock."""
        now, start, node_time = time.monotonic(), time.time_ns(), self._simulated_time()
        if node_time == 0:  # The messages wait in their queues until they can be given a time.
            if now >= self._survey_due:
                self._survey(now, self._any_type)
            self.problem = _NO_CLOCK
            return [], []
        if self.problem == _NO_CLOCK:
            self.problem = ""
        taken = []
        for offer, subscription in self._subscriptions.items():
            batch = _drain(subscription)
            if batch and offer == self._wanted and self._wanted_works_since is None:
                self._wanted_works_since = now
            taken += batch
        if len(self._subscriptions) > 1:
            taken = self._without_copies(taken)
            if self._wanted_works_since and now - self._wanted_works_since > _HANDOVER:
                self.close(keep=self._wanted)
        if taken:
            self._heard_at = now
            self._latest_sent = taken[-1][1]["source_timestamp"]
        if now >= self._survey_due:  # Only between batches may the type change.
            self._survey(now, self._any_type and not taken)
        self.silent_seconds = now - self._heard_at
        infos = [info for _, info in taken]
        times = self._receipts.of_batch(infos, start, time.time_ns(), node_time)
        return [data for data, _ in taken], times

    def close(self, keep: _Offer | None = None) -> None:
        for offer in set(self._subscriptions) - {keep}:
            self._node.destroy_subscription(self._subscriptions.pop(offer))

    def _simulated_time(self) -> int | None:
        node = self._node
        return int(node.get_clock().now().nanoseconds) if node.on_simulated_time else None

    def _survey(self, now: float, may_change_type: bool) -> None:
        """Ask for as much as every publisher offers: a stricter subscriber would hear nothing."""
        found = self._node.get_publishers_info_by_topic(self.name)
        self._survey_due = now + _SURVEY_PAUSE if found else now
        self.problem = ""
        if found and all(each.topic_type != self.msgtype for each in found):
            self.problem = f"it is published as {found[0].topic_type}, not as {self.msgtype}"
            if not may_change_type or not self._adopt_type(found[0].topic_type):
                return
        offers = [each.qos_profile for each in found if each.topic_type == self.msgtype]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if offers:
            self.offered = (reliable, latched)
        if self.msgtype:
            self._subscribe((reliable, latched) if offers else _ANY_PUBLISHER)

    def _adopt_type(self, msgtype: str) -> bool:
        try:
            message_class(msgtype)
        except OkpcaError as error:
            self.problem = str(error)
            return False
        self.close()
        self.msgtype, self.problem = msgtype, ""
        return True

    def _subscribe(self, offer: _Offer) -> None:
        if offer != self._wanted:
            self._wanted, self._wanted_works_since = offer, None
        if offer in self._subscriptions:
            return
        reliable, latched = offer
        qos = QoSProfile(
            depth=_DEPTH,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self._subscriptions[offer] = self._node.create_subscription(
            message_class(self.msgtype),
            self._topic,
            lambda _: None,
            qos,
            callback_group=_OutsideExecutor(),
            raw=True,
        )

    def _without_copies(self, taken: list[Any]) -> list[Any]:
        unique = {(info["source_timestamp"], data): (data, info) for data, info in taken}
        fresh = (key for key in unique if not 0 < key[0] <= self._latest_sent)
        return [unique[key] for key in sorted(fresh, key=lambda key: key[0])]


def _drain(subscription: Any) -> list[Any]:
    taken: list[Any] = []
    with subscription.handle:
        take, kind = subscription.handle.take_message, subscription.msg_type
        while len(taken) < _DEPTH and (item := take(kind, True)):
            taken.append(item)
    return taken
