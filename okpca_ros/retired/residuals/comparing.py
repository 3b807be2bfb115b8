"""From residuals and R to a score and a level, against a baseline that an alarm freezes."""

import math

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.detection.alarms import ERROR, LIMIT, OK, STALE, WARN
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals.memory import COMPARISONS, Limits, Past
from okpca_ros.retired.residuals.sweeps import (
    add,
    contrast,
    discount,
    pool,
    rank,
    scale,
    summarise,
)


@compiled
def _accepted_growth(limits: Limits, past: Past, view: int) -> float:
    """A payload changes the law of motion too, which no shift of the levels undoes."""
    growth = max(past.reals[at.ACCEPTED_MEANS + view] / limits.usual[view], 1.0)
    return float(at.ACCEPTED_MARGIN * growth)


@compiled
def _fill_table(limits: Limits, past: Past, recent: Array, nothing: Array, table: Array) -> None:
    counts, count = past.counts, past.counts[at.COUNT]
    for row in range(len(COMPARISONS)):
        span, gap, length, least, doubt, unsteadiness, restlessness = COMPARISONS[row]
        stop, baseline = count - span - gap, past.baselines[row]
        start = max(counts[at.FIRST], stop - length)
        frozen = counts[at.ALARMED] and length == at.LONG_BASELINE
        if not (frozen or (row == at.DRIFT and counts[at.ANCHORED])):
            past.ready[row] = stop - start >= least
            if past.ready[row]:
                summarise(past.sums, start, stop, baseline)
                scale(baseline[1], doubt * math.sqrt(span / (stop - start)), baseline[1])
            if row == at.DRIFT:
                counts[at.ANCHORED] = stop - start == length
        if past.ready[row]:
            summarise(past.sums, count - span, count, recent)
            contrast(recent, baseline, unsteadiness, restlessness, table[row])
        else:
            scale(nothing[0], 0.0, table[row])
    pool(table[at.JOINT], limits.gains[at.JOINT])
    # Batteries sag and motors warm up: beyond what training saw of that, allow for more.
    growth = min(math.sqrt(max(counts[at.FLOWN] / limits.longest_flight, 1)), at.MOST_DRIFT_GROWTH)
    scale(table[at.DRIFT], 1 / growth, table[at.DRIFT])
    if counts[at.ACCEPTED]:
        for row in range(len(COMPARISONS)):
            scale(table[row], 1 / _accepted_growth(limits, past, at.ERROR_ROOT), table[row])
    if counts[at.ACCEPTED] or min(count, counts[at.FLOWN] - at.SETTLING) < at.ABSOLUTE_SPAN:
        scale(nothing[0], 0.0, table[at.ABSOLUTE])
    else:
        summarise(past.sums, count - at.ABSOLUTE_SPAN, count, recent)
        contrast(recent, nothing, 0.0, 0.0, table[at.ABSOLUTE])


@compiled
def _allowance(past: Past, square: float) -> float:
    """What R is divided by: more than 1 just after take-off, and in a flight that is lively."""
    flown, slot = past.counts[at.FLOWN], past.counts[at.FLOWN] % at.ACTIVITY_DELAY
    if past.counts[at.ALARMED]:
        earlier = past.activities[slot] = past.reals[at.ACTIVITY]
    else:
        activity = math.log(min(max(square, 1e-3), at.MOST_ACTIVITY))
        excess = activity - past.reals[at.ACTIVITY]
        past.reals[at.ACTIVITY] += excess / min(flown + 1, at.ACTIVITY_BINS)
        earlier, past.activities[slot] = past.activities[slot], past.reals[at.ACTIVITY]
    lively = max(math.exp(earlier) / at.CALM_ACTIVITY, 1.0)
    return lively * (1 + math.exp(-flown / at.ACTIVITY_BINS))


@compiled
def _as_accepted(limits: Limits, past: Past, view: int, index: float) -> float:
    if not past.counts[at.ACCEPTED]:
        return index
    place, judged = at.ACCEPTED_MEANS + view, past.counts[at.FLOWN] + 2 - limits.history
    if 0 < judged <= at.SHIFT_BINS and not past.counts[at.ALARMED]:
        past.reals[place] += (index - past.reals[place]) / judged
    return index / _accepted_growth(limits, past, view)


@compiled
def _trigger_mean(past: Past, recent: Array) -> float:
    row, target = divmod(past.counts[at.TRIGGER], recent.shape[1])
    count = past.counts[at.COUNT]
    summarise(past.sums, count - COMPARISONS[row][0], count, recent)
    return float(recent[0, target])


