"""Match what the user typed to a recording's topics and fields."""

import re
from collections.abc import Iterable

from okpca_ros.errors import RecordingError, nearest
from okpca_ros.recordings.base import Recording


def _matching(pattern: str, names: Iterable[str], ending: str = "") -> list[str]:
    """Only * is special, so that brackets can name an item."""
    expression = re.compile(".*".join(map(re.escape, pattern.split("*"))) + ending)
    return list(filter(expression.fullmatch, names))


def find_topics(recording: Recording, pattern: str) -> list[str]:
    by_name = {topic.lstrip("/"): topic for topic in recording.types}
    if found := _matching(pattern.lstrip("/"), by_name):
        return [by_name[name] for name in found]
    if "" in recording.types:
        raise RecordingError(f"a {recording.format} has columns but no topic {pattern}")
    raise RecordingError(f"no topic is called {pattern}: try {nearest(pattern, recording.types)}")


def find_fields(recording: Recording, topic: str, pattern: str) -> list[str]:
    """The fields that a pattern names, or that lie below what it names."""
    fields = recording.fields(topic)
    if found := _matching(pattern, fields) or _matching(pattern, fields, r"[.\[].*"):
        return found
    if item := re.fullmatch(r"(.*)\[(\d+)\]", pattern):  # a named item, asked for by number
        place = int(item[2])
        if found := _matching(item[1] + "[*]", fields)[place : place + 1]:
            return found
    what = f"{topic} has no numeric field" if topic else "no numeric column is called"
    raise RecordingError(f"{what} {pattern}: try {nearest(pattern, fields)}")


def split_spec(recording: Recording, spec: str) -> list[tuple[str, str]]:
    """The topics that a SPEC names, each with its field pattern, which may be empty."""
    if "" in recording.types:
        return [("", spec)]
    topic, _, pattern = spec.partition(":" if ":" in spec else ".")
    return [(found, pattern.strip()) for found in find_topics(recording, topic.strip())]
