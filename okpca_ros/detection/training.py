"""Fit a model to healthy bins, then limit and measure it on flights held out of the fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.model import Model
from okpca_ros.detection.parts import fitting, statements
from okpca_ros.detection.parts.calibration import span_lengths
from okpca_ros.detection.parts.comparing import SPANS
from okpca_ros.detection.parts.context import REACH
from okpca_ros.detection.parts.dynamics import OUTPUTS, Dynamics, fit_dynamics, motion_roles
from okpca_ros.detection.parts.expectation import Expectation
from okpca_ros.detection.parts.flights import Piece, has_several_recordings, in_folds, stretches_in
from okpca_ros.detection.parts.holding_out import EPISODE, HeldOut, hold_out
from okpca_ros.detection.parts.layout import Layout, suitable_keys
from okpca_ros.detection.parts.limits import Limits
from okpca_ros.detection.parts.readings import RoleReader, origins_of, role_columns
from okpca_ros.detection.parts.scorer import PartScorer
from okpca_ros.detection.parts.tracing import Tracer
from okpca_ros.detection.parts.tuning import Tuning
from okpca_ros.detection.provenance import Progress, base_provenance, healthy_bands, sample_extremes
from okpca_ros.detection.screening import without_absurd_values
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

_LEAST_SECONDS = 10.0  # to fit on some and test on others
_DYNAMICS_BINS = 12_000  # OKPCA takes an even spread of so many, so that training stays linear.
_STEPS = 4


class Healthy(NamedTuple):
    """A recording's bins, and the inputs that they are of."""

    name: str
    bins: Bins
    inputs: Inputs


class Fitted(NamedTuple):
    scorer: PartScorer
    pieces: list[Piece]
    held: HeldOut
    limits: Limits


def _too_little(seconds: float, inputs: Inputs, unbroken: float) -> OkpcaError:
    where = f" while {inputs.when}" if inputs.when else ""
    return OkpcaError(
        f"too little data{where}: {seconds:.1f} s in unbroken stretches of {unbroken:.1f} s or "
        f"more; bring at least {_LEAST_SECONDS:.0f} s of healthy motion, and better minutes"
    )


def _add_dynamics(
    roles: tuple[str, ...], pieces: list[Piece], window: int, settings: TrainingSettings
) -> Dynamics | None:
    """Fit OKPCA. Each piece gets the outputs of a fit on the other half of the folds."""
    places = motion_roles(roles)

    def fit(some: list[Piece]) -> Dynamics | None:
        share = min(_DYNAMICS_BINS / max(sum(map(len, some)), 1), 1.0)
        rows = [p.levels[REACH : REACH + max(round(share * len(p)), 5 * window)] for p in some]
        return fit_dynamics(places, rows, window, settings)

    whole = fit(pieces)
    if whole:
        halves = [fit([p for p in pieces if p.fold % 2 != half]) or whole for half in (0, 1)]
        for piece in pieces:
            Tracer(halves[piece.fold % 2]).fill_in(piece.levels)
    return whole


