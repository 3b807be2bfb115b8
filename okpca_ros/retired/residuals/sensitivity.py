"""The smallest sudden offset that a model finds in each channel, measured on held-out flight."""

from dataclasses import dataclass

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR
from okpca_ros.retired.residuals.holding_out import Flight
from okpca_ros.retired.residuals.judge import Judge, ResidualScorer
from okpca_ros.signals.samples import Bins

DEADLINE = 10.0  # s
_MISSED_SHARE = 0.1
_SIZES = 4.0 * 2 ** (np.arange(-79, 1) / 5)  # in widths of a channel's healthy range
_TRIALS, _LEAST_TRIALS = 40, 10
_FULL_TRIALS_UP_TO = 24  # channels: the work grows with their cube
_LEAD_IN = 100  # bins of flight before an offset, where the flights are long enough
_FIRST_LOOK = 25  # bins, within which most are found


@dataclass(frozen=True)
class Trial:
    judge: Judge  # as it was when the offset starts
    bins: Bins
    sign: float

    def finds(self, channel: int, size: float) -> bool:
        judge, levels = self.judge.copy(), self.bins.levels.copy()
        levels[:, channel] += self.sign * size
        return any(
            (judge.push(levels[rows], self.bins.roughness[rows]).levels == ERROR).any()
            for rows in (slice(_FIRST_LOOK), slice(_FIRST_LOOK, None))
            if len(levels[rows])
        )


def _onsets(flight: Flight, lead_in: int, length: int) -> list[tuple[int, int]]:
    """The stretch and the bin of each second at which a trial fits."""
    onsets, flown = [], 0
    for place, stretch in enumerate(flight.stretches):
        first = max(lead_in - flown, min(lead_in, _FIRST_LOOK))
        onsets += [(place, start) for start in range(first, len(stretch) - length + 1, 10)]
        flown += len(stretch)
    return onsets


def make_trials(held: list[tuple[ResidualScorer, Flight]], step: float) -> list[Trial]:
    """Spread evenly over the flights, and shortened if those are short."""
    length, channels = round(DEADLINE / step), len(held[0][0].units.size)
    wanted = max(round(_TRIALS * min(_FULL_TRIALS_UP_TO / channels, 1) ** 2), _LEAST_TRIALS)
    for lead_in, least in ((_LEAD_IN, length), (_LEAD_IN // 2, length // 2), (_FIRST_LOOK, 10)):
        every = [(i, *o) for i, (_, f) in enumerate(held) for o in _onsets(f, lead_in, least)]
        if len(every) >= _LEAST_TRIALS:
            break
    places = np.linspace(0, len(every) - 1, min(wanted, len(every)))
    trials: list[Trial] = []
    reached = (-1, 0, 0)
    for owner, stretch, start in (every[round(place)] for place in places):
        scorer, flight = held[owner]
        if owner != reached[0]:
            judge, reached, alarmed = Judge(scorer), (owner, 0, 0), False
        for place in range(reached[1], stretch + 1):
            first = reached[2] if place == reached[1] else 0
            if not first:
                judge.interrupt()
            bins = flight.stretches[place][first : start if place == stretch else None]
            if len(bins):
                alarmed = judge.push(bins.levels, bins.roughness).levels[-1] == ERROR
        reached = (owner, stretch, start)
        bins = flight.stretches[stretch][start : start + length]
        trial = Trial(judge.copy(), bins, (-1.0) ** len(trials))
        trials += [trial] * (not alarmed and not trial.finds(0, 0.0))
    return trials


def _smallest(trial: Trial, channel: int, sizes: Array, missed: int) -> int:
    """The place of the smallest size that is found, above one that is known to be missed."""
    found = len(sizes)
    while found - missed > 1:
        middle = (missed + found) // 2
        missed, found = (missed, middle) if trial.finds(channel, sizes[middle]) else (middle, found)
    return found


def smallest_offset(trials: list[Trial], channel: int, width: float) -> float | None:
    """Only the hardest few trials decide, so the others are tried at one size."""
    sizes, kept = width * _SIZES, int(_MISSED_SHARE * len(trials)) + 1
    hardest = sorted(_smallest(trial, channel, sizes, -1) for trial in trials[:kept])
    for trial in trials[kept:]:
        if hardest[0] < len(sizes) and not trial.finds(channel, sizes[hardest[0]]):
            hardest = sorted([*hardest[1:], _smallest(trial, channel, sizes, hardest[0])])
    return float(f"{sizes[hardest[0]]:.3g}") if trials and hardest[0] < len(sizes) else None
