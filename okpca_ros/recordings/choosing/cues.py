"""The fields that are offered to the automatic gate."""

import re
from collections.abc import Sequence

from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.choosing.behaviour import unfit_samples
from okpca_ros.recordings.choosing.candidates import HEIGHT, UNNAMED, Cue, flag_cues, height_cues
from okpca_ros.recordings.choosing.survey import Survey
from okpca_ros.recordings.choosing.vehicles import Types
from okpca_ros.recordings.choosing.vocabulary import Role, is_height, is_load, role_of, says
from okpca_ros.recordings.roles.recognition import Reading
from okpca_ros.recordings.roles.sifting import is_height_like
from okpca_ros.signals.gating.airborne import THRUST


def cues_among(recording: Recording, types: Types, readings: Sequence[Reading]) -> list[Cue]:
    """By names and types. The readings and types are those of one vehicle."""
    cues = flag_cues(recording, types)
    flags, names = {cue.field for cue in cues}, {each.name for each in readings}
    for topic in dict.fromkeys(each.topic for each in readings if each.preset):
        cues += height_cues(recording, topic)
    for each in {each.name: each for each in readings}.values():
        field = each.field
        wheel = says(field, "wheel|left|right|track|steering") and not says(field, "motor|rotor")
        drives = re.fullmatch(r"(motor|output) \d+( speed)?|thrust|current", each.role)
        column = not each.topic and not each.role
        if (drives or (column and (is_load(field) or role_of(field) is Role.MOTORS))) and not wheel:
            cues.append(Cue(each.topic, field, THRUST))
        elif column and is_height(field) and f"{field[:-1]}w" not in names:  # no quaternion's z
            cues.append(Cue("", field, HEIGHT))
        elif column and role_of(field) is Role.UNKNOWN and field not in flags:
            cues.append(Cue("", field, UNNAMED))
    return cues


def sound_cues(
    cues: list[Cue], survey: Survey, kept: Sequence[Reading], channels_named: bool
) -> list[Cue]:
    """Those that the data bears out, once the channels are settled."""
    roles = {each.name: each.role for each in kept}
    has_motors = any(each.is_motor for each in kept)

    def is_sound(cue: Cue) -> bool:
        pieces = survey.values((cue.topic, cue.field))
        if not pieces or (not cue.topic and ("", cue.field) in survey.lacking):
            return False
        if cue.kind == HEIGHT and not cue.topic:
            return any(map(is_height_like, pieces))
        if cue.name in roles:  # The motors say more than the thrust that is asked of them.
            return not (has_motors and re.fullmatch(r"thrust|.* speed", roles[cue.name]))
        if cue.kind == UNNAMED or (cue.kind == THRUST and not channels_named):
            return False
        return unfit_samples(pieces, Role.POWER) != "often NaN"

    return list(filter(is_sound, cues))
