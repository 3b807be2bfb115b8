"""What a model says of itself: its false alarms, and the smallest changes that it finds."""

from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.calibration import Calibration
from okpca_ros.detection.parts.comparing import PAST, TRAINING
from okpca_ros.detection.parts.diagnosis import Names, in_unit
from okpca_ros.detection.parts.holding_out import HeldOut, Trial
from okpca_ros.detection.parts.limits import Limits
from okpca_ros.detection.parts.proportions import ChannelLinks
from okpca_ros.detection.quantiles import quantiles
from okpca_ros.signals.sources import Inputs

DEADLINE = 10.0  # s within which a change counts as found
_RELIABLY = 0.9  # of the trials

# What each kind of part needs, for the card to say when it is not watched.
NEEDS = {
    "motor": "the motor commands",
    "vibration": "an IMU, or the autopilot's measure of vibration",
    "control": "body rates, motor commands or a setpoint",
    "gyro": "body rates",
    "accelerometer": "an accelerometer",
    "position": "the estimator's innovations or test ratios",
    "height": "the estimator's innovations or test ratios",
    "compass": "the estimator's innovations or test ratios",
    "power": "the motor commands, or the battery's voltage and current",
}


def false_alarms(
    calibration: Calibration, held: HeldOut, limits: Limits, seconds: float
) -> tuple[dict[str, Any], list[int]]:
    """Judge each fold by limits from the others. Also gives the recordings that mostly alarm."""
    scores, folds = np.zeros(len(held.peaks)), np.unique(held.folds)
    for fold in folds:
        own = held.folds == fold
        gains = limits.gains(held.peaks[~own])
        shares = np.nan_to_num(held.peaks[own] * gains)[..., ~calibration.warns]
        scores[own] = shares.max(axis=(1, 2, 3))
    over = scores > 1
    goes_on = np.roll(over, 1) & (np.diff(held.recordings, prepend=-1) == 0)
    alarms, hours = int((over & ~goes_on).sum()), seconds / 3600
    odd = [int(r) for r in np.unique(held.recordings) if over[held.recordings == r].mean() > 0.5]
    return {
        "hours": hours,
        "folds": len(folds),
        "alarms": alarms,
        # The next flight is as likely as any of these to hold the next alarm.
        "supported_rate": (alarms + 1) / hours,
        "median_score": float(np.median(scores)),
        "peak_score": float(scores.max()),
    }, odd


def _smallest(calibration: Calibration, trials: list[Trial]) -> Array:
    """(2, columns): the step that is found in flight, and the offset that is found from take-off.

    A step moves a median by its own size once it fills the window, so each trial tells what the
    step must be to reach a limit.
    """
    rules = calibration.rules
    with np.errstate(divide="ignore"):
        limit = 1 / calibration.gains
    needed = []
    for trial in trials:
        bins = np.arange(len(trial.changes))[:, None]
        usable = np.stack([bins >= rules.spans - 1] * 2, axis=1)
        usable[:, PAST] &= bins <= rules.delay  # Later the step enters the baseline.
        for sign in (1, -1):
            changes = np.where(rules.both_ways, sign, 1) * trial.changes
            steps = np.where(usable[..., None], (limit - changes) * trial.widths[:, None], np.nan)
            lasting = np.maximum(np.maximum(steps[2:], steps[1:-1]), steps[:-2])
            if len(lasting):
                least = np.fmin.reduce(lasting, axis=(0, 2))
                settled = ~np.isnan(trial.changes[0, PAST, 0])
                needed.append([np.where(settled, np.fmin(*least), np.nan), least[TRAINING]])
    table = np.minimum(np.array(needed).reshape(-1, 2, len(rules.both_ways)), 1e30)
    found = quantiles(table, [_RELIABLY])[0]
    found[0] = np.where(np.isnan(found[0]), found[1], found[0])
    return np.where((found > 0) & (found < 1e20), found, np.nan)


def _part(calibration: Calibration, places: list[int], smallest: Array) -> dict[str, Any]:
    """By its first stated indicator, or a keener one in the same unit; of each, the worst axis."""
    columns = calibration.layout.columns
    stated = [p for p in places if columns[p].indicator.stated and smallest[0, p] > 0]
    stated = stated or [p for p in places if columns[p].indicator.floor and smallest[0, p] > 0]
    if not stated:
        return {"watched": True, "in_flight": None, "from_take_off": None, "unit": ""}
    first = columns[stated[0]].indicator
    alike = [p for p in stated if columns[p].indicator.floor == first.floor]
    if first.part != "vibration":  # whose indicators all measure the same shaking
        alike = [p for p in alike if columns[p].indicator.finding == first.finding]
        sizes = np.max(smallest[:, alike], axis=1)
    else:
        sizes = np.fmin.reduce(smallest[:, alike], axis=1)
    in_flight, from_take_off = (
        None if np.isnan(s) else in_unit(s, first.unit)[0] for s in sizes.tolist()
    )
    axes = sorted({columns[place].name for place in alike})
    some_axes = first.part in ("gyro", "accelerometer") and len(axes) < len("xyz")
    return ({"axes": axes} if some_axes else {}) | {
        "watched": True,
        "in_flight": in_flight,
        "from_take_off": from_take_off,
        "unit": in_unit(0, first.unit)[1],
        "indicator": first.key,
    }


def sensitivity(
    calibration: Calibration, inputs: Inputs, trials: list[Trial], bands: Array
) -> dict[str, Any]:
    """For each part and for each channel."""
    smallest, names = _smallest(calibration, trials), Names(calibration, inputs)
    by_part: dict[str, list[int]] = {}
    for place in np.flatnonzero(calibration.watched & ~calibration.warns).tolist():
        by_part.setdefault(names.parts[place], []).append(place)
    parts = {part: _part(calibration, places, smallest) for part, places in by_part.items()}
    kinds = {part.rstrip(" 0123456789") for part in parts}
    for kind in [kind for kind in NEEDS if kind not in kinds] if inputs.roles else []:
        parts[kind] = {"watched": False, "reason": f"it needs {NEEDS[kind]}"}
    links = ChannelLinks(calibration.layout, inputs)
    offsets = np.abs(links.offsets(bands.mean(axis=1)[None], smallest[:1])[0])
    stated = [None if np.isnan(offset) else float(offset) for offset in offsets]
    blind = ~(offsets <= np.ptp(bands, axis=1))
    return {
        "parts": parts,
        "sensitivity": dict(zip(inputs.channels, stated, strict=True)),
        "sensitivity_trials": len(trials),
        "blind_channels": [inputs.channels[channel] for channel in np.flatnonzero(blind)],
    }
