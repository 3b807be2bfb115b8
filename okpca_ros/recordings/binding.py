"""Find a model's topics and fields in a recording."""

from collections.abc import Collection
from dataclasses import replace

from okpca_ros.errors import RecordingError, nearest
from okpca_ros.recordings.aliases import alias
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.names import find_topics, respelt
from okpca_ros.signals.sources import Inputs, Source


def bind(recording: Recording, inputs: Inputs, remap: dict[str, str]) -> Inputs:
    """The inputs under this recording's names, once it is clear that it has all that they need.

    What it lacks of the rest is noted in each source's `absent`.
    """
    # A fleet's recordings may differ, so a renaming applies only where its new name exists.
    present = recording.fields("") if "" in recording.types else recording.types
    known = {name.lstrip("/") for name in present}
    actual = {
        old: new
        for old, new in remap.items()
        if new.lstrip("/") in known or old.lstrip("/") not in known
    }
    names = {old.lstrip("/"): new for old, new in actual.items()}
    lacks: dict[int, RecordingError] = {}  # by the source's place
    for place, source in enumerate(inputs.sources):
        if source.topic:
            try:
                actual[source.topic] = _find_topic(recording, source, names, known)
            except RecordingError as error:
                lacks[place] = RecordingError(f"{error}; --remap {source.topic}:=NAME renames it")
                if not source.dispensable:
                    raise lacks[place] from None
        elif "" not in recording.types:
            raise RecordingError(
                f"the model reads the columns of a flat log, not a {recording.format}"
            )
    bound = inputs.renamed(actual)
    if "" in recording.types:
        bound = bound.renamed(respelt(bound.sources[0].all_paths, present))
    sources = []
    for place, source in enumerate(bound.sources):
        if source.dispensable and _is_other_instance(recording, bound, source):
            lacks[place] = RecordingError(f"{source.topic} is another instance than in training")
        fields = [] if place in lacks else _fields(recording, source)
        absent = tuple(path for path in source.all_paths if path not in fields)
        if needed := [path for path in absent if path in source.needed_paths]:
            raise _no_field(source, needed[0], fields)
        if absent and place not in lacks:
            lacks[place] = _no_field(source, absent[0], fields)
        sources.append(replace(source, absent=absent))
    if lacks and not any(map(_streams_a_channel, sources)):
        raise lacks[min(lacks)]
    return replace(bound, sources=tuple(sources))


def _find_topic(
    recording: Recording, source: Source, names: dict[str, str], known: set[str]
) -> str:
    topic, colon, frame = source.topic.partition(":")  # A frame follows its /tf.
    usual = names.get(topic.lstrip("/"), topic) + colon + frame
    wanted = names.get(source.topic.lstrip("/"), usual)
    if wanted.lstrip("/") not in known:
        wanted = alias(source, recording.types) or wanted
    return find_topics(recording, wanted)[0]


def _is_other_instance(recording: Recording, inputs: Inputs, source: Source) -> bool:
    """A second IMU that is the one in use here, or a plain name that gives another motor's ESC."""
    if not recording.stand_ins:
        return False
    roles = [role.name for role in inputs.roles_in(source)]
    if source.topic in recording.stand_ins:
        return any(role.startswith("motor") for role in roles)
    read = {each.topic for each in inputs.sources}
    twice = {own for plain, own in recording.stand_ins.items() if plain in read}
    return source.topic in twice and not any(role.startswith("motor") for role in roles)


def _fields(recording: Recording, source: Source) -> list[str]:
    try:
        return recording.fields(source.topic)
    except RecordingError:  # It has no messages, or they cannot be decoded.
        if source.dispensable and source.topic:
            return []
        raise


def _no_field(source: Source, path: str, fields: Collection[str]) -> RecordingError:
    hint = f" (nearest: {nearest(path, fields, 3)})" if fields else ""
    return RecordingError(
        f"{source.label} has no {path}, which the model needs{hint}: record it, or train without it"
    )


def _streams_a_channel(source: Source) -> bool:
    own = (*source.kind.paths, *source.fields)
    return not source.held and any(path not in source.absent for path in own)