@compiled
def _raise(past: Past, trigger: int, recent: Array) -> None:
    """The trigger is a place in the table, or -1 for the view."""
    past.counts[at.ALARMED], past.counts[at.TRIGGER] = 1, trigger
    past.reals[at.ACTIVITY] = past.activities[(past.counts[at.FLOWN] + 1) % at.ACTIVITY_DELAY]
    row, target = divmod(trigger, recent.shape[1])
    if 0 <= row <= at.DRIFT:
        base = past.reals[at.TRIGGER_BASE] = past.baselines[row, 0, target]
        past.reals[at.TRIGGER_STEP] = abs(_trigger_mean(past, recent) - base)


@compiled
def _trigger_lasts(limits: Limits, past: Past, table: Array, recent: Array) -> bool:
    row, target = divmod(past.counts[at.TRIGGER], recent.shape[1])
    if 0 <= row <= at.DRIFT:
        step = abs(_trigger_mean(past, recent) - past.reals[at.TRIGGER_BASE])
        return bool(step > at.STEP_GONE * past.reals[at.TRIGGER_STEP])
    return bool(row >= 0 and abs(table[row, target]) * limits.gains[row, target] > at.TRIGGER_GONE)


@compiled
def compare(
    limits: Limits,
    past: Past,
    predicted: Array,
    measures: Array,
    routine: Array,
    shares: Array,
    scores: Array,
    levels: Array,
    tables: Array,
) -> None:
    """Judge what `predict` and `trace` gave. A bin that is too soon after a break gets STALE.

    `routine` is the root of R in the view of that name. `shares`, all zeros, gets each channel's
    share of its limit and then the views'. `tables` gets each bin's indices, or the last one's if
    it has room for one.
    """
    counts, channels = past.counts, shares.shape[1] - at.VIEW_INDICES
    recent, nothing = past.work[0], past.work[1]
    for row in range(len(scores)):
        table = tables[min(row, len(tables) - 1)]
        if counts[at.UNBROKEN] >= at.SETTLING:
            add(past.sums, counts[at.COUNT], predicted[at.RESIDUAL, row], predicted[at.WEIGHT, row])
            counts[at.COUNT] += 1
        _fill_table(limits, past, recent, nothing, table)
        scale(predicted[at.STILLNESS, row], 1.0, table[at.STUCK])
        share = (1 - counts[at.ALARMED]) / min(counts[at.FLOWN] + 1, at.BUSTLE_BINS)
        travel, swing = predicted[at.TRAVEL, row], predicted[at.SWUNG, row]
        discount(travel, swing, share, past.bustle, table[at.SWING])
        best = rank(table, limits.gains, limits.owners, shares[row])
        score = shares[row, limits.owners[best % len(limits.owners)]]
        trigger = best if score > at.CLEAR_BELOW else -1

        measures[row, at.ALLOWANCE] = _allowance(past, measures[row, at.SQUARE])
        error = measures[row, at.ERROR_ROOT] / measures[row, at.ALLOWANCE]
        error = _as_accepted(limits, past, at.ERROR_ROOT, error)
        distance = _as_accepted(limits, past, at.DISTANCE, measures[row, at.DISTANCE])
        if counts[at.ACCEPTED] or counts[at.UNBROKEN] + 1 < limits.routine_history:
            routine[row] = 0.0
        for place, index in enumerate((error, distance, routine[row])):
            shares[row, channels + place] = index * limits.view_gains[place]
            score = max(score, shares[row, channels + place])
        scores[row] = score

        if counts[at.UNBROKEN] + 1 < limits.history:
            levels[row] = STALE
        else:
            counts[at.OVER] = counts[at.OVER] + 1 if score > LIMIT else 0
            if not counts[at.ALARMED]:
                if counts[at.OVER] >= at.RAISE_AFTER:
                    _raise(past, trigger, recent)
            elif (
                score > at.CLEAR_BELOW
                or error > limits.rare_error
                or _trigger_lasts(limits, past, table, recent)
            ):
                counts[at.UNDER] = 0
            else:
                counts[at.UNDER] += 1
                if counts[at.UNDER] >= at.CLEAR_AFTER:  # The fault's time is no baseline.
                    counts[at.FIRST] = counts[at.COUNT] - at.CLEAR_AFTER
                    counts[at.ALARMED] = counts[at.UNDER] = 0
            levels[row] = ERROR if counts[at.ALARMED] else WARN if counts[at.OVER] else OK
        counts[at.UNBROKEN] += 1
        counts[at.FLOWN] += 1
