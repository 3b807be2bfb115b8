"""Training of the detector of model format 2."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.kernels import thread_count
from okpca_ros.detection.alarms import ERROR, STALE
from okpca_ros.detection.model import Model
from okpca_ros.detection.provenance import Progress, base_provenance, healthy_bands, sample_extremes
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.detection.views import dynamics_shape
from okpca_ros.errors import OkpcaError
from okpca_ros.retired.calibration import RecordedStretch
from okpca_ros.retired.features import fit_features
from okpca_ros.retired.residuals import sensitivity
from okpca_ros.retired.residuals.fitting import fit_scorer
from okpca_ros.retired.residuals.holding_out import (
    Flight,
    flights_in,
    has_several_recordings,
    indices_of,
    make_folds,
    replay,
)
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.residuals.limits import HeldOut, with_limits
from okpca_ros.retired.residuals.memory import ALLOWANCE, RING
from okpca_ros.retired.residuals.predictor import fit_units
from okpca_ros.retired.residuals.routine import repeat_a_routine
from okpca_ros.retired.screening import odd_recordings, without_glitches
from okpca_ros.retired.window_scorer import routine_shape
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

Held = list[tuple[ResidualScorer, Flight]]  # each flight, with a fit that never saw it
Result = TypeVar("Result")

_FITS_AT_ONCE = 3  # Each takes memory.
_SAMPLED_BINS, _LEAST_STRIDE = 40_000, 3  # of held-out indices
_LEAST_HISTORIES = 3  # of windows, to fit on some and test on others


class _Steps:
    """Runs tasks side by side, and tells how far all of training has come."""

    def __init__(self, progress: Progress, total: int) -> None:
        self._progress, self._done, self._total = progress, 0, total

    def map(self, task: Callable[..., Result], *columns: Iterable[Any]) -> list[Result]:
        results, pool = [], ThreadPoolExecutor(min(thread_count(), _FITS_AT_ONCE))
        try:
            for result in pool.map(task, *columns):
                results.append(result)
                self._done += 1
                self._progress(self._done, self._total)
        finally:
            pool.shutdown(cancel_futures=True)
        return results


def _too_little(segments: list[Bins], inputs: Inputs, history: int) -> OkpcaError:
    step = inputs.step / SECOND
    where = f" while {inputs.when}" if inputs.when else ""
    return OkpcaError(
        f"too little data{where}: {sum(map(len, segments)) * step:.1f} s in unbroken stretches of "
        f"{history * step:.1f} s or more; bring at least "
        f"{(_LEAST_HISTORIES + 1) * history * step:.0f} s of healthy motion, and better minutes"
    )


def _uncut_peaks(whole: ResidualScorer, flights: list[Flight], held: Held) -> Array:
    """Folds of a short flight are too brief for the longer comparisons, so the fit itself tells."""
    cut = len(held) > len(flights) and max(len(piece) for _, piece in held) < 2 * RING
    peaks = [indices_of(whole, flight, len(flight)).table_peaks for flight in flights * cut]
    return np.max([np.zeros(whole.gains.shape), *peaks], axis=0)


def _evidence(held: Held, uncut_peaks: Array, hours: float, steps: _Steps) -> HeldOut:
    flights = [flight for _, flight in held]
    stride = max(_LEAST_STRIDE, sum(map(len, flights)) // _SAMPLED_BINS)
    found = steps.map(partial(indices_of, stride=stride), *zip(*held, strict=True))
    tables, measures, table_peaks, measure_peaks = zip(*found, strict=True)
    several = has_several_recordings(flights)
    owners = np.array([f.recording if several else place for place, f in enumerate(flights)])

    def by_owner(peaks: tuple[Array, ...]) -> Array:
        table = np.array(peaks)
        return np.array([table[owners == owner].max(axis=0) for owner in np.unique(owners)])

    return HeldOut(
        np.concatenate(tables),
        np.concatenate(measures),
        by_owner(table_peaks),
        by_owner(measure_peaks),
        hours,
        max(map(len, flights)),
        several,
        uncut_peaks,
    )


def _judged(scorer: ResidualScorer, flight: Flight) -> tuple[Array, int, RecordedStretch]:
    """The flight's scores, its count of alarms, and what tells how odd it is."""
    parts = [(f.scores, f.levels, f.measures) for f in replay(scorer, flight)]
    scores, levels, measures = map(np.concatenate, zip(*parts, strict=True))
    judged = levels != STALE
    alarms = int((np.diff(levels[judged] == ERROR, prepend=0) > 0).sum())
    calmed = measures[judged, :ALLOWANCE] / measures[judged, ALLOWANCE:]  # Wind is not odd.
    return scores[judged], alarms, RecordedStretch(flight.recording, calmed)


