"""Find what does not belong in the training data: one bad moment can set a blind limit."""

import numpy as np

from okpca_ros.retired.calibration import RecordedStretch
from okpca_ros.signals.samples import Bins

# Distances from a channel's middle, in widths of the range that holds 98 % of it.
_GLITCH_WIDTHS = 20.0  # for a bin or two
_IMPOSSIBLE_WIDTHS = 1e4  # for any length of time
_ODD_USUAL, _ODD_HIGHEST = 2.5, 4.0  # times those of the typical recording


def without_glitches(recordings: list[Bins]) -> tuple[list[Bins], int]:
    """Shut the gate on bins that hold an absurd value, and count them."""
    stride = -(-max(1, sum(map(len, recordings))) // 100_000)
    usable = [bins.levels[::stride][bins.open[::stride]] for bins in recordings if len(bins)]
    if not sum(map(len, usable)):
        return recordings, 0
    low, middle, high = np.quantile(np.concatenate(usable), [0.01, 0.5, 0.99], axis=0)
    widths = np.where(high - low > 1e-9 * np.maximum(np.abs(middle), 1e-3), high - low, np.inf)
    screened, count = [], 0
    for bins in recordings:
        if len(bins):
            distance = (np.abs(bins.levels - middle) / widths).max(axis=1) * bins.open
            lasting = np.convolve(distance > _GLITCH_WIDTHS / 4, np.ones(7))[3:-3] > 2
            bad = ((distance > _GLITCH_WIDTHS) & ~lasting) | (distance > _IMPOSSIBLE_WIDTHS)
            count += int(bad.sum())
            near = np.convolve(bad, np.ones(3))[1:-1] > 0  # Roughness spills into a neighbour.
            bins = Bins(**vars(bins) | {"open": bins.open & ~near})
        screened.append(bins)
    return screened, count


def odd_recordings(held_out: list[RecordedStretch]) -> list[int]:
    """The recordings whose usual or highest held-out indices are far above those of the rest."""
    grouped: dict[int, list[RecordedStretch]] = {}
    for piece in held_out:
        grouped.setdefault(piece.recording, []).append(piece)
    if len(grouped) < 3:
        return []
    levels = np.array(
        [
            np.quantile(np.concatenate([piece.features for piece in pieces]), [0.5, 0.98], axis=0)
            for pieces in grouped.values()
        ]
    )
    ratios = levels / (np.median(levels, axis=0) + 1e-9)
    odd = (ratios[:, 0] > _ODD_USUAL).any(axis=1) | (ratios[:, 1] > _ODD_HIGHEST).any(axis=1)
    return [recording for recording, is_odd in zip(grouped, odd, strict=True) if is_odd]
