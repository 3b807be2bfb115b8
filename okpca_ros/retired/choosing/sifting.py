"""Sort the candidates for channels by what their data does, and keep the reasons."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.recordings.choosing.behaviour import Behaviour, unfit_in_flight, unfit_samples
from okpca_ros.recordings.choosing.candidates import UNNAMED, Cue
from okpca_ros.recordings.choosing.reasons import Reasons
from okpca_ros.recordings.choosing.survey import Survey
from okpca_ros.recordings.choosing.vocabulary import Role
from okpca_ros.retired.choosing.candidates import Candidate
from okpca_ros.signals.gating.gate import AIRBORNE, ALWAYS, is_automatic
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

_NEVER = (Role.BOOKKEEPING, Role.SURROUNDINGS, Role.WISH)
_DOUBTFUL = (Role.UNKNOWN, Role.PLACE, Role.HEADING)
_MOST_WEIGHED = 100  # columns, of a log that has very many
_MOST_KEPT = 48
_FOLLOWED = 0.5  # of the way that it flies, which a vehicle may be from its setpoint
_LEAST_ROTORS = 4
_NEAR = 0.5  # m


class Sifter:
    """A preset's channels are known to be sound, so only single fields are judged by their data."""

    def __init__(self, candidates: list[Candidate]) -> None:
        self.kept = list(candidates)
        self.advice: list[str] = []
        self._left_out: dict[str, str] = {}

    def _drop(self, reasons: dict[Candidate, str]) -> bool:
        reasons = {candidate: why for candidate, why in reasons.items() if why}
        if self.kept and len(reasons) == len(self.kept):
            self.advice.append("no column looks like motion, IMU, motors or power: use --channels")
            reasons = {candidate: why for candidate, why in reasons.items() if why == "often NaN"}
            if len(reasons) == len(self.kept):
                return False
        self._left_out |= {candidate.name: why for candidate, why in reasons.items()}
        self.kept = [candidate for candidate in self.kept if candidate not in reasons]
        return bool(reasons)

    def _limit(self, count: int) -> bool:
        if self.advice:  # Nothing tells which to keep.
            return False
        ranked = sorted(self.kept, key=lambda candidate: candidate.role in _DOUBTFUL)
        return self._drop(dict.fromkeys(ranked[count:], "there are enough without"))

    def drop_topics(self, topics: Collection[str], reason: str) -> None:
        self._drop({candidate: reason for candidate in self.kept if candidate.topic in topics})

    def drop_headings(self, inputs: Inputs) -> bool:
        """The angles that go all the way round, which are judged as rates if they are named."""
        found = {(s.topic, a.field) for s in inputs.sources for a in s.angles if not a.turn}
        headings = (each for each in self.kept if (each.topic, each.field) in found)
        return self._drop(dict.fromkeys(headings, Role.HEADING.value))

    def by_samples(self, survey: Survey) -> None:
        def problem(candidate: Candidate) -> str:
            keys = [(candidate.topic, path) for path in candidate.paths]
            if lacking := next((survey.lacking[k] for k in keys if k in survey.lacking), ""):
                return f"not in {lacking}"
            if not candidate.field:
                return ""
            if candidate.role in _NEVER:
                return candidate.role.value
            values = survey.values(keys[0])
            if candidate.topic.endswith("actuator_motors"):  # NaN is PX4's command to stop.
                values = list(map(np.nan_to_num, values))
            return unfit_samples(values, candidate.role)

        self._drop({candidate: problem(candidate) for candidate in self.kept})
        wishes = [each for each in self.kept if each.topic and each.role is Role.WISH]
        self._drop(dict.fromkeys(wishes[1:], "a second setpoint"))
        self._limit(_MOST_WEIGHED)

    def sound_cues(self, survey: Survey, cues: list[Cue]) -> list[Cue]:
        kept = {candidate.name for candidate in self.kept}

        def is_sound(cue: Cue) -> bool:
            key = (cue.topic, cue.field)
            if key in survey.lacking or cue.kind == UNNAMED:
                return False
            return unfit_samples(survey.values(key), Role.POWER) != "often NaN"

        return [cue for cue in cues if cue.name in kept or is_sound(cue)]

    def by_bins(self, inputs: Inputs, surveyed: list[Bins]) -> bool:
        """Judge by the time inside the gate, and say whether that dropped any."""
        second = max(1, round(SECOND / inputs.step))
        flights = [run for bins in surveyed for run in bins.segments() if len(run) > 2 * second]
        if not flights or not self.kept:
            return False
        behaviour = Behaviour([run.levels for run in flights], second)
        columns = {name: column for column, name in enumerate(inputs.channels)}
        single = [each for each in self.kept if each.field and each.name in columns]
        reasons, taken = self._unfollowed(inputs, Bins.concatenate(flights)), list[int]()
        reasons |= self._accessories(inputs, single, Bins.concatenate(flights))
        # On a straight course one coordinate only jitters, and is a place all the same.
        places = [each for each in single if each.role is Role.PLACE]
        if any(behaviour.is_smooth(columns[each.name]) for each in places):
            reasons |= dict.fromkeys(places, Role.PLACE.value)
        if inputs.airborne and (height := inputs.airborne.height):
            name = inputs.sensed.channels[height.column]
            reasons |= {each: Role.PLACE.value for each in single if each.name == name}
        for candidate in sorted(
            (each for each in single if each not in reasons),
            key=lambda each: each.role in _DOUBTFUL,
        ):
            column = columns[candidate.name]
            reasons[candidate] = unfit_in_flight(behaviour, column, candidate.role)
            original = behaviour.original(column, taken)
            # Motors in a steady hover are nearly alike, and each can fail by itself.
            if original is not None and candidate.role is not Role.MOTORS:
                reasons[candidate] = f"a copy of {inputs.channels[original]}"
            taken += [] if reasons[candidate] else [column]
        return self._drop(reasons) | self._limit(_MOST_KEPT)

    def _accessories(
        self, inputs: Inputs, single: list[Candidate], flown: Bins
    ) -> dict[Candidate, str]:
        """On a multirotor, the outputs that drive no rotor."""
        for drive in inputs.airborne.drives if inputs.airborne else ():
            rotors = [inputs.sensed.channels[column] for column in drive.columns]
            topics = {each.topic for each in single if each.name in rotors} - {""}
            if len(rotors) >= _LEAST_ROTORS and topics:
                columns = tuple(map(inputs.channels.index, rotors))
                if replace(drive, columns=columns).on(flown.levels).mean() > 0.9:
                    others = (c for c in single if c.topic in topics and c.name not in rotors)
                    return dict.fromkeys(others, "an output that drives no rotor")
        return {}

    def _unfollowed(self, inputs: Inputs, flown: Bins) -> dict[Candidate, str]:
        for source in inputs.sources:
            if source.setpoint:
                errors = flown.levels[:, list(map(inputs.channels.index, source.channels))]
                way = np.linalg.norm(np.ptp(flown.pose[:, :3], axis=0))
                if np.median(np.linalg.norm(errors, axis=1)) > max(_NEAR, _FOLLOWED * way):
                    wishes = (each for each in self.kept if each.topic == source.topic)
                    return dict.fromkeys(wishes, "a setpoint that the vehicle does not follow")
        return {}

    def reasons(self, settings: TrainingSettings, inputs: Inputs) -> Reasons:
        reasons = Reasons(left_out=self._left_out)
        for candidate in self.kept:
            role = Role.UNKNOWN if candidate.role in _DOUBTFUL else candidate.role
            if candidate.topic and role is Role.WISH:
                reasons.settings["setpoint"] = candidate.topic, "its error shows a drifted gain"
            else:
                reasons.channels[candidate.name] = role.value
        if inputs.airborne:
            reasons.settings["when"] = AIRBORNE, inputs.when.removeprefix(f"{AIRBORNE}, ")
        elif is_automatic(settings.when):
            reasons.settings["when"] = ALWAYS, "no take-off or landing was found"
        return reasons
