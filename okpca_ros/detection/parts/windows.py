"""Running medians: a manoeuvre passes, and a fault stays."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled, twin_of

_LEAST_KNOWN = 0.7  # of a window's bins
_MOST_SCATTER = 3.0  # times the usual, so that a violent fault cannot excuse itself


@compiled
def _replace(window: Array, count: int, old: float, new: float) -> int:
    """Keep the first `count` of a window sorted, as one value leaves and one comes. NaN is none."""
    place = count
    if old == old:
        place = 0
        while window[place] != old:
            place += 1
        count -= 1
    if new != new:
        for later in range(place, count):
            window[later] = window[later + 1]
        return count
    while place < count and window[place + 1] < new:
        window[place] = window[place + 1]
        place += 1
    while place > 0 and window[place - 1] > new:
        window[place] = window[place - 1]
        place -= 1
    window[place] = new
    return count + 1


@compiled
def summarise(
    residuals: Array,
    uncertainty: Array,
    spans: Array,
    scatter: Array,
    ordered: Array,
    counts: Array,
    medians: Array,
    widths: Array,
) -> None:
    """For each of the last rows, each span and each column: the median, and its limit's widening.

    That grows with the uncertainty of the expected value, and with the scatter in the window over
    the usual `scatter`. The median is NaN if its newest bin, or much of its window, is.
    `ordered` keeps each window sorted between calls, unless its entry in `counts` is below zero.
    """
    lead = len(residuals) - len(medians)
    for column in range(residuals.shape[1]):
        for span in range(len(spans)):
            length, window, count = spans[span], ordered[column, span], counts[column, span]
            if count < 0:
                count = 0
                for row in range(lead - length, lead):
                    count = _replace(window, count, np.nan, residuals[row, column])
            for row in range(lead, len(residuals)):
                new = residuals[row, column]
                count = _replace(window, count, residuals[row - length, column], new)
                median, width = np.nan, 1.0
                if new == new and count >= _LEAST_KNOWN * length:
                    median, spread, uncertain = window[(count - 1) // 2], 0.0, 0.0
                    for place in range(count):
                        spread += abs(window[place] - median)
                    for earlier in range(row - length + 1, row + 1):
                        uncertain += uncertainty[earlier, column]
                    uncertain /= length
                    width = min(spread / count / scatter[column], _MOST_SCATTER * uncertain)
                    width = np.sqrt(max(width, uncertain))
                    if span == 0:  # It is too short to outlast a wrong expectation.
                        width = max(width, uncertain)
                medians[row - lead, span, column], widths[row - lead, span, column] = median, width
            counts[column, span] = count


@twin_of(summarise)
def _summarise_by_numpy(
    residuals: Array,
    uncertainty: Array,
    spans: Array,
    scatter: Array,
    ordered: Array,
    counts: Array,
    medians: Array,
    widths: Array,
) -> None:
    lead, counts[:] = len(residuals) - len(medians), -1
    for span, length in enumerate(spans.tolist()):
        first = lead - length + 1
        windows = np.sort(sliding_window_view(residuals[first:], length, axis=0), axis=2)
        count = np.count_nonzero(~np.isnan(windows), axis=2)
        median = np.take_along_axis(windows, np.maximum(count - 1, 0)[..., None] // 2, axis=2)
        spread = np.nansum(np.abs(windows - median), axis=2) / count / scatter
        uncertain = sliding_window_view(uncertainty[first:], length, axis=0).mean(axis=2)
        width = np.sqrt(np.clip(spread, uncertain, _MOST_SCATTER * uncertain))
        width = np.maximum(width, uncertain) if span == 0 else width
        known = ~np.isnan(residuals[lead:]) & (count >= _LEAST_KNOWN * length)
        medians[:, span] = np.where(known, median[..., 0], np.nan)
        widths[:, span] = np.where(known, width, 1.0)
