"""One plain sentence on a suspect channel: which way, how much, and since when.

It serves the models that know no parts, such as those of the paper's method.
"""

from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR
from okpca_ros.phrases import amount
from okpca_ros.workflows.scoring import Score

_AFTER = 10.0  # s of an alarm that are described
_LEAST_EARLIER = 3.0  # s before an alarm, to compare it with
_CLEAR_SHIFT = 0.75  # in the channel's usual spread
_CLEAR_SWING = 1.6  # times that spread
_CLEAR_MEDIAN = 5.0  # in the spread of the medians of earlier stretches
_LEAST_STRETCHES = 5
_ROUNDING = 1e-3  # s, of an alarm's times


def has_expected(score: Score) -> bool:
    return bool(score.verdicts.expected.shape[1])


def residuals(score: Score, bands: Array, column: int) -> Array:
    """Measured less expected or, where the model predicts nothing, less the healthy middle."""
    verdicts = score.verdicts
    usual = verdicts.expected[:, column] if has_expected(score) else bands[column].mean()
    return verdicts.values[:, column] - usual


def _is_clear(shift: float, earlier: Array, count: int) -> bool:
    """Against single values, or against the medians of earlier stretches of this length."""
    if abs(shift) > _CLEAR_SHIFT * earlier.std():
        return True
    count = min(count, len(earlier) // _LEAST_STRETCHES)
    if count < 2:
        return False
    stretches = earlier[: len(earlier) // count * count].reshape(-1, count)
    return bool(abs(shift) > _CLEAR_MEDIAN * np.median(stretches, axis=1).std(ddof=1))


def _from_the_start(score: Score, band: Array, values: Array, errors: Array) -> str:
    """With too little before the alarm to compare it with."""
    shift, (low, high), middle = float(np.median(errors)), band, float(np.median(values))
    if not has_expected(score) and not low <= middle <= high:
        beyond, side = (middle - high, "above") if middle > high else (low - middle, "below")
        return f"is {amount(beyond)} {side} its healthy range, from the start."
    if abs(shift) <= _CLEAR_SHIFT * errors.std():
        return ""
    usual = "expected" if has_expected(score) else "the middle of its healthy range"
    return f"is {_more_or_less(shift)} than {usual}, from the start."


def _more_or_less(shift: float) -> str:
    return f"{amount(abs(shift))} {'higher' if shift > 0 else 'lower'}"


def _change(score: Score, bands: Array, column: int, start: float, end: float) -> str:
    """What sets the time from `start` to `end` apart, or ''."""
    verdicts, errors = score.verdicts, residuals(score, bands, column)
    rows = np.isfinite(errors) & (verdicts.times <= end + _ROUNDING)
    rows &= (verdicts.times >= start - _ROUNDING) | (verdicts.levels != ERROR)  # no earlier alarm
    times, errors, values = verdicts.times[rows], errors[rows], verdicts.values[rows, column]
    first = int(np.searchsorted(times, start - _ROUNDING))
    if first == len(times):
        return ""

    def since(evidence: Array) -> str:
        """The time from which the evidence for the change adds up to most."""
        totals = np.cumsum(evidence[::-1])[::-1]
        return f"since {times[totals[: first + 1].argmax()]:.1f} s"

    if len(times) - first > 5 and not np.ptp(values[first:]) and np.ptp(values):
        stuck = since(np.where(values == values[-1], 1.0, -len(values)))
        return f"has stood still at {values[-1]:.4g}, {stuck}."
    if first < 5 or verdicts.seconds[rows][:first].sum() < _LEAST_EARLIER:
        return _from_the_start(score, bands[column], values[first:], errors[first:])
    earlier = errors[: (first + 1) // 2]  # A drift or a late alarm has spoilt the rest.
    level, spread = float(np.median(earlier)), float(earlier.std())
    shift, swing = float(np.median(errors[first:])) - level, float(errors[first:].std())
    swings = swing > _CLEAR_SWING * spread and swing**2 - spread**2 > shift**2
    if not swings and _is_clear(shift, earlier, len(times) - first):
        gains = np.clip(np.sign(shift) * (errors - level), -abs(shift), 2 * abs(shift))
        usual = "expected" if has_expected(score) else "earlier in the flight"
        return f"is {_more_or_less(shift)} than {usual}, {since(gains - abs(shift) / 2)}."
    if swings:
        when = since((errors - level) ** 2 - (swing**2 + spread**2) / 2)
        about = " about its expected value" if has_expected(score) else ""
        return f"swings by ±{amount(swing)}{about}, against ±{amount(spread)} before, {when}."
    return ""


def finding(score: Score, bands: Array, alarm: dict[str, Any], channel: str) -> str:
    """What follows the channel's name. A slow change may show only over the whole alarm."""
    column, start, end = score.channels.index(channel), alarm["start"], alarm["end"]
    return (
        _change(score, bands, column, start, min(end, start + _AFTER))
        or _change(score, bands, column, start, end)
        or f"shows no clear offset at {start:.1f} s: it may vibrate, or be out of step."
    )