def _sensitivity(
    inputs: Inputs, held: Held, extremes: Array, bands: Array, steps: _Steps
) -> dict[str, Any]:
    trials, size = sensitivity.make_trials(held, inputs.step / SECOND), held[0][0].units.size
    widths, usual = (np.maximum(np.ptp(each, axis=1), 4 * size) for each in (extremes, bands))
    sizes = steps.map(partial(sensitivity.smallest_offset, trials), range(len(widths)), widths)
    named = dict(zip(inputs.channels, sizes, strict=True))
    blind = [name for name, width in zip(named, usual) if (named[name] or np.inf) > width]
    return {"sensitivity": named, "sensitivity_trials": len(trials), "blind_channels": blind}


def train_window_model(
    inputs: Inputs,
    recordings: list[tuple[str, Bins]],
    settings: TrainingSettings,
    progress: Progress = lambda done, total: None,
    with_sensitivity: bool = True,
) -> Model:
    if not settings.landmarks:
        raise OkpcaError("the window method needs landmarks: give some, or choose method 'paper'")
    step, channels = inputs.step / SECOND, len(inputs.channels)
    shape = dynamics_shape(channels, max(2, round(settings.window / step)))
    history, names = shape.history, [name for name, _ in recordings]
    screened, glitches = without_glitches([bins for _, bins in recordings])
    flights = [f for place, bins in enumerate(screened) for f in flights_in(place, bins, history)]
    segments = [stretch for flight in flights for stretch in flight.stretches]
    enough = sum(len(segment) - history + 1 for segment in segments) >= _LEAST_HISTORIES * history
    if not enough or len(folds := make_folds(flights, history)) < 2:
        raise _too_little(segments, inputs, history)

    stride = -(-sum(map(len, segments)) // 100_000)
    spread = Bins.concatenate([segment[::stride] for segment in segments])
    features = fit_features(spread, inputs.rough_channels)
    idle = features.idle[:channels] > 0
    if idle.all():
        raise OkpcaError("every channel is constant: bring a recording in which the vehicle moves")
    units = fit_units(spread, inputs.rough_channels, idle * features.scale[:channels])

    held_count = sum(len(fold.held) for fold in folds)
    steps = _Steps(progress, 1 + len(folds) + 2 * held_count + channels * with_sensitivity)
    shapes = [shape] + [routine_shape(channels)] * repeat_a_routine(flights, features)
    fit = partial(fit_scorer, features, units, shapes, settings)
    whole, *partial_fits = steps.map(fit, [flights, *(fold.training for fold in folds)])
    held = [(scorer, f) for scorer, fold in zip(partial_fits, folds) for f in fold.held]
    hours = sum(len(s) - history + 1 for _, f in held for s in f.stretches) * step / 3600
    evidence = _evidence(held, _uncut_peaks(whole, flights, held), hours, steps)
    scorer = with_limits(whole, evidence, settings.false_alarms_per_hour)
    held = [(fitted.limited_like(scorer), flight) for fitted, flight in held]
    scores, alarms, measures = zip(*steps.map(_judged, *zip(*held, strict=True)), strict=True)

    used, extremes = (
        {f.recording for f in flights},
        sample_extremes(segments, inputs.rough_channels),
    )
    provenance = base_provenance(names, settings) | {
        "seconds": sum(map(len, segments)) * step,
        "constant_channels": [inputs.channels[c] for c in np.flatnonzero(idle)],
        "glitch_bins": glitches,
        "odd_recordings": [names[place] for place in odd_recordings(list(measures))],
        "unused_recordings": [n for i, n in enumerate(names) if i not in used],
        "held_out": {
            "hours": hours,
            "folds": len(folds),
            "whole_recordings": has_several_recordings(flights),
            # The next flight is as likely as any of these to hold the next alarm.
            "supported_rate": (sum(alarms) + 1) / hours,
            "alarms": sum(alarms),
            "median_score": float(np.median(np.concatenate(scores))),
            "peak_score": float(np.concatenate(scores).max()),
        },
    }
    bands = healthy_bands(spread.levels)
    if with_sensitivity:
        provenance |= _sensitivity(inputs, held, extremes, bands, steps)
    return Model(inputs, scorer, extremes, bands, provenance)
