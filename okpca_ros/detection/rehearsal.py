"""Run made-up data through the pipeline, so that compiling starts before real data comes."""

from dataclasses import replace

import numpy as np

from okpca_ros.core.trajectory import Trajectory
from okpca_ros.detection.model import Model, TrajectoryScorer
from okpca_ros.detection.monitor import WindowMonitor
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.samples import SECOND, Samples
from okpca_ros.signals.sources import Inputs
from okpca_ros.signals.trajectories import TrajectoryCutter

_BINS = 3  # They may be interpreted, and the node is silent meanwhile.


def _still_data(inputs: Inputs, seconds: float) -> dict[str, Samples]:
    chunk = {}
    for source in inputs.sources:
        period = round(SECOND / (source.rate or 1.0))
        stamps = np.arange(SECOND, round((seconds + 1) * SECOND) + 2 * period, period)
        values = np.full((len(stamps), len(source.paths)), 0.5)  # Four make a unit quaternion.
        chunk[source.topic] = Samples(stamps, stamps, values)
    return chunk


def rehearse_cutting(inputs: Inputs) -> None:
    TrajectoryCutter(inputs, max_length=1.0).push(_still_data(inputs, 1.0))


def rehearse(model: Model) -> None:
    if isinstance(model.scorer, TrajectoryScorer):
        rehearse_cutting(model.inputs)
        model.scorer.error(Trajectory([0.0, 1.0], model.bands.T))
        return
    monitor = WindowMonitor(model, model.scorer, live=False)
    data = _still_data(model.inputs, _BINS * model.inputs.step / SECOND)
    bins = Frontend(model.inputs).push(data, final=True)
    count = model.scorer.history + 1
    if len(bins):
        copies = bins[np.zeros(count, int)]
        monitor.judge(replace(copies, index=np.arange(count), open=np.ones(count, bool)))
