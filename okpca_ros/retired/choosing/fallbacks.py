"""Which smaller sets of topics a model should also be able to judge by."""

from okpca_ros.recordings.choosing.vocabulary import Role
from okpca_ros.signals.sources import Inputs

_EXTRAS = (Role.POWER, Role.WISH, Role.MOTORS)  # what vehicles often do not send, the least first


def narrower_topics(inputs: Inputs, named: set[str], roles: dict[str, Role]) -> list[set[str]]:
    """The best first. Each costs a fit, so these are the likely losses and not all of them.

    None holds a topic that only the automatic gate reads.
    """
    needed = {inputs.sources[0].topic, *named}
    everything = {source.topic for source in inputs.sources}
    watched = {source.topic for source in inputs.sources if source.channels} | needed
    optional = watched - needed

    def without(*lost: Role) -> set[str]:
        return watched - {topic for topic in optional if roles.get(topic) in lost}

    sets = [watched, *map(without, (Role.POWER, Role.WISH, Role.MOTORS))]
    sets += [without(Role.IMU, Role.POWER, Role.WISH), without(*_EXTRAS), needed]
    # A bare pose comes from outside, as from motion capture, so the IMU must do without it.
    lead = inputs.sources[0]
    for source in inputs.sources if lead.kind.differenced and lead.topic not in named else ():
        alone = roles.get(source.topic) is Role.IMU and source.channels and not source.held
        if alone and named <= {source.topic} and Inputs((source,)).step == inputs.step:
            sets.append({source.topic})
    ordered = sorted(sets, key=len, reverse=True)
    return [s for place, s in enumerate(ordered) if s not in (everything, *ordered[:place])]
