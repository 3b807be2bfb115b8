"""Training as in the paper: whole trajectories, no scaling, a limit from the training errors."""

import numpy as np

from okpca_ros.core.pca import OKPCA
from okpca_ros.core.trajectory import Trajectory
from okpca_ros.detection.model import Model, TrajectoryScorer, channel_summary
from okpca_ros.detection.provenance import base_provenance, healthy_bands
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.signals.sources import Inputs

_FRAGMENT = 0.5  # of the median length: what the end of a recording cut off
_SHORTEST = 0.9  # of the shortest training trajectory


def train_paper_model(
    inputs: Inputs, recordings: list[tuple[str, list[Trajectory]]], settings: TrainingSettings
) -> Model:
    found = [run for _, runs in recordings for run in runs]
    usual = float(np.median([run.duration for run in found])) if found else 0.0
    runs = [run for run in found if run.duration >= _FRAGMENT * usual]
    if len(runs) < 4:
        raise OkpcaError(
            f"the paper's method found {len(runs)} trajectories: bring at least 4, and better "
            "hundreds, or lower max_length"
        )
    states = np.concatenate([run.states for run in runs])
    width = settings.width or 2 * float(states.var(axis=0).sum()) or 1.0
    # With as many components as runs, every training error and so the limit would be zero.
    components = min(settings.components, len(runs) // 2)
    pca = OKPCA(width, components, settings.landmarks or None).fit(runs)
    summaries = np.array([channel_summary(run) for run in runs])
    scorer = TrajectoryScorer(
        pca.subspace,
        error_limit=max(pca.threshold(settings.threshold_factor), 1e-10 * usual**2),
        shortest=_SHORTEST * min(run.duration for run in runs),
        max_length=settings.max_length,
        summary_mean=summaries.mean(axis=0),
        summary_scale=summaries.std(axis=0) + 1e-9,
    )
    provenance = base_provenance([name for name, _ in recordings], settings) | {
        "seconds": sum(run.duration for run in runs),
        "trajectories": len(runs),
        "fragments": len(found) - len(runs),
    }
    extremes = np.column_stack([states.min(axis=0), states.max(axis=0)])
    return Model(inputs, scorer, extremes, healthy_bands(states), provenance)
