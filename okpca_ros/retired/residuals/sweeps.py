"""What comparing does for every target: as loops to compile, and as their NumPy twins."""

import math

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled, twin_of
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals.memory import RING


@compiled
def add(sums: Array, count: int, residuals: Array, weights: Array) -> None:
    before, after = sums[count % RING], sums[(count + 1) % RING]
    for target in range(len(weights)):
        weighted = weights[target] * residuals[target]
        after[0, target] = before[0, target] + weights[target]
        after[1, target] = before[1, target] + weighted
        after[2, target] = before[2, target] + weighted * residuals[target]


@twin_of(add)
def add_by_numpy(sums: Array, count: int, residuals: Array, weights: Array) -> None:
    weighted = weights * residuals
    sums[(count + 1) % RING] = sums[count % RING] + (weights, weighted, weighted * residuals)


@compiled
def summarise(sums: Array, start: int, stop: int, out: Array) -> None:
    """Each target's weighted mean, the variance that its weights stand for, and its scatter."""
    first, last = sums[start % RING], sums[stop % RING]
    for target in range(out.shape[1]):
        share = 1 / max(last[0, target] - first[0, target], 1e-12)
        mean = (last[1, target] - first[1, target]) * share
        out[0, target], out[1, target] = mean, (stop - start) * share
        out[2, target] = max((last[2, target] - first[2, target]) * share - mean**2, 0.0)


@twin_of(summarise)
def summarise_by_numpy(sums: Array, start: int, stop: int, out: Array) -> None:
    weight, total, squares = sums[stop % RING] - sums[start % RING]
    share = 1 / np.maximum(weight, 1e-12)
    mean = total * share
    out[:] = mean, (stop - start) * share, np.maximum(squares * share - mean**2, 0.0)


@compiled
def contrast(
    recent: Array, baseline: Array, unsteadiness: float, restlessness: float, out: Array
) -> None:
    for target in range(len(out)):
        most = at.MOST_UNSTEADINESS * (recent[1, target] + baseline[2, target])
        variance = recent[1, target] + baseline[1, target] + restlessness * baseline[2, target]
        variance += unsteadiness * min(recent[2, target], most)
        variance *= 1 / (1 + unsteadiness + restlessness)
        out[target] = (recent[0, target] - baseline[0, target]) / math.sqrt(variance)


@twin_of(contrast)
def contrast_by_numpy(
    recent: Array, baseline: Array, unsteadiness: float, restlessness: float, out: Array
) -> None:
    scatter = np.minimum(recent[2], at.MOST_UNSTEADINESS * (recent[1] + baseline[2]))
    variance = recent[1] + baseline[1] + restlessness * baseline[2] + unsteadiness * scatter
    out[:] = (recent[0] - baseline[0]) / np.sqrt(variance / (1 + unsteadiness + restlessness))


@compiled
def scale(source: Array, factor: float, out: Array) -> None:
    for place in range(len(out)):
        out[place] = factor * source[place]


@twin_of(scale)
def scale_by_numpy(source: Array, factor: float, out: Array) -> None:
    np.multiply(source, factor, out=out)


@compiled
def discount(travel: Array, swing: Array, share: float, bustle: Array, out: Array) -> None:
    """Each swing against its channel's bustle, into which this share of the travel then goes."""
    for target in range(len(out)):
        out[target] = swing[target] / (1 + at.BUSTLE_WEIGHT * bustle[target])
        bustle[target] += share * (min(travel[target], 1.0) - bustle[target])


@twin_of(discount)
def discount_by_numpy(travel: Array, swing: Array, share: float, bustle: Array, out: Array) -> None:
    out[:] = swing / (1 + at.BUSTLE_WEIGHT * bustle)
    bustle += share * (np.minimum(travel, 1.0) - bustle)


@compiled
def pool(indices: Array, gains: Array) -> None:
    """Scale the indices up, so that the highest share of a limit becomes the norm of all."""
    total = highest = 0.0
    for target in range(len(indices)):
        share = (indices[target] * gains[target]) ** at.JOINT_POWER
        total, highest = total + share, max(highest, share)
    if highest > 0:
        scale(indices, (total / highest) ** (1 / at.JOINT_POWER), indices)


@twin_of(pool)
def pool_by_numpy(indices: Array, gains: Array) -> None:
    shares = (indices * gains) ** at.JOINT_POWER
    if (highest := shares.max()) > 0:
        indices *= (shares.sum() / highest) ** (1 / at.JOINT_POWER)


@compiled
def rank(table: Array, gains: Array, owners: Array, shares: Array) -> int:
    """Fill in each channel's highest share of a limit. Gives the place of the highest of all."""
    best, highest = 0, -1.0
    for row in range(len(table)):
        for target in range(len(owners)):
            share = abs(table[row, target]) * gains[row, target]
            share = min(share, at.MOST_STUCK_SHARE) if row == at.STUCK else share
            shares[owners[target]] = max(shares[owners[target]], share)
            if share > highest:
                best, highest = row * len(owners) + target, share
    return best


@twin_of(rank)
def rank_by_numpy(table: Array, gains: Array, owners: Array, shares: Array) -> int:
    every = np.abs(table) * gains
    every[at.STUCK] = np.minimum(every[at.STUCK], at.MOST_STUCK_SHARE)
    np.maximum.at(shares, owners, every.max(axis=0))
    return int(every.argmax())
