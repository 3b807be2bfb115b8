"""Part of a recording: `flight.bag@30:250`, in seconds from its first sample."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Extent, LoadedRecording, Recording, Wanted, in_chunks
from okpca_ros.recordings.rates import pace
from okpca_ros.signals.samples import SECOND, Samples

_BUSY = 0.2  # of the messages of the busiest topic
_STREAM_RATE = 4.0  # Hz: a slower topic's last message before the span still holds in it
_GAP = 1.0  # s without a message of the busiest topics
_STREAM_MESSAGES = 10  # Fewer in quick succession may be a burst of changes.


def split_span(path: Path) -> tuple[Path, str]:
    """The file and its span, or ''. A file whose name really holds the @ wins."""
    name, _, span = str(path).rpartition("@")
    if name and os.sep not in span and not os.path.lexists(path) and os.path.exists(name):
        return Path(name), span
    return path, ""


def with_span(path: Path, span: str) -> Path:
    return Path(f"{path}@{span}") if span else path


def exists(path: Path) -> bool:
    return split_span(path)[0].exists()


def parse_span(span: str) -> tuple[float, float]:
    try:
        first, last = (word.strip().removesuffix("s") for word in span.split(":"))
        start, end = float(first or 0), float(last or math.inf)
    except ValueError:
        start = end = math.nan
    if not 0 <= start < end:
        raise RecordingError(
            f"@{span} is not a span: write @START:END in seconds, the start first, as in @30:250, "
            "@30: or @:250"
        )
    return start, end


def _is_stream(samples: Samples) -> bool:
    found = pace(samples)
    return found.rate >= _STREAM_RATE and found.steady


def _joined(chunks: Iterable[dict[str, Samples]]) -> dict[str, Samples]:
    parts: dict[str, list[Samples]] = {}
    for chunk in chunks:
        for topic, samples in chunk.items():
            parts.setdefault(topic, []).append(samples)
    return {topic: Samples.concatenate(pieces) for topic, pieces in parts.items()}


class Span(Recording):
    """Reads as the recording would if it had been cut."""

    def __init__(self, whole: Recording, span: str) -> None:
        super().__init__(with_span(whole.path, span))
        self.format, self.types = whole.format, whole.types
        self.warnings, self.advice, self.dropped = whole.warnings, whole.advice, whole.dropped
        self.motor_numbers = whole.motor_numbers
        self.stand_ins, self._whole = whole.stand_ins, whole
        self._some_field: dict[str, list[str]] = {}
        for topic in whole.types:
            with suppress(RecordingError):
                self._some_field[topic] = whole.fields(topic)[:1]
        self._first, self._last = self._receive_times(*parse_span(span))

    def _timekeeper(self) -> str:
        """The earliest of the busy topics: a slow one may start with a message from long before."""
        chunks = self._whole.read(self._some_field) if self._some_field else ()
        chunk = next(filter(None, chunks), None)
        if not chunk:
            raise RecordingError("it has no readable messages: record it again")
        most = max(map(len, chunk.values()))
        busy = (topic for topic in chunk if len(chunk[topic]) >= _BUSY * most)
        return min(busy, key=lambda topic: int(chunk[topic].received[0]))

    def _receive_times(self, start: float, end: float) -> tuple[float, float]:
        """Seconds are by the stamps, as in alarms, but only receive times are on one clock."""
        topic = self._timekeeper()
        chunks = self._whole.read({topic: self._some_field[topic]})
        samples = Samples.concatenate([chunk[topic] for chunk in chunks if topic in chunk])
        stamps = samples.stamps if samples.stamps[1:].all() else samples.received
        steps = np.maximum(np.diff(stamps, prepend=stamps[0]), 0)
        elapsed = np.cumsum(steps) / SECOND
        within = (start <= elapsed) & (elapsed <= end)
        inside = samples.received[within]
        if not len(inside):
            raise RecordingError(
                f"the span holds nothing of this recording, which lasts {elapsed[-1]:.1f} s: "
                "choose another"
            )
        place = int(within.argmax())
        self._starts_in_gap = bool(steps[place] > _GAP * SECOND)
        if self._starts_in_gap:
            self.lead_in = float(elapsed[place] - start)
        first = int(inside.min()) if start else -math.inf
        return first, int(inside.max()) if end < elapsed[-1] else math.inf

    def fields(self, topic: str) -> list[str]:
        return self._whole.fields(topic)

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        chunks = self._whole.read(wanted)
        if isinstance(self._whole, LoadedRecording):  # Its chunks are not cut at one time.
            return in_chunks(_joined(self._cut([_joined(chunks)])))
        return self._cut(chunks)

    def _cut(self, chunks: Iterable[dict[str, Samples]]) -> Iterator[dict[str, Samples]]:
        held: dict[str, Samples] = {}
        for chunk in chunks:
            kept = {}
            for topic, samples in chunk.items():
                early = samples.received < self._first
                if early.any():
                    seen = Samples.concatenate([held.get(topic, samples[:0])[-50:], samples[early]])
                    held[topic] = seen
                if inside := samples[~early & (samples.received <= self._last)]:
                    kept[topic] = inside
            if kept:
                yield self._with_held(kept, held)

    def _with_held(self, kept: dict[str, Samples], held: dict[str, Samples]) -> dict[str, Samples]:
        for topic in list(held):
            before = held.pop(topic)
            last, inside = before[-1:], kept.get(topic, before[:0])
            if self._starts_in_gap:
                if len(before) >= _STREAM_MESSAGES and _is_stream(before):
                    continue
                last = self._moved_to_start(last)
            if not _is_stream(Samples.concatenate([before, inside])):
                kept[topic] = Samples.concatenate([last, inside])
        return kept

    def _moved_to_start(self, old: Samples) -> Samples:
        """A message from before a gap would stretch the span back to its own time."""
        shift = int(self._first) - 1 - old.received
        return Samples(
            np.where(old.stamps, old.stamps + shift, 0), old.received + shift, old.values
        )

    def extents(self) -> dict[str, Extent]:
        counts: Counter[str] = Counter()
        firsts: dict[str, int] = {}
        seconds = dict.fromkeys(self.types, 0.0)
        for chunk in self.read(self._some_field):
            for topic, samples in chunk.items():
                counts[topic] += len(samples)
                first = firsts.setdefault(topic, int(samples.received[0]))
                seconds[topic] = (int(samples.received[-1]) - first) / SECOND
        return {topic: Extent(counts[topic], seconds[topic]) for topic in self.types}
