"""Choose a model's channels and their roles, and keep the reasons."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing.behaviour import DOUBTFUL
from okpca_ros.recordings.choosing.candidates import find_readings
from okpca_ros.recordings.choosing.survey import Field, Survey
from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.choosing.vocabulary import is_load, role_of
from okpca_ros.recordings.roles import settling, sifting
from okpca_ros.recordings.roles.columns import suggest
from okpca_ros.recordings.roles.given import NO_ROLE, given_roles
from okpca_ros.recordings.roles.recognition import Reading, without_copies
from okpca_ros.recordings.roles.units import weight
from okpca_ros.signals.presets import PRESETS
from okpca_ros.signals.sources import Inputs, Source

_NONE = Inputs(())
_MOST_WEIGHED = 100  # columns with no role, of a log that has very many
_MOST_KEPT = 32  # of those
_MOST_GROUPS = 3  # that are tried for one role
_MOTION = ("gyro", "rate", "accelerometer", "velocity")
_TOO_MANY = "there are too many columns"


class Channels:
    """`kept` starts with all that names and types offer, and shrinks as the data is looked at."""

    def __init__(
        self, recording: Recording, types: Types, roles: Sequence[str] = (), named: Inputs = _NONE
    ) -> None:
        """`named` has the channels that the user asks for, if any."""
        self.left_out: dict[str, str] = {}
        self.advice: list[str] = []
        self._chooses = not named.channels
        self._motor_numbers = recording.motor_numbers
        known = find_readings(recording, types)
        self.given = given_roles(recording, roles, known)
        if self._chooses:  # A preset that would only give copies need not be read.
            best = without_copies(each for each in known if each.preset)
            self._known = [each for each in known if not each.preset or each in best]
        else:
            self._known = [each for each in known if _is_named(each, named)]
        columns = named.channels or (recording.fields("") if "" in types else ())
        taken = {name for each in self._known for name in (each.name, *each.paths)}
        free = [name for name in columns if name not in taken] if "" in types else []
        self._suggested = self._first_groups(suggest(free))
        self.kept = [*self._known, *(each for group in self._suggested for each in group)]
        taken = {each.name for each in self.kept + self.given}
        self.kept += [Reading("", name) for name in free if name not in taken]
        self.drop({each: sifting.by_name(each) for each in self.others})
        self._limit(_MOST_WEIGHED)

    @staticmethod
    def _first_groups(groups: list[list[Reading]]) -> list[list[Reading]]:
        roles = [group[0].role for group in groups]
        return [g for n, g in enumerate(groups) if roles[:n].count(roles[n]) < _MOST_GROUPS]

    @property
    def others(self) -> list[Reading]:
        """Those of our own choice that have no role."""
        return [each for each in self.kept if not each.role and each not in self.given]

    @property
    def fields(self) -> list[Field]:
        return [(each.topic, path) for each in self.given + self.kept for path in each.paths]

    def drop(self, reasons: Mapping[Reading, str]) -> bool:
        reasons = {each: why for each, why in reasons.items() if why}
        if self._chooses and reasons and len(reasons) == len(self.kept) and not self.given:
            self.advice.append("no column looks like motion, IMU, motors or power: use --channels")
            reasons = {each: why for each, why in reasons.items() if why == "often NaN"}
            if len(reasons) == len(self.kept):
                return False
        if self._chooses:
            self.left_out |= {(r.preset and r.topic) or r.name: why for r, why in reasons.items()}
        self.kept = [each for each in self.kept if each not in reasons]
        return bool(reasons)

    def _limit(self, count: int) -> bool:
        ranked = sorted(self.others, key=lambda each: role_of(each.field) in DOUBTFUL)
        return self.drop(dict.fromkeys(ranked[count:], _TOO_MANY))

    def settle(self, survey: Survey) -> None:
        """Give the roles that the samples bear out, and drop what they show to be no signal."""

        @cache
        def read(topic: str, field: str, preset: str) -> Array:
            kind = PRESETS[preset]
            if field not in kind.channels:
                return np.concatenate([np.empty(0), *survey.values((topic, field))])
            with np.errstate(all="ignore"):
                parts = [
                    kind.convert(s.values)[0] for s in survey.samples(Source(topic, "", preset))
                ]
            return np.concatenate([np.empty(0), *(p[:, kind.channels.index(field)] for p in parts)])

        def values_of(reading: Reading) -> Array:
            return read(reading.topic, reading.field, reading.preset)

        self.drop({each: _absence(each, survey) for each in self.kept})
        self.drop(settling.unreported([each for each in self.kept if each.role], values_of))
        left = set(self.kept)
        groups = [[each for each in group if each in left] for group in self._suggested]
        groups += self._unnamed_accelerometer(values_of)
        found = [each for each in self._known if each in left]
        found += settling.with_units(filter(None, groups), values_of, guessed=True)
        found = settling.with_motors(found, values_of, self._motor_numbers)
        found = [_drawn(each, values_of(each)) for each in found]
        self.given = settling.as_given(self.given, found, values_of)
        given = {each.name for each in self.given}
        found = [each for each in found if each.name not in given]
        settled = {each.name for each in found}
        others = [each for each in self.others if each.name not in settled | given]
        self.kept = self.given + found + others
        self.left_out = {name: why for name, why in self.left_out.items() if name not in given}
        if self._chooses:
            self._drop_copies()
            self._drop_outputs()
            pieces = {each: survey.values((each.topic, each.field)) for each in self.others}
            self.drop({each: sifting.by_samples(each, some) for each, some in pieces.items()})
        else:
            self.kept = [each for each in self.kept if each.role or each in self.given]

    def _unnamed_accelerometer(self, values_of: settling.ValuesOf) -> list[list[Reading]]:
        """Three axes of any name that shake about a vector of 9.8."""
        if any(each.role.startswith("accelerometer") for each in self.given + self.kept):
            return []
        for first in (each for each in self.others if each.field.endswith(("x", "X"))):
            names = [first.field[:-1] + a for a in ("xyz" if first.field[-1] == "x" else "XYZ")]
            axes = [Reading("", name) for name in names]
            if set(axes) <= set(self.others):
                columns = [np.nan_to_num(values_of(each)) for each in axes]
                smooth = sifting.is_height_like(columns[2])
                if not smooth and 9 < weight(np.column_stack(columns)) < 10:
                    roles = (f"accelerometer {axis}" for axis in "xyz")
                    return [[Reading("", name, role, 0.0) for name, role in zip(names, roles)]]
        return []

    def _drop_copies(self) -> None:
        kept = {*without_copies(self.kept), *self.given}
        first = {each.role: each.name for each in reversed(self.kept)}
        for each in self.kept:
            if each not in kept and not each.topic:
                self.left_out[each.name] = f"a copy of {first[each.role]}"
        self.kept = [each for each in self.kept if each in kept]
        if "current" in first:
            self.drop({r: f"a copy of {first['current']}" for r in self.others if is_load(r.field)})

    def _drop_outputs(self) -> None:
        """A multirotor's other outputs are accessories."""
        outputs = [r for r in self.others if r.topic or r.name in self._suggested_outputs]
        if motors := {r.number for r in self.kept if r.is_motor}:
            escs = (r for r in self.kept if r.role.startswith("motor") and r not in self.given)
            outputs += [each for each in escs if each.number not in motors]
            self.drop(dict.fromkeys(outputs, "an output that drives no rotor"))

    @property
    def _suggested_outputs(self) -> set[str]:
        return {r.name for group in self._suggested for r in group if settling.is_output(r)}

    def sift(self, reasons: Mapping[Reading, str]) -> bool:
        """Drop these, and any that are too many. Say whether that changed anything."""
        changed = self.drop(reasons) | self._limit(_MOST_KEPT)
        if count := sum(why == _TOO_MANY for why in self.left_out.values()):
            self.advice.append(
                f"{count} columns with no role are left out, as there are too many: "
                "name those that matter with --role or --channels"
            )
        return changed

    def spare(self, columns: Sequence[str]) -> tuple[str, ...]:
        """The columns of our own choice that a flat log may lack: all but those of its motion."""
        roles = {each.role: each.name for each in self.kept}
        kinds = ([f"{kind} {axis}" for axis in "xyz"] for kind in _MOTION)
        motion = next((names for names in kinds if names[0] in roles), [])
        needed = {roles.get(role) for role in motion} | {each.name for each in self.given}
        return tuple(c for c in columns if c not in needed) if self._chooses and motion else ()

    def described(self, sources: Iterable[Source]) -> dict[str, str]:
        """What `--channels` would name, with the roles of each."""
        roles = {each.name: each.role for each in self.kept}
        found = {}
        for source in sources:
            by_field = not source.kind.msgtypes and not source.kind.has_pose
            whole = source.qualified(*source.kind.channels, *source.kind.differenced)
            if whole and not by_field:
                quantities = (re.sub(r" [xyz]$", "", roles.get(name, "")) for name in whole)
                found[source.topic] = ", ".join(dict.fromkeys(filter(None, quantities)))
            single = source.sampled_channels if by_field else source.qualified(*source.fields)
            if not source.setpoint:
                found |= {name: roles.get(name) or "no role" for name in single}
        return found

    def stated(self) -> list[str]:
        """What `--role` would say, of the roles that no message type tells."""
        own = (r for r in self.kept if r in self.given or (r.role and not r.topic))
        return [f"{each.role or NO_ROLE}={each.name}" for each in own]


def _is_named(reading: Reading, named: Inputs) -> bool:
    """PX4's fields of motion are in north, east and down, until their preset turns them."""
    source = next((s for s in named.sources if reading.name in s.channels), None)
    turned = reading.preset.startswith("px4") and PRESETS[reading.preset].has_pose
    return source is not None and (bool(source.preset) or not turned)


def _absence(reading: Reading, survey: Survey) -> str:
    keys = [(reading.topic, path) for path in reading.paths]
    if reading.topic:  # It is optional, so one recording that has it will do.
        return "" if sum(map(len, survey.values(keys[0]))) > 2 else "it has too few messages"
    may_lack = reading.role and not reading.role.startswith(_MOTION)
    return "" if may_lack or keys[0] not in survey.lacking else f"not in {survey.lacking[keys[0]]}"


def _drawn(reading: Reading, values: Array) -> Reading:
    """Against the message's definition, many drivers give a discharge as positive."""
    if reading.role == "current" and reading.scale < 0 and np.nanmedian(values) > 0:
        return reading._replace(scale=-reading.scale)
    return reading
