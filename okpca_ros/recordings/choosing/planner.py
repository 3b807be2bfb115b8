"""Put the chosen channels, the setpoint and the gate together as a model's inputs."""

import re
from collections.abc import Sequence
from dataclasses import replace

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.angles import advise_on_headings, angles_among
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing import candidates, sifting, vehicles
from okpca_ros.recordings.choosing.airtime import Airtime
from okpca_ros.recordings.choosing.candidates import HEIGHT, UNNAMED, Cue
from okpca_ros.recordings.choosing.channels import Channels
from okpca_ros.recordings.choosing.quirks import adapted
from okpca_ros.recordings.choosing.reasons import Reasons
from okpca_ros.recordings.choosing.survey import Survey, fields_of
from okpca_ros.recordings.choosing.vocabulary import Role, is_height, is_load, role_of, says
from okpca_ros.recordings.defaults import default_specs
from okpca_ros.recordings.roles.motors import is_busy
from okpca_ros.recordings.roles.recognition import Reading, roles_among
from okpca_ros.recordings.roles.settling import is_output
from okpca_ros.recordings.selection import Selection, advise_setpoint, select_inputs
from okpca_ros.signals.gating.airborne import THRUST, Airborne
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
        types = dict(recording.types)
        if settings.channels:
            self._named.check_size()
            types = vehicles.around(types, named.sources[0].topic)
        usable = types if "" in types else candidates.usable_topics(recording, types)
        if not settings.channels:
            candidates.check_one_vehicle(usable)
        own = {s.topic: s.msgtype for s in named.sources}
        self._channels = Channels(recording, own or usable, named, settings.roles)
        if not settings.channels and not self._channels.fields:
            specs = tuple(default_specs(recording))  # It says what is lacking.
            raise RecordingError(f"nothing has a role: choose with --channels, such as {specs[0]}")
        # What the gate may read, whatever the user has named.
        self._offered = Channels(recording, usable, Inputs(()), ()) if own else self._channels
        self._cues = self._find_cues(types) if is_automatic(settings.when) else []
        self._setpoint = settings.setpoint or self._find_setpoint(usable)
        least = self._selection(self._channels.given + self._channels.kept, [], self._setpoint)
        if settings.channels and not settings.setpoint:
            advise_setpoint(recording, least.sources, types)
        self._required = {each.topic for each in self._channels.given} | set(own)
        if settings.setpoint:
            self._required |= {s.topic for s in least.sources.values() if s.setpoint}
        self.needed = {(s.topic, path) for s in named.sources for path in s.paths}
        self.needed |= {(r.topic, path) for r in self._channels.given for path in r.paths}
        self.needed |= {(s.topic, c.field) for s in least.sources.values() for c in s.conditions}
        wanted = [(s.topic, path) for s in least.sources.values() for path in s.paths]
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
        if self._settings.channels or not any(
            PRESETS[each.preset].has_pose for each in self._channels.kept
        ):
            return ""
        topics = vehicles.setpoint_topics(types)
        return next((t for t in topics if setpoint_paths(fields_of(self._recording, t))), "")

    def _find_cues(self, types: vehicles.Types) -> list[Cue]:
        cues = candidates.flag_cues(self._recording, types)
        flags = {cue.field for cue in cues}
        readings = list({r.name: r for r in self._offered.kept + self._channels.given}.values())
        for topic in dict.fromkeys(each.topic for each in readings if each.preset):
            cues += candidates.height_cues(self._recording, topic)
        for each in readings:
            wheel = says(each.field, "wheel|left|right|track|steering")
            wheel = wheel and not says(each.field, "motor|rotor")
            drives = re.fullmatch(r"(motor|output) \d+( speed)?|thrust|current", each.role)
            if (drives and not wheel) or (not each.topic and is_load(each.field)):
                cues.append(Cue(each.topic, each.field, THRUST))
            elif not each.role and is_height(each.field):
                cues.append(Cue("", each.field, HEIGHT))
            elif not each.role and role_of(each.field) is Role.UNKNOWN and each.field not in flags:
                cues.append(Cue("", each.field, UNNAMED))
        return cues

    def _is_sound(self, cue: Cue) -> bool:
        key = cue.topic, cue.field
        pieces = self.survey.values(key)
        if not pieces or (not cue.topic and key in self.survey.lacking):
            return False
        if cue.kind == HEIGHT and not cue.topic:
            names = self._recording.fields("")
            of_quaternion = cue.field[:-1] + "w" in names
            return not of_quaternion and any(map(sifting.is_height_like, pieces))
        kept = {each.name: each for each in self._channels.kept}
        if cue.kind == THRUST and cue.name in kept:
            # The motors themselves say more than the thrust that is asked of them.
            motors = any(re.fullmatch(r"motor \d+", each.role) for each in kept.values())
            return not (motors and re.fullmatch(r"thrust|.* speed", kept[cue.name].role))
        if cue.kind in (THRUST, UNNAMED) and not self._settings.channels:
            return cue.name in kept
        return cue.kind != UNNAMED and sifting.unfit_samples(pieces, Role.POWER) != "often NaN"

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
        plain = [f for f in source.fields if roles.get(*source.qualified(f), "") in ("", "roll")]
        columns = ((f, self.survey.values((source.topic, f))[0]) for f in plain)
        required = source.topic in self._required and self._settings.missing == "refuse"
        return replace(
            source,
            angles=() if source.setpoint else angles_among(columns),
            tolerant=True,
            optional=not (leads or required or source.conditions),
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
            if not each.role or each.name in names or _MOTION.fullmatch(each.role)
        ]
        wide = self._inputs(readings, cues)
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
        return Airtime(sensed, surveyed, cues) if cues and surveyed else None, sensed.channels

    def choose(self) -> tuple[Inputs, list[Bins]]:
        """The inputs, and the surveyed recordings' bins by them."""
        channels = self._channels
        channels.settle(self.survey)
        cues = list(filter(self._is_sound, self._cues))
        airtime, names = self._airtime(cues) if cues else (None, ())

        def build() -> Inputs:
            inputs = self._inputs(channels.kept, cues, self._setpoint)
            return gated(inputs, airtime.gate(inputs.sensed.channels) if airtime else None, names)

        inputs = first = build()
        surveyed = self.survey.bins(first)
        flights = [run for bins in surveyed for run in bins.segments()]
        if not self._settings.channels:
            changed = channels.sift(sifting.by_bins(channels.others, first, flights))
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
