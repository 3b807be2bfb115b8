"""A model at work on live topics: its verdicts, and why there are none when there are none."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from okpca_ros.detection.alarms import ERROR
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Monitor, Verdicts, monitor_for
from okpca_ros.detection.rehearsal import rehearse
from okpca_ros.errors import OkpcaError
from okpca_ros.nodes.inbox import Inbox, published_types, resolve
from okpca_ros.nodes.message_types import installed_schema
from okpca_ros.nodes.watching.source_finder import SourceFinder
from okpca_ros.recordings.aliases import alias
from okpca_ros.recordings.messages.decoding import Decoder, split_frame
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import SECOND, Samples
from okpca_ros.signals.sources import Inputs, Source
from okpca_ros.workflows.sources import translation_note

if TYPE_CHECKING:
    from okpca_ros.retired.ladder import Ladder

_SEARCH_PAUSE = 0.5  # s


def _in_namespace(node: Any, topic: str) -> str:
    """Bags hold absolute names. Take one as relative, unless it is ours already or remapped."""
    ours = topic.startswith(node.get_namespace().rstrip("/") + "/")
    remapped = resolve(node, topic) != resolve(node, topic, only_expand=True)
    return topic if ours or remapped else topic.lstrip("/")


def _frontend_of(monitor: Monitor) -> Frontend | None:
    """The paper's method makes no bins, and has none."""
    return getattr(monitor, "frontend", None)


class _RenamedModel:
    """A model's monitor, under the live names of its topics."""

    def __init__(self, model: Model, names: dict[str, str]) -> None:
        self._model = model
        self.rename(names)

    def rename(self, names: dict[str, str]) -> None:
        renamed = replace(self._model, inputs=self._model.inputs.renamed(names))
        self.monitor = monitor_for(renamed, live=True)

    @property
    def unwatched(self) -> tuple[str, ...]:
        frontend = _frontend_of(self.monitor)
        return frontend.unwatched if frontend else ()

    def rebaseline(self) -> None:
        self.monitor.rebaseline()

    def push(self, chunk: dict[str, Samples], now: float) -> Verdicts:
        return self.monitor.push(chunk) if chunk else Verdicts.empty()


def _judge_for(model: Model, names: dict[str, str]) -> "_RenamedModel | Ladder":
    if not model.fallbacks:
        return _RenamedModel(model, names)
    from okpca_ros.retired.ladder import Ladder

    return Ladder(model, names)


