"""A sample of the training recordings, in memory, to choose by."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.binding import bind
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.sources import Inputs, Source

Field = tuple[str, str]  # a topic, and a field of it
_MOST_VALUES = 20_000_000  # of one recording


def fields_of(recording: Recording, topic: str) -> list[str]:
    """None, if the topic is absent or cannot be decoded."""
    try:
        return recording.fields(topic) if topic in recording.types else []
    except RecordingError:
        return []


class Survey:
    def __init__(self, types: Mapping[str, str], wanted: Iterable[Field], longest: float) -> None:
        """It reads the first `longest` seconds of each recording."""
        self.seconds = 0.0
        self._types, self._longest = types, longest
        self._wanted = list(dict.fromkeys(wanted))
        self._excerpts: list[tuple[dict[str, Samples], dict[Field, int]]] = []
        self.lacking: dict[Field, str] = {}  # the recording that lacks each

    def __len__(self) -> int:
        return len(self._excerpts)

    def add(self, recording: Recording, remap: dict[str, str], needed: set[Field]) -> None:
        """A recording that lacks what is needed has no say: training will pass over it."""
        actual: dict[Field, Field] = {}
        same = () if remap else {topic for topic, _ in self._wanted} & set(recording.types)
        present = {topic: set(fields_of(recording, topic)) for topic in same}
        for topic, field in self._wanted:
            if field in present.get(topic, ()):  # Binding each of hundreds would take long.
                actual[topic, field] = topic, field
                continue
            with suppress(RecordingError):
                one = Inputs((Source(topic, self._types[topic], fields=(field,)),))
                (bound,) = bind(recording, one, remap).sources
                actual[topic, field] = bound.topic, bound.fields[0]
        if needed - set(actual) or not actual:
            return
        wanted: dict[str, list[str]] = {}
        places = {}
        for key, (topic, field) in actual.items():
            places[key] = len(wanted.setdefault(topic, []))
            wanted[topic].append(field)
        read = self._read(recording, wanted)
        samples = {key[0]: read[topic] for key, (topic, _) in actual.items() if topic in read}
        if samples and all(topic in samples for topic, _ in needed):
            self._excerpts.append((samples, places))
            absent = (key for key in self._wanted if key not in places or key[0] not in samples)
            self.lacking |= dict.fromkeys(absent, str(recording.path))

    def _read(self, recording: Recording, wanted: dict[str, list[str]]) -> dict[str, Samples]:
        parts: dict[str, list[Samples]] = {}
        size, seconds = 0, 0.0
        for chunk in recording.read(wanted):
            for topic, samples in chunk.items():
                parts.setdefault(topic, []).append(samples)
                size += samples.values.size
            if chunk:
                busiest = max(chunk.values(), key=len)
                seconds += float(np.diff(busiest.received).clip(0, SECOND).sum()) / SECOND
            if size > _MOST_VALUES or seconds > self._longest:
                break
        self.seconds += seconds
        return {topic: Samples.concatenate(pieces) for topic, pieces in parts.items()}

    def values(self, key: Field) -> list[Array]:
        """In each recording that has the field."""
        having = ((s, places) for s, places in self._excerpts if key in places and key[0] in s)
        return [samples[key[0]].values[:, places[key]] for samples, places in having]

    def samples(self, source: Source) -> list[Samples]:
        """In each recording that has all of its fields."""
        return [found for each in self._excerpts if (found := _taken(source, *each))]

    def bins(self, inputs: Inputs) -> list[Bins]:
        """Of each recording that has the sources which are not optional."""
        found = []
        for excerpt in self._excerpts:
            chunk = {s.topic: taken for s in inputs.sources if (taken := _taken(s, *excerpt))}
            if all(source.optional or source.topic in chunk for source in inputs.sources):
                found.append(Frontend(inputs).push(chunk, final=True))
        return found


def _taken(source: Source, samples: dict[str, Samples], places: dict[Field, int]) -> Samples | None:
    keys = [(source.topic, path) for path in source.paths]
    if source.topic not in samples or not all(key in places for key in keys):
        return None
    whole = samples[source.topic]
    return replace(whole, values=whole.values.take([places[key] for key in keys], axis=1))
