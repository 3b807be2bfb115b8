"""For models of format 2: judge by the best of the fallbacks whose topics are all being heard."""

from collections import deque
from dataclasses import replace

from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Monitor, Verdicts, monitor_for
from okpca_ros.signals.samples import Samples
from okpca_ros.signals.sources import Source, omitted

_PATIENCE = 2.0  # s for a topic to be discovered, or to come back
_STEADY = 1.0  # s beyond the warm-up, for which a topic must flow before it is relied on again
_MEMORY = 20.0  # s of messages with which a monitor that takes over is brought up to date


class Ladder:
    def __init__(self, model: Model, names: dict[str, str]) -> None:
        """`names` has the live name of each of the model's topics."""
        self._model = model
        self._recent: deque[tuple[float, dict[str, Samples]]] = deque()
        self._held: dict[str, Samples] = {}  # each topic's last message before those
        self._heard: dict[str, tuple[float, float]] = {}  # since when steadily, and when last
        self._accepted = False  # whether the operator has accepted a change
        self.rename(names)

    def rename(self, names: dict[str, str]) -> None:
        """Start afresh from the top, with these names."""
        self._rungs = [
            replace(each, inputs=each.inputs.renamed(names))
            for each in (self._model, *self._model.fallbacks)
        ]
        self._sources = {source.topic: source for source in self._rungs[0].inputs.sources}
        self._heard.clear()
        self._take(0)

    def _take(self, place: int) -> None:
        self._place, rung = place, self._rungs[place]
        self.monitor: Monitor = monitor_for(rung, live=True)
        self.unwatched = tuple(omitted(self._rungs[0].inputs, rung.inputs))

    def rebaseline(self) -> None:
        """A monitor that takes over later must not find the accepted change again."""
        self.monitor.rebaseline()
        self._accepted = True
        self._forget_before(float("inf"))

    def push(self, chunk: dict[str, Samples], now: float) -> Verdicts:
        """`now` is in seconds, by a steady clock."""
        verdicts = self.monitor.push(self._its_part(chunk)) if chunk else Verdicts.empty()
        if len(self._rungs) == 1:
            return verdicts
        self._remember(chunk, now)
        leads = (rung.inputs.sources[0].topic for rung in self._rungs)
        lead = next((topic for topic in leads if topic in chunk), None)
        # An alarm is about its model's channels, and only they can clear it.
        if lead is None or self.monitor.logic.active:
            return verdicts
        gone = {topic for topic in self._sources if not self._counts_on(topic, lead, now)}
        for place, rung in enumerate(self._rungs):
            if not any(source.topic in gone for source in rung.inputs.sources):
                return verdicts if place == self._place else self._change_to(place)
        return verdicts

    def _its_part(self, chunk: dict[str, Samples]) -> dict[str, Samples]:
        part = {}
        for source in self.monitor.model.inputs.sources:
            if samples := chunk.get(source.topic):
                paths = self._sources[source.topic].paths
                if paths != source.paths:
                    places = [paths.index(path) for path in source.paths]
                    samples = replace(samples, values=samples.values.take(places, axis=1))
                part[source.topic] = samples
        return part

    def _remember(self, chunk: dict[str, Samples], now: float) -> None:
        for topic in chunk:
            since, last = self._heard.get(topic, (now, now))
            self._heard[topic] = now if now - last > _patience(self._sources[topic]) else since, now
        if chunk:
            self._recent.append((now, chunk))
        self._forget_before(now - _MEMORY)

    def _forget_before(self, moment: float) -> None:
        while self._recent and self._recent[0][0] < moment:
            for topic, samples in self._recent.popleft()[1].items():
                if topic in self._sources and self._sources[topic].held:
                    self._held[topic] = samples[-1:]

    def _counts_on(self, topic: str, lead: str, now: float) -> bool:
        source, lead_since = self._sources[topic], self._heard[lead][0]
        in_use = topic not in self.unwatched
        if topic not in self._heard:
            return in_use and now - lead_since <= _patience(source)
        since, last = self._heard[topic]
        if not source.rate or (in_use and not self.monitor.streams(source)):
            return True  # Its last value holds.
        if in_use:
            return now - max(last, lead_since) <= _patience(source)
        return now - last <= source.timeout and last - since >= self.monitor.warm_up + _STEADY

    def _change_to(self, place: int) -> Verdicts:
        """Its verdict on the present. An alarm that the past raised holds in that."""
        self._take(place)
        if self._accepted:
            self.monitor.rebaseline()
        chunks = [self._held, *(chunk for _, chunk in self._recent)]
        parts = {topic: [c[topic] for c in chunks if topic in c] for topic in self._sources}
        past = {topic: Samples.concatenate(some) for topic, some in parts.items() if some}
        verdicts = self.monitor.push(self._its_part(past))
        return Verdicts.empty() if self.monitor.blind_reason() else verdicts[-1:]


def _patience(source: Source) -> float:
    return max(_PATIENCE, source.timeout) if source.rate else _PATIENCE