def fit_parts(
    recordings: list[Healthy],
    settings: TrainingSettings,
    tuning: Tuning,
    progress: Progress = lambda done, total: None,
) -> Fitted:
    inputs = recordings[0].inputs
    step, roles = inputs.step / SECOND, (*role_columns(inputs), *OUTPUTS)
    settling = max(1, round(tuning.settling / step))
    history, hole = settling + span_lengths(tuning, step)[0], round(tuning.long_span / step)
    stretches = [
        stretch
        for place, each in enumerate(recordings)
        for stretch in stretches_in(place, each.bins, RoleReader(roles, each.inputs), history, hole)
    ]
    if (seconds := sum(map(len, stretches)) * step) < max(_LEAST_SECONDS, 4 * history * step):
        raise _too_little(seconds, inputs, history * step)
    pieces = in_folds(stretches)
    dynamics = _add_dynamics(roles, pieces, max(2, round(settings.window / step)), settings)
    progress(1, _STEPS)

    origins = origins_of(roles, inputs)
    layout = Layout(roles, suitable_keys(roles, origins))
    measured = [fitting.measure(layout, piece, settling) for piece in pieces]
    for piece, each in zip(pieces, measured, strict=True):
        foreign = layout.by_other_rate(
            origins, origins_of(roles, recordings[piece.recording].inputs)
        )
        each.values[:, foreign] = np.nan
    scaling = fitting.fit_scaling(layout, measured)
    regression = fitting.Regression(layout, scaling, measured, tuning.ridge)
    moments = regression.moments()
    progress(2, _STEPS)

    folds = {piece.fold for piece in pieces}
    fits = {f: Expectation(regression.moments(f), layout.explains, tuning.ridge) for f in folds}

    def residuals() -> Iterator[tuple[Array, Array]]:
        for each in measured:
            expected, uncertainty = fits[each.fold](scaling.features(each.signals))
            yield scaling.values(each.values, layout.is_ratio) - expected, uncertainty

    scatter = fitting.mean_scatter(r[m.settled] for (r, _), m in zip(residuals(), measured))
    gains = np.zeros((2, SPANS, len(layout.columns)))
    scorer = PartScorer(tuning, step, layout, origins, dynamics, scaling, moments, scatter, gains)
    held = hold_out(pieces, residuals(), scorer.rules, scorer.bins(EPISODE))
    progress(3, _STEPS)

    limits = Limits(layout, tuning, moments, settings.false_alarms_per_hour)
    scorer = replace(scorer, gains=limits.gains(held.peaks))
    if not (scorer.watched & ~scorer.warns).any():
        raise OkpcaError(
            "these channels show no part of the vehicle: add the IMU or the motors with --channels"
        )
    return Fitted(scorer, pieces, held, limits)


def train_part_model(
    recordings: list[Healthy],
    settings: TrainingSettings,
    progress: Progress = lambda done, total: None,
    tuning: Tuning | None = None,
) -> Model:
    """The model reads the inputs of the first recording."""
    if not settings.landmarks:
        raise OkpcaError("the window method needs landmarks: give some, or choose method 'paper'")
    inputs, names = recordings[0].inputs, [each.name for each in recordings]
    own = [place for place, each in enumerate(recordings) if each.inputs == inputs]
    screened, glitches = without_absurd_values([recordings[place].bins for place in own], inputs)
    recordings = list(recordings)
    for place, bins in zip(own, screened, strict=True):
        recordings[place] = recordings[place]._replace(bins=bins)
    flown = [bins[bins.open] for bins in screened if bins.open.any()]
    if flown:
        extremes = sample_extremes(flown, inputs.rough_channels)
        bands = healthy_bands(np.concatenate([bins.levels for bins in flown]))
        constant = np.ptp(extremes, axis=1) <= 1e-9 * np.maximum(np.abs(extremes[:, 0]), 1e-3)
        if constant.all():
            raise OkpcaError(
                "every channel is constant: bring a recording in which the vehicle moves"
            )
    fitted = fit_parts(recordings, settings, tuning or Tuning(), progress)
    scorer, pieces = fitted.scorer, fitted.pieces
    used, seconds = {piece.recording for piece in pieces}, sum(map(len, pieces)) * scorer.step
    held_out, odd = statements.false_alarms(scorer, fitted.held, fitted.limits, seconds)
    several = has_several_recordings(pieces)
    provenance: dict[str, Any] = base_provenance(names, settings) | {
        "seconds": seconds,
        "constant_channels": [inputs.channels[c] for c in np.flatnonzero(constant)],
        "glitch_bins": glitches,
        "odd_recordings": [names[place] for place in odd if several],
        "unused_recordings": [name for place, name in enumerate(names) if place not in used],
        "held_out": held_out | {"whole_recordings": several},
        "false_alarm_bound": held_out["supported_rate"],
    }
    provenance |= statements.sensitivity(scorer, inputs, fitted.held.trials, bands)
    progress(_STEPS, _STEPS)
    return Model(inputs, scorer, extremes, bands, provenance)
