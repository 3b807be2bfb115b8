"""From the user's words and a recording to the inputs of a model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError, nearest
from okpca_ros.recordings.angles import with_angles
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.defaults import default_specs, plain_fields
from okpca_ros.recordings.names import find_fields, find_topics, split_spec
from okpca_ros.recordings.rates import Pace, first_samples, pace
from okpca_ros.signals.gating.gate import parse_gate
from okpca_ros.signals.presets import preset_for, preset_giving, setpoint_paths
from okpca_ros.signals.samples import Samples
from okpca_ros.signals.sources import MAX_CHANNELS, Inputs, Source

_LEAST_INTERPOLATED_RATE = 4.0  # Hz: waiting for a slower topic's next sample would delay verdicts
_LEAST_STREAM_RATE = 0.8  # Hz: a slower topic cannot be told from one published on change


class Selection:
    """Sources, gathered by their names alone."""

    def __init__(self, recording: Recording, paper: bool) -> None:
        self.sources: dict[str, Source] = {}
        self.named: set[tuple[str, str]] = set()  # fields asked for one by one
        self._recording = recording
        self._paper = paper

    def _update(self, topic: str, **changes: object) -> None:
        self.sources[topic] = replace(self._source(topic), **changes)  # type: ignore[arg-type]

    def _source(self, topic: str) -> Source:
        return self.sources.get(topic) or Source(topic, self._recording.types[topic])

    def add_channels(self, spec: str) -> None:
        recording = self._recording
        for topic, pattern in split_spec(recording, spec):
            msgtype = recording.types[topic]
            if preset := preset_giving(pattern, recording.fields(topic)):
                self.add_preset(topic, preset)
                continue
            if pattern:
                fields = find_fields(recording, topic, pattern)
                self.named |= {(topic, pattern)}
            elif preset := preset_for(msgtype, recording.fields(topic)):
                whole_state = self._paper and preset == "odometry"
                self._update(topic, preset="odometry_state" if whole_state else preset)
                continue
            elif not (fields := plain_fields(msgtype, recording.fields(topic))):
                raise RecordingError(f"{topic} ({msgtype}) holds no numbers: choose another topic")
            self.add_fields(topic, *fields)

    def add_preset(self, topic: str, preset: str) -> None:
        self._update(topic, preset=preset)

    def add_fields(self, topic: str, *fields: str) -> None:
        self._update(topic, fields=tuple(dict.fromkeys([*self._source(topic).fields, *fields])))

    def add_setpoint(self, name: str) -> None:
        topic = find_topics(self._recording, name)[0]
        paths = setpoint_paths(self._recording.fields(topic))
        if not paths or topic in self.sources:
            raise RecordingError(
                f"{topic} cannot be the setpoint: give a topic that holds a position, such as a "
                "PoseStamped, and do not list it under --channels too"
            )
        if not any(source.kind.has_pose for source in self.sources.values()):
            raise RecordingError("--setpoint needs a position: add an odometry or pose topic")
        self._update(topic, fields=paths, setpoint=True)

    def add_gate(self, text: str) -> None:
        for term in parse_gate(text):
            topic, pattern = split_spec(self._recording, term.field)[0]
            fields = find_fields(self._recording, topic, pattern or "*")
            if len(fields) > 1:
                raise RecordingError(
                    f"{term.field} in --when is {len(fields)} numbers: name one, such as "
                    f"{nearest(pattern, self._source(topic).qualified(*fields), 3)}"
                )
            conditions = (*self._source(topic).conditions, replace(term, field=fields[0]))
            self._update(topic, conditions=conditions)

    def add_cue(self, topic: str, field: str) -> None:
        source = self._source(topic)
        if field not in (*source.kind.channels, *source.fields, *source.cues):
            self._update(topic, cues=(*source.cues, field))

    def inputs(
        self,
        firsts: dict[str, Samples],
        when: str,
        lead_topic: str = "",
        streams: Iterable[str] = (),
    ) -> Inputs:
        """`firsts` has the first samples of each source, which show its pace.

        The topics in `streams` are known to come at a rate, whatever pauses their recording has.
        """
        if silent := [topic for topic in self.sources if topic not in firsts]:
            raise RecordingError(f"{silent[0] or 'it'} has no readable messages: record it again")
        paces = {topic: pace(samples) for topic, samples in firsts.items()}
        paces |= {topic: Pace(paces[topic].rate, True) for topic in streams if topic in paces}

        def fitness_to_lead(source: Source) -> tuple[bool, ...]:
            found = paces[source.topic]
            fast = found.steady and found.rate >= _LEAST_INTERPOLATED_RATE
            return bool(source.channels) and not source.setpoint, source.kind.has_pose, fast

        lead = self.sources.get(lead_topic) or max(self.sources.values(), key=fitness_to_lead)
        rate = paces[lead.topic].rate
        sources = [
            _paced(self._tidied(source, firsts[topic]), paces[topic], source is lead, rate)
            for topic, source in self.sources.items()
        ]
        sources.sort(key=lambda source: (source.topic != lead.topic, source.held))
        inputs = Inputs(tuple(sources), when if parse_gate(when) else "")
        _check_size(inputs)
        return inputs

    def check_size(self) -> None:
        _check_size(Inputs(tuple(self.sources.values())))

    def _tidied(self, source: Source, samples: Samples) -> Source:
        """Without repeats of its preset's channels, or fields that came along and are all NaN."""
        empty = dict(zip(source.paths, map(np.all, np.isnan(samples.values).T), strict=True))
        unused = [f for f in source.fields if empty[f] and (source.topic, f) not in self.named]
        if source.setpoint or (len(unused) == len(source.fields) and not source.preset):
            return source
        if unused:
            names = ", ".join(source.qualified(*unused))
            self._recording.advice.append(f"left out for being NaN: {names}")
        kept = (f for f in source.fields if f not in unused and f not in source.kind.channels)
        return replace(source, fields=tuple(kept))


