"""The arrays that format 2 adds to a model file. Compiled code trusts their shapes."""

from collections.abc import Callable

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.views import dynamics_shape
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.residuals.memory import ROWS
from okpca_ros.retired.residuals.predictor import LAGS, Predictor, Units
from okpca_ros.retired.window_scorer import WindowScorer, routine_shape
from okpca_ros.signals.sources import Inputs


def residual_arrays(scorer: ResidualScorer) -> dict[str, Array]:
    arrays = {f"units.{name}": array for name, array in scorer.units._asdict().items()}
    del arrays["units.rough"]  # The sources tell.
    arrays |= {f"predictor.{name}": array for name, array in scorer.predictor._asdict().items()}
    limits = ("gains", "rare_error", "longest_flight")
    return arrays | {name: np.asarray(getattr(scorer, name), np.float64) for name in limits}


def read_residual_scorer(
    base: WindowScorer, inputs: Inputs, array: Callable[..., Array]
) -> ResidualScorer:
    """`array` takes a name and a shape, and checks what it reads."""
    channels, rough = len(inputs.channels), len(inputs.rough_channels)
    size, targets = len(LAGS) * channels + rough, channels + rough
    shapes = [view.shape for view in base.views]
    known = [dynamics_shape(channels, shapes[0].window), routine_shape(channels)]
    if shapes != known[: len(shapes)]:
        raise ValueError("a view is unknown")
    units = Units(
        array("units.middle", channels),
        array("units.size", channels, positive=True),
        np.array(inputs.rough_channels, np.int64),
        array("units.low", rough),
        array("units.high", rough),
        array("units.usual", rough),
        array("units.floor", rough, positive=True),
    )
    predictor = Predictor(
        array("predictor.input_mean", size),
        array("predictor.target_mean", targets),
        array("predictor.coefficients", size, targets),
        array("predictor.precision", size, size),
        array("predictor.own_covariance", channels, len(LAGS) + 1, len(LAGS) + 1),
        array("predictor.spread", targets, positive=True),
        array("predictor.travel", targets, positive=True),
    )
    return ResidualScorer(
        base.features,
        base.views,
        base.scale,
        units,
        predictor,
        array("gains", ROWS, targets),
        array("rare_error", positive=True).item(),
        array("longest_flight", positive=True).item(),
    )
