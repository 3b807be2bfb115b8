"""What a model reads: its topics, and the channels that each one gives."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.gating.airborne import Airborne
from okpca_ros.signals.gating.gate import Condition
from okpca_ros.signals.guards.angles import Angle
from okpca_ros.signals.presets import PRESETS, Preset, renamed_preset
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.validity import ValidityFlag

MAX_CHANNELS = 128
_BASE_STEP = SECOND // 10
_LEAST_GAP = 0.12  # s: interpolating across more would invent motion
_GAP_PERIODS = 3.5
# A lost radio packet or a slow card's pause. The vehicle's state changes little in that time.
_LEAST_BRIDGE, _BRIDGE_PERIODS = 0.6, 4.5  # s; periods of a slow stream
_COARSE_ROUGHNESS_RATE = 15.0  # Hz
_FINE_STEP_RATE = 2.0  # Hz: a slower lead gets longer bins
_LEAST_TIMEOUT = 0.7  # s


@dataclass(frozen=True)
class Source:
    topic: str  # empty for the columns of a flat log
    msgtype: str = ""
    preset: str = ""
    fields: tuple[str, ...] = ()  # taken as they are, after the preset's channels
    conditions: tuple[Condition, ...] = ()
    setpoint: bool = False  # its three fields are a position to hold
    held: bool = False  # keeps its value until the next message, instead of being interpolated
    rate: float = 0.0  # Hz in training; 0 for a topic that is only published on change
    cues: tuple[str, ...] = ()  # fields that only the automatic gate reads
    angles: tuple[Angle, ...] = ()  # those of `fields` that wrap
    coarse: bool = False  # as in model format 1: slow data has no roughness, and longer bins
    tolerant: bool = False  # from model format 3 on: it bridges short holes and other rates
    optional: bool = False  # where it gives nothing, its channels are NaN and the rest goes on
    spare: tuple[str, ...] = ()  # the paths and channels that may be NaN, though it is not optional
    absent: tuple[str, ...] = ()  # the paths that the recording at hand lacks
    flags: tuple[ValidityFlag, ...] = ()  # its fields that say when some channels count

    def __post_init__(self) -> None:
        # A model file gives lists.
        angles = (Angle(str(name), float(turn), float(mid)) for name, turn, mid in self.angles)
        object.__setattr__(self, "angles", tuple(angles))
        object.__setattr__(self, "flags", tuple(ValidityFlag.of(*flag) for flag in self.flags))

    @property
    def kind(self) -> Preset:
        return PRESETS[self.preset]

    @property
    def label(self) -> str:
        return self.topic or "the log"

    @cached_property
    def flag_fields(self) -> tuple[str, ...]:
        """The fields that only its flags read."""
        read = (*self.fields, *self.cues)
        return tuple(dict.fromkeys(flag.field for flag in self.flags if flag.field not in read))

    @cached_property
    def all_paths(self) -> tuple[str, ...]:
        """The fields that it takes, in the pipeline's order."""
        compared = (term.field for term in self.conditions)
        return (*self.kind.paths, *self.fields, *self.cues, *self.flag_fields, *compared)

    @cached_property
    def paths(self) -> tuple[str, ...]:
        """The fields to read."""
        return tuple(path for path in self.all_paths if path not in self.absent)

    @cached_property
    def needed_paths(self) -> tuple[str, ...]:
        """The fields without which nothing is judged."""
        if not self.tolerant:
            return self.all_paths
        own = () if self.optional else (*self.kind.paths, *self.fields)
        return (*(p for p in own if p not in self.spare), *(term.field for term in self.conditions))

    @property
    def dispensable(self) -> bool:
        """Whether the bins go on while it gives nothing."""
        return self.tolerant and not self.needed_paths

    @property
    def missing(self) -> bool:
        """Whether the recording at hand has none of it."""
        return bool(self.absent) and not self.paths

    @cached_property
    def sampled_channels(self) -> tuple[str, ...]:
        """The channels that each message gives by itself."""
        return self.qualified(*self.kind.channels, *self.fields)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        if self.setpoint:
            return self.qualified("error.x", "error.y", "error.z")
        return self.sampled_channels + self.qualified(*self.kind.differenced)

    @property
    def has_roughness(self) -> bool:
        return not self.held and self.rate >= _COARSE_ROUGHNESS_RATE * self.coarse

    @property
    def max_gap(self) -> float:
        return max(_LEAST_GAP, _GAP_PERIODS / self.rate if self.rate else 0.0)

    @property
    def longest_bridge(self) -> float:
        """The most seconds between two samples that are joined by a straight line."""
        if not self.tolerant or self.held:
            return self.max_gap
        return max(_LEAST_BRIDGE, _BRIDGE_PERIODS / self.rate if self.rate else 0.0)

    @property
    def timeout(self) -> float:
        """The seconds of silence after which the topic counts as stopped."""
        return max(_LEAST_TIMEOUT, self.longest_bridge)

    def qualified(self, *names: str) -> tuple[str, ...]:
        return tuple(f"{self.topic}:{name}" if self.topic else name for name in names)


