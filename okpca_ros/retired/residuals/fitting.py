"""Fit the predictor and the views to some flights."""

import numpy as np

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.views import Shape, fit_view
from okpca_ros.retired.calibration import Scale
from okpca_ros.retired.features import Features
from okpca_ros.retired.residuals.holding_out import Flight
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.residuals.memory import ROWS, SETTLING
from okpca_ros.retired.residuals.predictor import Units, fit_predictor, scaled
from okpca_ros.signals.samples import Bins

# Fits take an even spread of this many bins, so only the judging of held-out data grows with it.
_FIT_BINS = 40_000
_BLOCK = 3_000  # bins


def _spread(flights: list[Flight], history: int) -> list[tuple[int, Bins]]:
    """Unbroken blocks, each with the number of its flight."""
    blocks = [
        (place, stretch[start : start + _BLOCK])
        for place, flight in enumerate(flights)
        for stretch in flight.stretches
        for start in range(0, len(stretch) - history + 1, _BLOCK)
    ]
    share = _FIT_BINS / sum(len(block) for _, block in blocks)
    places = np.linspace(0, len(blocks) - 1, min(len(blocks), round(share * len(blocks)) + 1))
    return [blocks[round(place)] for place in places]


def fit_scorer(
    features: Features,
    units: Units,
    shapes: list[Shape],
    settings: TrainingSettings,
    flights: list[Flight],
) -> ResidualScorer:
    """It has no limits yet, and so raises no alarm."""
    blocks = _spread(flights, shapes[0].history)
    rows = [(flight, scaled(units, bins.levels, bins.roughness)) for flight, bins in blocks]
    predictor = fit_predictor(units, rows)
    pieces = [features(bins) for _, bins in blocks]
    views = [fit_view(shapes[0], pieces, features.idle, settings)]
    for shape in shapes[1:]:
        settled = [piece[SETTLING:] for piece in pieces if len(piece) >= SETTLING + shape.history]
        views.append(fit_view(shape, settled, features.idle, settings))
    scale = Scale(np.ones(len(views) + 1), np.full(len(views) + 1, np.inf))
    gains = np.zeros((ROWS, len(predictor.spread)))
    return ResidualScorer(features, tuple(views), scale, units, predictor, gains, np.inf, np.inf)
