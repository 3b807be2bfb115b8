"""Find a model's topics and fields in a recording."""

from okpca_ros.errors import RecordingError, nearest
from okpca_ros.recordings.aliases import alias
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.names import find_topics, respelt
from okpca_ros.signals.sources import Inputs


def bind(recording: Recording, inputs: Inputs, remap: dict[str, str]) -> Inputs:
    """The inputs under this recording's names, once it is clear that it has them all."""
    # A fleet's recordings may differ, so a renaming applies only where its new name exists.
    present = recording.fields("") if "" in recording.types else recording.types
    known = {name.lstrip("/") for name in present}
    actual = {
        old: new
        for old, new in remap.items()
        if new.lstrip("/") in known or old.lstrip("/") not in known
    }
    names = {old.lstrip("/"): new for old, new in actual.items()}
    for source in inputs.sources:
        if source.topic:
            try:
                topic, colon, frame = source.topic.partition(":")  # A frame follows its /tf.
                usual = names.get(topic.lstrip("/"), topic) + colon + frame
                wanted = names.get(source.topic.lstrip("/"), usual)
                if wanted.lstrip("/") not in known:
                    wanted = alias(source, recording.types) or wanted
                actual[source.topic] = find_topics(recording, wanted)[0]
            except RecordingError as error:
                raise RecordingError(f"{error}; --remap {source.topic}:=NAME renames it") from None
        elif "" not in recording.types:
            raise RecordingError(
                f"the model reads the columns of a flat log, not a {recording.format}"
            )
    bound = inputs.renamed(actual)
    if "" in recording.types:
        bound = bound.renamed(respelt(bound.sources[0].paths, present))
    for source in bound.sources:
        fields = recording.fields(source.topic)
        if missing := [path for path in source.paths if path not in fields]:
            raise RecordingError(
                f"{source.label} has no {missing[0]}, which the model needs (nearest: "
                f"{nearest(missing[0], fields, 3)}): record it, or train without it"
            )
    return bound