@dataclass(frozen=True)
class Inputs:
    """The first source leads: it is never held, and its clock is the pipeline's."""

    sources: tuple[Source, ...]
    when: str = ""
    airborne: Airborne | None = None  # the automatic gate, which `when` then describes
    roles: tuple[Role, ...] = ()

    @cached_property
    def sensed(self) -> "Inputs":
        """The same messages with cues and flags as channels, and without that gate."""
        if not self.airborne and not any(s.cues or s.flag_fields for s in self.sources):
            return self
        sources = tuple(map(_with_cues_as_fields, self.sources))
        wider = Inputs(sources).channels
        roles = (r._replace(column=wider.index(self.channels[r.column])) for r in self.roles)
        return Inputs(sources, self.when, roles=tuple(roles))

    @cached_property
    def lead(self) -> Source:
        """The first source, or the stream that takes its place in a recording that lacks it."""
        streams = [source for source in self.sources if not source.held and not source.missing]
        return streams[0] if streams else self.sources[0]

    @cached_property
    def present(self) -> tuple[Source, ...]:
        """The sources that the recording at hand has, with the lead first."""
        return self.lead, *(s for s in self.sources if s is not self.lead and not s.missing)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        return tuple(name for source in self.sources for name in source.channels)

    @cached_property
    def rough_channels(self) -> tuple[int, ...]:
        """The channel that each column of roughness belongs to."""
        rough = (source.sampled_channels for source in self.sources if source.has_roughness)
        return tuple(self.channels.index(name) for names in rough for name in names)

    @cached_property
    def step(self) -> int:
        """The length of a bin in ns: a tenth of a second, or more for a slow lead."""
        lead = self.sources[0]
        if lead.rate >= _FINE_STEP_RATE and not lead.coarse:
            return _BASE_STEP
        return _BASE_STEP * max(1, round(SECOND / lead.rate / _BASE_STEP))

    def roles_in(self, source: Source) -> tuple[Role, ...]:
        """The roles of its sampled channels, with their columns counted among those."""
        own, names = source.sampled_channels, self.channels
        roles = [role for role in self.roles if names[role.column] in own]
        return tuple(role._replace(column=own.index(names[role.column])) for role in roles)

    def columns_of(self, bins: Bins, wider: "Inputs") -> Bins:
        """Our channels, from the bins of inputs that have them and more."""
        if not len(bins) or self.channels == wider.channels:
            return bins
        places, rough = _places(
            wider.channels, wider.rough_channels, self.channels, self.rough_channels
        )
        levels, roughness = bins.levels.take(places, axis=1), bins.roughness.take(rough, axis=1)
        return Bins(bins.index, bins.received, levels, roughness, bins.open, bins.pose)

    def renamed(self, names: dict[str, str]) -> "Inputs":
        """Rename topics, or the columns of a flat log."""

        def rename(source: Source) -> Source:
            if source.topic:
                flags = tuple(f._replace(topic=names.get(f.topic, f.topic)) for f in source.flags)
                return replace(source, topic=names.get(source.topic, source.topic), flags=flags)
            return replace(
                source,
                preset=renamed_preset(source.preset, names),
                fields=tuple(names.get(field, field) for field in source.fields),
                cues=tuple(names.get(field, field) for field in source.cues),
                spare=tuple(names.get(field, field) for field in source.spare),
                absent=tuple(names.get(field, field) for field in source.absent),
                angles=tuple(a._replace(field=names.get(a.field, a.field)) for a in source.angles),
                conditions=tuple(
                    replace(term, field=names.get(term.field, term.field))
                    for term in source.conditions
                ),
            )

        return replace(self, sources=tuple(map(rename, self.sources)))


def _with_cues_as_fields(source: Source) -> Source:
    extra = source.cues + source.flag_fields
    spare = source.spare + extra if source.tolerant else ()
    return replace(source, fields=source.fields + extra, cues=(), spare=spare)


@lru_cache(maxsize=64)
def _places(
    names: tuple[str, ...],
    rough: tuple[int, ...],
    wanted: tuple[str, ...],
    wanted_rough: tuple[int, ...],
) -> tuple[Array, Array]:
    places = [names.index(name) for name in wanted]
    return np.array(places, np.intp), np.array(
        [rough.index(places[c]) for c in wanted_rough], np.intp
    )


def lapse_names(source: Source) -> list[str]:
    """For each channel, what to call it while it is NaN: its topic, unless it lacks by itself."""
    lacking = () if source.missing else source.qualified(*source.absent)
    return [name if name in lacking else source.topic or name for name in source.channels]


def omitted(whole: Inputs, part: Inputs) -> list[str]:
    """The topics, or a flat log's columns, that the one reads and the other does not."""

    def read(inputs: Inputs) -> list[str]:
        return [name for s in inputs.sources for name in ((s.topic,) if s.topic else s.paths)]

    return [name for name in read(whole) if name not in read(part)]
