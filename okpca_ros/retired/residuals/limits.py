"""A limit for every index, from flights that were held out of the fit.

Each index has a unit of its own, so that one wild channel blinds no other. The limit is a multiple
of it. The highest healthy value would serve badly: it only grows with more training data.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.retired.calibration import Scale
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.residuals.memory import ABSOLUTE, DRIFT, JOINT, JOINT_POWER, STUCK, SWING

_UNIT_QUANTILE = 0.995
# Limits in units, for the usual rate of false alarms. A row for each comparison: level, roughness.
_NEVER = math.inf
_MULTIPLES = (
    (2.4, 2.1),
    (2.4, _NEVER),
    (1.9, 2.2),
    (1.8, _NEVER),
    (1.7, 1.8),
    (1.7, 1.9),
    (2.3, 2.3),
)
_ABSOLUTE_MULTIPLE, _DISTANCE_MULTIPLE, _SWING_LIMITS = 5.0, 3.0, (3.6, 4.0)
_DRIFT_OVER_RAMP = 1.35  # A baseline that never moves is the less sure.
_DISTANCE_DOUBT = 0.3  # the share of its limit that is for what an hour may lack
_ROUTINE_MULTIPLE = 1.45  # of the median flight's peak
_ONE_FLIGHT_FACTOR = 2.0  # on the absolute limit, where nothing shows how much flights differ
_USUAL_RATE, _PER_E_FOLD = 0.1, 0.075  # an hour; how the limits fall as the rate rises
_ABOVE_PEAKS = 1.75
_FEW_SALLIES = 3.0  # A unit is this much larger, over the root of the sallies that it rests on.
_SALLY = 0.3  # units
_LEAST_LEVEL, _LEAST_ROUGHNESS = 0.05, 0.2  # in a channel's spreads; in e-folds
# R is bounded, and has no tail to speak of. Its margin is for what so many hours may lack.
_ERROR_MARGIN, _ERROR_MARGIN_AFTER_AN_HOUR = 1.0, 0.35
_STILL_BINS, _STILL_MULTIPLE, _OFTEN_STILL = 10, 3.0, 30


@dataclass(frozen=True)
class HeldOut:
    tables: Array  # (bins, ROWS, targets): an even sample of the indices
    measures: Array  # of the root of R after its allowance, the distance, and the routine's root
    table_peaks: Array  # each recording's or else flight's highest that lasted as an alarm must
    measure_peaks: Array
    hours: float
    longest_flight: int
    several_flights: bool
    uncut_peaks: Array  # of the final fit on its own flights, or zeros


def _second_highest(peaks: Array) -> Array:
    """One odd flight must not set a limit for good."""
    return np.sort(peaks, axis=0)[max(len(peaks) - 2, 0)]


def _units(scorer: ResidualScorer, tables: Array) -> Array:
    """0 for an index that held-out flight was too short to show."""
    units = np.zeros(tables.shape[1:])
    channels, spread = len(scorer.units.size), scorer.predictor.spread
    least = np.where(np.arange(len(spread)) < channels, _LEAST_LEVEL, _LEAST_ROUGHNESS) / spread
    least[:channels] += (scorer.features.idle[:channels] > 0) / spread[:channels]
    for row in range(SWING):
        values = tables[:, row][tables[:, row].any(axis=1)]
        if len(values) >= 10:
            unit = np.quantile(np.abs(values), _UNIT_QUANTILE, axis=0)
            sides = np.sign(values) * (np.abs(values) > _SALLY * unit)
            sallies = ((sides[1:] != sides[:-1]) & (sides[1:] != 0)).sum(axis=0)
            doubt = 1 if row == ABSOLUTE else 1 + _FEW_SALLIES / np.sqrt(sallies + 1)
            units[row] = np.hypot(unit * doubt, least)
    joint = tables[:, JOINT, :channels][tables[:, JOINT].any(axis=1)]
    if units[JOINT].any():
        norms = np.linalg.norm(joint / units[JOINT, :channels], JOINT_POWER, axis=1)
        units[JOINT] *= max(np.quantile(norms, _UNIT_QUANTILE), 1.0)
    units[SWING] = 1.0
    return units


def _gains(scorer: ResidualScorer, held: HeldOut, leniency: float) -> Array:
    is_rough = np.arange(scorer.gains.shape[1]) >= len(scorer.units.size)
    absolute = _ABSOLUTE_MULTIPLE * (1 if held.several_flights else _ONE_FLIGHT_FACTOR)
    rows = np.array([*_MULTIPLES, (absolute, absolute), _SWING_LIMITS, (_NEVER, _NEVER)])
    units = _units(scorer, held.tables)
    limits = rows[:, is_rough.astype(int)] * np.where(units > 0, units, _NEVER)
    peaks = np.maximum(_second_highest(held.table_peaks), held.uncut_peaks)
    limits = np.maximum(limits, _ABOVE_PEAKS * peaks) * leniency
    limits[DRIFT] = np.maximum(limits[DRIFT], _DRIFT_OVER_RAMP * limits[DRIFT - 1])
    stillest = held.table_peaks[:, STUCK].max(axis=0)
    watched = is_rough & (stillest <= _OFTEN_STILL)
    limits[STUCK, watched] = _STILL_BINS + _STILL_MULTIPLE * stillest[watched]
    return 1 / limits


def with_limits(scorer: ResidualScorer, held: HeldOut, alarms_per_hour: float) -> ResidualScorer:
    leniency = max(1 - _PER_E_FOLD * math.log(alarms_per_hour / _USUAL_RATE), 0.3)
    usual, rare = np.quantile(held.measures, [0.5, _UNIT_QUANTILE], axis=0) + 1e-6
    peaks = _second_highest(held.measure_peaks)
    error, distance, _ = np.maximum(peaks, rare)
    error *= _ERROR_MARGIN + _ERROR_MARGIN_AFTER_AN_HOUR / math.sqrt(held.hours)
    distance = max(_DISTANCE_MULTIPLE * rare[1], _ABOVE_PEAKS * distance)
    distance *= 1 - _DISTANCE_DOUBT + _DISTANCE_DOUBT / math.sqrt(max(held.hours, 1))
    routine = max(_ROUTINE_MULTIPLE * np.median(held.measure_peaks[:, 2]), peaks[2])
    limits = np.maximum(np.array([error, distance, routine]) * leniency, 1.2 * usual)
    count = len(scorer.scale.limits)
    return replace(
        scorer,
        scale=Scale(usual[:count], limits[:count]),
        gains=_gains(scorer, held, leniency),
        rare_error=float(rare[0]),
        longest_flight=float(held.longest_flight),
    )
