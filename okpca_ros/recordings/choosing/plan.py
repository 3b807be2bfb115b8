"""From the user's settings and the training recordings to all that a model will read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing.planner import Planner, gated
from okpca_ros.recordings.choosing.reasons import Reasons
from okpca_ros.recordings.choosing.validity import with_validity
from okpca_ros.recordings.selection import select_inputs
from okpca_ros.recordings.translating.origins import Origin, by_origin
from okpca_ros.signals.gating.airborne import IN_AIR
from okpca_ros.signals.gating.gate import AIRBORNE, ALWAYS
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs

Given = TypeVar("Given")
_MOST_RECORDINGS = 8  # to choose by
_LEAST_RECORDINGS = 2  # One alone would not show what differs from flight to flight.
_ENOUGH = 200.0  # s in all, once the vehicle has been seen to run
_LONGEST = 1800.0  # s of one


@dataclass
class Plan:
    inputs: Inputs
    fallbacks: list[Inputs] = field(default_factory=list)  # none: topics are optional instead
    reasons: Reasons = field(default_factory=Reasons)
    advice: list[str] = field(default_factory=list)
    denials: list[str] = field(default_factory=list)  # flags by which the vehicle never flew
    surveyed: list[Bins] = field(default_factory=list)  # by `inputs`
    stand_ins: dict[str, str] = field(default_factory=dict)  # of the first recording


def _spread(recordings: Sequence[Given]) -> list[Given]:
    """A few from all over, as neighbours are alike; the furthest apart come first."""
    shares = (1, 0.5, 0.25, 0.75, 0.125, 0.625, 0.375, 0.875)[: _MOST_RECORDINGS - 1]
    places = dict.fromkeys(round(share * (len(recordings) - 1)) for share in shares)
    return [recordings[place] for place in places if recordings]


def _origin(recording: Recording) -> Origin | None:
    return next(iter(by_origin(recording.types)), None)


def make_plan(
    first: Recording,
    others: Sequence[Given],
    opener: Callable[[Given], AbstractContextManager[Recording]],
    settings: TrainingSettings,
    remap: dict[str, str],
    longest: float = _LONGEST,
) -> Plan:
    """Names come from the first recording, and what the data does from some of the others too."""
    if settings.method == "paper":
        if settings.roles:
            first.advice.append("the paper's method uses no roles: leave out --role")
        return Plan(select_inputs(first, settings), advice=first.advice)
    planner = Planner(first, settings, longest)
    survey = planner.survey
    survey.add(first, {}, planner.needed)
    if not len(survey):
        raise RecordingError("it has no readable messages: record it again")
    for other in _spread(others):
        if survey.seconds < _ENOUGH or len(survey) < _LEAST_RECORDINGS or planner.only_stood():
            with suppress(RecordingError), opener(other) as recording:
                if _origin(recording) is _origin(first):
                    survey.add(recording, remap, planner.needed)
    inputs, surveyed = planner.choose()
    inputs = with_validity(first, inputs)
    advice = list(dict.fromkeys(first.advice + planner.advice))
    reasons = planner.reasons(inputs)
    return Plan(inputs, [], reasons, advice, planner.denials, surveyed, dict(first.stand_ins))


def loosened(plan: Plan) -> Plan | None:
    """For a flight too short to learn from: the autopilot's word alone, and after that no gate."""
    gate = plan.inputs.airborne
    if not gate:
        return None
    flags = tuple(drive for drive in gate.drives if drive.kind == IN_AIR)
    looser = replace(gate, drives=flags, height=None)
    if flags and looser != gate:
        inputs = gated(plan.inputs, looser, plan.inputs.sensed.channels)
        when = AIRBORNE, inputs.when.partition(", ")[2]
    else:
        inputs = gated(replace(plan.inputs, when=""), None, ())
        when = ALWAYS, "the flight is too short to learn by itself"
    reasons = replace(plan.reasons, settings=plan.reasons.settings | {"when": when})
    return replace(plan, inputs=inputs, reasons=reasons)
