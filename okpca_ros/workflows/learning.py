"""How much flight a live vehicle has given so far."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.recordings.base import Extent, Recording, Wanted
from okpca_ros.recordings.choosing.plan import Plan, make_plan
from okpca_ros.signals.roles import quantity_of
from okpca_ros.signals.samples import SECOND, Samples

# Beyond what the sensors of a standing vehicle read, in the SI units of ROS messages.
_TURNING = 0.012  # rad/s: the spread of a rate within a second
_TRAVELLING = 0.25  # m/s


@dataclass(frozen=True)
class HeardTopic:
    msgtype: str
    fields: list[str]
    samples: Samples


class _Heard(Recording):
    format = "live recording"

    def __init__(self, topics: dict[str, HeardTopic]) -> None:
        super().__init__(Path("the flight"))
        self.types = {name: topic.msgtype for name, topic in topics.items()}
        self._topics = topics

    def fields(self, topic: str) -> list[str]:
        return self._topics[topic].fields

    def read(self, wanted: Wanted) -> Iterator[dict[str, Samples]]:
        chunk = {}
        for name, paths in wanted.items():
            topic = self._topics[name]
            places = list(map(topic.fields.index, paths))
            chunk[name] = replace(topic.samples, values=topic.samples.values.take(places, axis=1))
        yield chunk

    def extents(self) -> dict[str, Extent]:
        every = ((name, topic.samples) for name, topic in self._topics.items())
        return {name: Extent(len(s), float(np.ptp(s.received)) / SECOND) for name, s in every}


def _moving_share(plan: Plan) -> float:
    """Of the time inside the gate. Before its first take-off, all of the ground may be inside."""
    roles = plan.inputs.roles
    rates = [role.column for role in roles if quantity_of(role.name) in ("gyro *", "rate *")]
    speeds = [role.column for role in roles if quantity_of(role.name) == "velocity *"]
    second, moving = max(2, round(SECOND / plan.inputs.step)), []
    for run in (run for bins in plan.surveyed for run in bins.segments()):
        whole = len(run) // second
        seconds = run.levels[: whole * second].reshape(whole, second, run.levels.shape[1])
        turning = (seconds[:, :, rates].std(axis=1) > _TURNING).any(axis=1)
        travelling = (np.abs(seconds[:, :, speeds].mean(axis=1)) > _TRAVELLING).any(axis=1)
        moving += (turning | travelling).tolist()
    return float(np.mean(moving)) if moving else 0.0


def flown_seconds(topics: dict[str, HeardTopic]) -> tuple[float, str]:
    """The airborne seconds by the data's stamps, and why they are not growing, if they are not."""
    if not topics:
        return 0.0, "nothing has come yet"
    try:
        plan = make_plan(_Heard(topics), [], nullcontext, TrainingSettings(), {}, math.inf)
    except OkpcaError as error:
        return 0.0, str(error)
    if plan.denials:
        return 0.0, f"on the ground, by {plan.denials[0]}"
    (bins,), share = plan.surveyed, _moving_share(plan)
    if not len(bins):
        return 0.0, "its topics give no unbroken data on one clock"
    seconds = int(bins.open.sum()) * plan.inputs.step / SECOND
    if share < 0.5:
        return share * seconds, "waiting for it to fly"
    return seconds, "" if bins.open[-1] else "on the ground"