def _paced(source: Source, found: Pace, leads: bool, lead_rate: float) -> Source:
    least = min(_LEAST_INTERPOLATED_RATE, 0.8 * lead_rate)
    smooth = found.rate >= least and (found.steady or bool(source.preset))
    if leads or source.kind.has_pose or (smooth and source.channels and not source.setpoint):
        if not found.rate:
            raise RecordingError(f"{source.label} has too few messages: bring a longer recording")
        return replace(source, rate=found.rate)
    streams = found.steady and found.rate >= _LEAST_STREAM_RATE
    return replace(source, held=True, rate=found.rate if streams else 0.0)


def _check_size(inputs: Inputs) -> None:
    if not 0 < len(inputs.channels) <= MAX_CHANNELS:
        raise RecordingError(
            f"that makes {len(inputs.channels)} channels: pick from 1 to {MAX_CHANNELS} "
            "with --channels"
        )


def advise_setpoint(
    recording: Recording, sources: dict[str, Source], types: dict[str, str]
) -> None:
    if not any(source.kind.has_pose for source in sources.values()):
        return
    for topic, msgtype in types.items():
        if "setpoint" in topic and msgtype.endswith("/PoseStamped") and topic not in sources:
            recording.advice.append(f"--setpoint {topic} would help to reveal drifted gains")


def select_inputs(
    recording: Recording, settings: TrainingSettings, cues: Iterable[tuple[str, str]] = ()
) -> Inputs:
    """What the settings name, with `cues`, as topic and field, for an automatic gate."""
    paper = settings.method == "paper"
    selection = Selection(recording, paper)
    for spec in settings.channels or default_specs(recording):
        selection.add_channels(spec)
    if settings.setpoint:
        selection.add_setpoint(settings.setpoint)
    elif not paper:
        advise_setpoint(recording, selection.sources, recording.types)
    selection.add_gate(settings.when)
    for topic, field in cues:
        selection.add_cue(topic, field)
    chosen = selection.sources
    selection.check_size()
    if paper and (len(chosen) > 1 or any(s.kind.differenced for s in chosen.values())):
        raise RecordingError("the paper's method takes fields of one topic: name just those")
    firsts = first_samples(recording, {topic: source.paths for topic, source in chosen.items()})
    inputs = selection.inputs(firsts, settings.when)
    return inputs if paper else with_angles(recording, inputs)
