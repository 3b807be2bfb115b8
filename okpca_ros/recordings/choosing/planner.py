"""Put the chosen channels, the setpoint and the gate together as a model's inputs."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.angles import advise_on_headings, angles_among
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing import candidates, vehicles
from okpca_ros.recordings.choosing.airtime import Airtime
from okpca_ros.recordings.choosing.candidates import Cue
from okpca_ros.recordings.choosing.cues import cues_among, sound_cues
from okpca_ros.recordings.choosing.quirks import adapted
from okpca_ros.recordings.choosing.reasons import Reasons
from okpca_ros.recordings.choosing.survey import Survey, fields_of
from okpca_ros.recordings.defaults import default_specs
from okpca_ros.recordings.roles import sifting
from okpca_ros.recordings.roles.channels import Channels
from okpca_ros.recordings.roles.motors import is_busy
from okpca_ros.recordings.roles.recognition import Reading, roles_among
from okpca_ros.recordings.roles.settling import is_output
from okpca_ros.recordings.selection import Selection, advise_setpoint, select_inputs
from okpca_ros.signals.gating.airborne import Airborne
from okpca_ros.signals.gating.gate import AIRBORNE, ALWAYS, is_automatic
from okpca_ros.signals.presets import PRESETS, setpoint_paths
from okpca_ros.signals.roles import Role as ChannelRole
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs, Source

_COVERED = 0.8  # of the lead's bins, which a topic must have if the gate is to read it
_PACING = 20_000  # messages that show a topic's rate
_MOTION = re.compile(r"(gyro|accelerometer|acceleration|velocity|gravity|rate) [xyz]|roll|pitch")
_LEADING = ("gyro x", "gravity x", "rate x", "roll", "velocity x")  # the least often missing first


def _present(recording: Recording, settings: TrainingSettings) -> TrainingSettings:
    """The settings without what they name in vain."""

    def fits(**named: object) -> bool:
        try:
            select_inputs(recording, replace(settings, **named))  # type: ignore[arg-type]
        except RecordingError as error:
            absent.append(f"going on without: {str(error).partition(': ')[0]}")
            return False
        return True

    absent: list[str] = []
    before = list(recording.advice)
    found = tuple(s for s in settings.channels if fits(channels=(s,), setpoint="", when=""))
    if not found:
        recording.advice[:] = [*before, "none of the named channels is there"]
        return replace(settings, channels=(), when="")
    setpoint = settings.setpoint if fits(channels=found, when="") else ""
    when = settings.when if fits(channels=found, setpoint="") else ""
    recording.advice[:] = before + absent
    return replace(settings, channels=found, setpoint=setpoint, when=when)


def gated(inputs: Inputs, gate: Airborne | None, names: Sequence[str]) -> Inputs:
    """The inputs with this gate, whose columns are among `names`, and only the cues it reads."""
    read = {names[column] for column in gate.columns} if gate else set()
    sources = [
        replace(source, cues=tuple(c for c in source.cues if source.qualified(c)[0] in read))
        for source in inputs.sources
    ]
    inputs = replace(inputs, sources=tuple(s for s in sources if s.paths), airborne=None)
    if not gate:
        return inputs
    places = {column: inputs.sensed.channels.index(names[column]) for column in gate.columns}
    groups = [[names[column] for column in drive.columns] for drive in gate.drives]
    groups += [[names[gate.height.column]]] if gate.height else []
    told = [f"{first} and {len(rest)} more" if rest else first for first, *rest in groups]
    when = f"{AIRBORNE}, as told by {', '.join(told) or 'its motion'}"
    return replace(inputs, when=when, airborne=gate.moved(places))


class Planner:
    """Made from the first recording's names. `choose` once the survey has been filled."""

    def __init__(self, recording: Recording, settings: TrainingSettings, longest: float) -> None:
        if settings.missing == "skip" and settings.channels:
            settings = _present(recording, settings)
        self._recording, self._settings = recording, settings
        self.denials: list[str] = []
        self._named = Selection(recording, paper=False)
        for spec in settings.channels:
            self._named.add_channels(spec)
        named = Inputs(tuple(self._named.sources.values()))
        if named.sources:
            self._named.check_size()
            types = vehicles.around(recording.types, named.sources[0].topic)
            offered = Channels(recording, candidates.usable_topics(recording, types))
            own = {source.topic: source.msgtype for source in named.sources}
            self._channels = Channels(recording, own, settings.roles, named)
            self._setpoint = settings.setpoint
        else:
            types, usable = recording.types, candidates.usable_topics(recording, recording.types)
            candidates.check_one_vehicle(usable)
            offered = self._channels = Channels(recording, usable, settings.roles)
            if not offered.fields:
                default_specs(recording)  # It says what is lacking, if it can.
                raise RecordingError("no topic is known to show health: name some with --channels")
            self._setpoint = settings.setpoint or self._find_setpoint(usable)
        given = self._channels.given
        self._cues = cues_among(recording, types, offered.kept + given)
        if not is_automatic(settings.when):
            self._cues = []
        sources = self._selection(given + self._channels.kept, [], self._setpoint).sources
        if named.sources and not settings.setpoint:
            advise_setpoint(recording, sources, types)
        self._required = {each.topic for each in given} | set(self._named.sources)
        self._required |= {s.topic for s in sources.values() if s.setpoint and settings.setpoint}
        self.needed = {(source.topic, path) for source in named.sources for path in source.paths}
        self.needed |= {(each.topic, path) for each in given for path in each.paths}
        self.needed |= {(s.topic, term.field) for s in sources.values() for term in s.conditions}
        wanted = [(source.topic, path) for source in sources.values() for path in source.paths]
        wanted += self._channels.fields + [(cue.topic, cue.field) for cue in self._cues]
        self.survey = Survey(recording.types, [*sorted(self.needed), *wanted], longest)

    @property
    def advice(self) -> list[str]:
        never = "by {} it never flew, so it learns the ground: bring a flight"
        return self._channels.advice + [never.format(flag) for flag in self.denials[:1]]

    def only_stood(self) -> bool:
        """Whether it has outputs, and none has worked in the survey so far."""
        outputs = [(r.topic, r.field) for r in self._channels.kept if is_output(r)]
        return bool(outputs) and not any(is_busy(v) for k in outputs for v in self.survey.values(k))

    def _find_setpoint(self, types: vehicles.Types) -> str:
        if not any(PRESETS[each.preset].has_pose for each in self._channels.kept):
            return ""
        topics = vehicles.setpoint_topics(types)
        return next((t for t in topics if setpoint_paths(fields_of(self._recording, t))), "")

    def _selection(self, readings: Sequence[Reading], cues: list[Cue], setpoint: str) -> Selection:
        selection = Selection(self._recording, paper=False)
        selection.sources, selection.named = dict(self._named.sources), set(self._named.named)
        named = {name for source in selection.sources.values() for name in source.channels}
        for each in sorted(readings, key=lambda each: each.preset == "imu_with_tilt"):
            if each.name in named:
                continue
            if each.preset:
                selection.add_preset(each.topic, each.preset)
            else:
                selection.add_fields(each.topic, each.field)
        if setpoint:
            selection.add_setpoint(setpoint)
        selection.add_gate(self._settings.when)
        for cue in cues:
            selection.add_cue(cue.topic, cue.field)
        return selection

    def _lead(self) -> str:
        """Where the choice is ours: an odometry, or else the topic least likely to be missing."""
        kept = [r for r in self._channels.kept if (r.topic, r.paths[0]) not in self.survey.lacking]
        if self._settings.channels and self._settings.missing == "refuse":
            return ""
        whole = [r for r in kept if r.preset.endswith("odometry")]
        whole += [r for r in kept if self._setpoint and PRESETS[r.preset].has_pose]
        others = (each for role in _LEADING for each in kept if each.role == role)
        return next((each.topic for each in (*whole, *others)), "")

    def _finished(self, source: Source, leads: bool) -> Source:
        roles = {each.name: each.role for each in self._channels.kept}
        plain = [f for f in source.fields if roles.get(source.qualified(f)[0], "") in ("", "roll")]
        values = ((f, self.survey.values((source.topic, f))[0]) for f in plain)
        columns = (*source.kind.paths, *source.sampled_channels)
        required = source.topic in self._required and self._settings.missing == "refuse"
        return replace(
            source,
            angles=() if source.setpoint else angles_among(values),
            tolerant=True,
            optional=not (leads or required or source.conditions),
            spare=() if source.topic else self._channels.spare(columns),
        )

    def _inputs(self, readings: Sequence[Reading], cues: list[Cue], setpoint: str = "") -> Inputs:
        selection = self._selection(readings, cues, setpoint)
        found = {topic: self.survey.samples(source) for topic, source in selection.sources.items()}
        firsts = {topic: some[0][:_PACING] for topic, some in found.items() if some}
        streams = {each.topic for each in self._channels.kept if each.role}
        inputs = selection.inputs(firsts, self._settings.when, self._lead(), streams)
        inputs = adapted(inputs, self.survey, from_ulog=self._recording.format == "PX4 ULog")
        sources = tuple(self._finished(s, s is inputs.sources[0]) for s in inputs.sources)
        return self._with_roles(replace(inputs, sources=sources))

    def _with_roles(self, inputs: Inputs) -> Inputs:
        roles = roles_among(inputs, self._channels.kept)
        for source in (source for source in inputs.sources if source.setpoint):
            for axis, name in zip("xyz", source.channels, strict=True):
                roles += (ChannelRole(f"position error {axis}", inputs.channels.index(name)),)
        return replace(inputs, roles=roles)

    def _airtime(self, cues: list[Cue]) -> tuple[Airtime | None, Sequence[str]]:
        """It is fitted to the cues and the motion, on the topics that are there throughout."""
        names = {cue.name for cue in cues}
        readings = [
            each
            for each in self._channels.kept
            if not each.role or each.preset or each.name in names or _MOTION.fullmatch(each.role)
        ]
        wide = self._inputs(readings or self._channels.kept, cues)
        strict = [replace(source, optional=False) for source in wide.sensed.sources]

        def bins(sources: Sequence[Source]) -> list[Bins]:
            return [some for some in self.survey.bins(Inputs(tuple(sources))) if len(some)]

        surveyed = bins(strict)
        least = _COVERED * sum(map(len, bins(strict[:1]))) if len(strict) > 1 else 0
        if sum(map(len, surveyed)) < least:
            strict[1:] = [s for s in strict[1:] if sum(map(len, bins([strict[0], s]))) >= least]
            surveyed = bins(strict)
        sensed = self._with_roles(Inputs(tuple(strict), wide.when))
        cues = [cue for cue in cues if cue.name in sensed.channels]
        return Airtime(sensed, surveyed, cues) if surveyed else None, sensed.channels

    def _never_joined(self, inputs: Inputs, surveyed: list[Bins]) -> dict[Reading, str]:
        levels = [bins.levels for bins in surveyed if len(bins)]
        known = np.isfinite(np.concatenate(levels)).any(axis=0) if levels else ()
        heard = {name for name, is_known in zip(inputs.channels, known) if is_known}
        silent = {s.topic for s in inputs.sources if s.optional and heard.isdisjoint(s.channels)}
        lost = (each for each in self._channels.kept if heard and each.topic in silent)
        return dict.fromkeys(lost, "NaN or on another clock throughout")

    def choose(self) -> tuple[Inputs, list[Bins]]:
        """The inputs, and the surveyed recordings' bins by them."""
        channels = self._channels
        channels.settle(self.survey)
        cues = sound_cues(self._cues, self.survey, channels.kept, bool(self._settings.channels))
        airtime, names = self._airtime(cues) if is_automatic(self._settings.when) else (None, ())

        def build() -> Inputs:
            inputs = self._inputs(channels.kept, cues, self._setpoint)
            return gated(inputs, airtime.gate(inputs.sensed.channels) if airtime else None, names)

        inputs = first = build()
        surveyed = self.survey.bins(first)
        flights = [run for bins in surveyed for run in bins.segments()]
        if not self._settings.channels:
            changed = channels.sift(sifting.by_bins(channels.others, first, flights))
            changed |= channels.drop(self._never_joined(first, surveyed))
            if self._setpoint and not (
                self._settings.setpoint or sifting.is_followed(first, flights)
            ):
                channels.left_out[self._setpoint] = "a setpoint that the vehicle does not follow"
                self._setpoint, changed = "", True
            inputs = build() if changed else first
        advise_on_headings(self._recording, inputs)
        self.denials = airtime.denials if airtime and not inputs.airborne else []
        return inputs, [inputs.columns_of(bins, first) for bins in surveyed]

    def reasons(self, inputs: Inputs) -> Reasons:
        channels = self._channels
        reasons = Reasons(channels.described(inputs.sources), {}, channels.left_out)
        reasons.roles = channels.stated()
        if self._setpoint:
            reasons.settings["setpoint"] = self._setpoint, "its error shows a drifted gain"
        if inputs.airborne:
            reasons.settings["when"] = AIRBORNE, inputs.when.removeprefix(f"{AIRBORNE}, ")
        elif is_automatic(self._settings.when):
            reasons.settings["when"] = ALWAYS, "no take-off or landing was found"
        return reasons
