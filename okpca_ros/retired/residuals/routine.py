"""Whether the training flights repeat one routine, as a test flight or an inspection does."""

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import moving_mean
from okpca_ros.retired.features import Features
from okpca_ros.retired.residuals.holding_out import Flight, has_several_recordings

_LEAST_LIKENESS = 0.38  # Flights that share a take-off and no more stay under 0.3.
_PAIRS = 12
_LEAST_BINS = 50


def _likeness(first: Array, second: Array) -> float:
    """1 if they agree second for second, and about 0 if they have nothing to do with each other."""
    count = min(len(first), len(second))
    one, other = (moving_mean(each[:count], 5) for each in (first, second))
    one, other = one - one.mean(axis=0), other - other.mean(axis=0)
    agreement = 2 * (one * other).sum(axis=0) / ((one**2 + other**2).sum(axis=0) + 1e-300)
    return float(agreement.mean()) * count / max(len(first), len(second))


def repeat_a_routine(flights: list[Flight], features: Features) -> bool:
    starts = [flight.stretches[0] for flight in flights if len(flight.stretches[0]) >= _LEAST_BINS]
    if not has_several_recordings(flights) or len(starts) < max(3, 0.8 * len(flights)):
        return False
    # Far partners, since neighbours are often repeats in a campaign that is varied as a whole.
    partners = starts[len(starts) // 2 :] + starts
    pairs = list(zip(starts, partners))[:: -(-len(starts) // _PAIRS)]
    channels = starts[0].levels.shape[1]
    likenesses = [_likeness(*(features(bins)[:, :channels] for bins in pair)) for pair in pairs]
    return bool(np.median(likenesses) >= _LEAST_LIKENESS)
