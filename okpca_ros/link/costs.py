"""What a model cannot judge while some of its topics give nothing."""

from collections.abc import Collection

import numpy as np

from okpca_ros.detection.model import Model, TrajectoryScorer
from okpca_ros.detection.monitor import WindowMonitor
from okpca_ros.signals.samples import Bins

_POSE = 5  # columns


def _judged_parts(model: Model, lacking: Collection[str]) -> list[str]:
    """By a trial on made-up bins, so that it is known before take-off."""
    if isinstance(model.scorer, TrajectoryScorer):
        return []
    inputs, count = model.inputs, 2 * model.scorer.history + 1
    low, high = np.where(np.isfinite(model.bands), model.bands, [1.0, 2.0]).T
    levels = low + (high - low) * np.random.default_rng(0).random((count, len(low)))
    levels[:, [s.topic in lacking for s in inputs.sources for _ in s.channels]] = np.nan
    roughness = 1 + 0 * levels[:, list(inputs.rough_channels)]
    index, poses = np.arange(count), np.full((count, _POSE), np.nan)
    monitor = WindowMonitor(model, model.scorer, live=True)
    verdicts = monitor.judge(Bins(index, index, levels, roughness, np.ones(count, bool), poses))
    judged = np.isfinite(verdicts.part_scores).sum(axis=0).tolist()
    return [part for part, bins in zip(monitor.parts, judged) if bins]


def cost_of(model: Model, lacking: Collection[str]) -> str:
    """In words, for these of its topics."""
    if not lacking:
        return "all is still judged, but less exactly"
    if any(s.topic in lacking and not s.dispensable for s in model.inputs.sources):
        return "nothing can be judged"
    left = _judged_parts(model, lacking)
    if lost := [part for part in _judged_parts(model, ()) if part not in left]:
        return f"this costs {', '.join(lost)}"
    return "each part is still judged, but by fewer signs"