class LiveMonitor:
    def __init__(self, node: Any, model: Model) -> None:
        if not model.inputs.sources[0].topic:
            raise OkpcaError(
                "this model reads the columns of a log, which are no topics: train on a bag"
            )
        self._node, self._model, self._trained = node, model, model
        self._finder, self._note = SourceFinder(node, model), ""
        self.decoders: dict[str, Decoder] = {}
        self._inboxes: dict[str, Inbox] = {}
        self.latest: dict[str, Samples] = {}  # each topic's last batch
        self.received = 0
        # For how long each topic's messages have all been of other frames or joints than ours.
        self._not_ours: dict[str, tuple[float, float]] = {}
        self._names: dict[str, str] = {}
        self._judge = _judge_for(model, {}) if self._finder.is_needed else self._listen(model)
        rehearse(model)
        self._judged_at = time.monotonic()
        self._silent = self._blind = True
        self._search_due = 0.0

    def _listen(self, model: Model) -> "_RenamedModel | Ladder":
        node, sources = self._node, model.inputs.sources
        topics, frames = zip(*(split_frame(source.topic) for source in sources), strict=True)
        topics = tuple(_in_namespace(node, topic) for topic in topics)
        resolved = (resolve(node, topic) for topic in topics)
        names = [f"{t}:{f}" if f else t for t, f in zip(resolved, frames, strict=True)]
        if len(set(names)) < len(names):
            raise OkpcaError(f"two of the model's topics meet in {', '.join(names)}: remap them")
        self._model = model
        self._names = {source.topic: name for source, name in zip(sources, names, strict=True)}
        least = (model, *model.fallbacks)[-1].inputs.sources
        needed = {sources[0].topic, *(source.topic for source in least if not source.dispensable)}
        self.close()
        self.decoders, self._inboxes, self.latest = {}, {}, {}
        for name, frame, source in zip(names, frames, sources, strict=True):
            try:
                schema = installed_schema(source.msgtype)
                self.decoders[name] = Decoder(schema, source.msgtype, source.paths, False, frame)
            except OkpcaError:  # A vehicle without a topic may well be without its type too.
                if source.topic in needed:
                    raise
        try:
            for topic, name, source in zip(topics, names, sources, strict=True):
                if name in self.decoders:
                    self._inboxes[name] = Inbox(node, topic, source.msgtype)
        except RuntimeError:  # DDS allows a node one type for each topic.
            self.close()
            raise OkpcaError(
                f"{topic} cannot be heard as {source.msgtype} here: restart with this model"
            ) from None
        return _judge_for(model, self._names)

    @property
    def monitor(self) -> Monitor:
        return self._judge.monitor

    @property
    def inputs(self) -> Inputs:
        return self.monitor.model.inputs

    @property
    def unwatched(self) -> tuple[str, ...]:
        return self._judge.unwatched

    def _adopt_source(self) -> None:
        """Listen to MAVROS or ArduPilot's DDS, for a model that was trained on another source."""
        if self._model is self._trained and self.received:
            return
        if model := self._finder.news():
            self._judge = self._listen(model)
            self._node.get_logger().info(f"watching {', '.join(self.decoders)}")
            note = translation_note(self._trained, model)
            if note and note != self._note:
                self._node.get_logger().warning(note)
            self._note = note

    def _adopt_aliases(self) -> None:
        """Listen under its other name to a topic that nobody publishes under the model's."""
        types = None
        for source in self._model.inputs.sources:
            name = self._names.get(source.topic, "")
            if name not in self._inboxes or self._inboxes[name].heard or split_frame(name)[1]:
                continue
            types = types or published_types(self._node)
            found = alias(source, types, self._node.get_namespace().rstrip("/"))
            unmapped = name == resolve(self._node, _in_namespace(self._node, source.topic), True)
            if found and unmapped and name not in types and found not in self._inboxes:
                self._inboxes.pop(name).close()
                self._inboxes[found] = Inbox(self._node, found, source.msgtype)
                self.decoders[found] = self.decoders.pop(name)
                self._names[source.topic] = found
                self._judge.rename(self._names)

    def poll(self) -> Verdicts:
        if time.monotonic() > self._search_due and not self.monitor.logic.active:
            self._search_due = time.monotonic() + _SEARCH_PAUSE
            self._adopt_source()
            self._adopt_aliases()
        chunk = {}
        for name, inbox in self._inboxes.items():
            messages, times = inbox.take()
            self.received += len(messages)
            if messages and (samples := self.decoders[name].decode(messages, times)):
                chunk[name] = samples
                self._not_ours.pop(name, None)
            elif messages:
                now = time.monotonic()
                self._not_ours[name] = self._not_ours.get(name, (now, now))[0], now
        self.latest |= chunk
        verdicts = self._judge.push(chunk, time.monotonic())
        was_silent, self._silent = self._silent, bool(self._silence(self.inputs.sources[0]))
        if self._silent and not was_silent:
            last = Verdicts.concatenate([verdicts, self.monitor.finish()])
            # Once STALE has been said, only a fault is news. An OK would be about the past.
            return last[last.levels == ERROR] if self._blind else last
        if self._silences():  # What is left of the other topics is too old to speak for now.
            return Verdicts.empty()
        if len(verdicts):
            self._judged_at = time.monotonic()
        return verdicts

    def rebaseline(self) -> None:
        self._judge.rebaseline()

    def blind_reason(self) -> str:
        reason = self._why_blind()
        self._blind = bool(reason)
        return reason

    def _why_blind(self) -> str:
        if not self._inboxes:
            return self._finder.trouble
        if reason := "; ".join(self._silences()) or self.monitor.blind_reason():
            return reason
        waited = time.monotonic() - self._judged_at
        patience = self.inputs.sources[0].timeout + self.inputs.step / SECOND
        if (frontend := _frontend_of(self.monitor)) and waited > patience + frontend.longest_wait:
            topics = ", ".join(source.topic for source in self.inputs.sources)
            return f"the stamps of {topics} do not move on together"
        return ""

    @property
    def dropped(self) -> dict[str, int]:
        malformed = sum(decoder.malformed for decoder in self.decoders.values())
        counts = self.monitor.intake.counts(dropped=True) | {"malformed": malformed}
        return {cause: count for cause, count in counts.items() if count}

    def close(self) -> None:
        for inbox in self._inboxes.values():
            inbox.close()

    def _silences(self) -> list[str]:
        lead, *others = self.inputs.sources
        needed = (lead, *(source for source in others if not source.dispensable))
        return list(filter(None, map(self._silence, needed)))

    def _silence(self, source: Source) -> str:
        if not (inbox := self._inboxes.get(source.topic)):
            return f"no data on {source.topic}: {source.msgtype} is not installed"
        stopped = inbox.silent_seconds > source.timeout and self.monitor.streams(source)
        if stopped or not inbox.heard:
            return f"no data on {inbox.name}" + (f": {inbox.problem}" if inbox.problem else "")
        if problem := self.decoders[source.topic].problem:
            return f"{inbox.name} does not fit {source.msgtype} ({problem}): rebuild its package"
        first, last = self._not_ours.get(source.topic, (0.0, 0.0))
        if last - first > source.timeout and self.monitor.streams(source):
            lacking = split_frame(source.topic)[1] or source.paths[0]
            return f"no data on {source.topic}: the messages on {inbox.name} lack {lacking}"
        return ""
