"""Whether enough of a recording was judged to call it healthy, and if not, why."""

import math
from typing import NamedTuple

from okpca_ros.detection.monitor import Monitor, WindowMonitor
from okpca_ros.recordings.base import Recording
from okpca_ros.signals.cleaning import Cleaner
from okpca_ros.signals.frontend import Intake
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.segments import LONGEST_HOLE, TOO_SLOW

# A lossy link still samples the whole flight, where one long hole may hide anything.
_LEAST_SAMPLED = 1 / 3  # of the flight
_LONGEST_LOSS = 0.25  # of the flight, in one stretch
# For models of formats 1 and 2.
_LEAST_JUDGED = 0.5  # of the data inside the gate
_MOST_LOST = 0.2  # of the flight, in which no sound data came

_TELLING = 0.4  # of the time without a verdict, from which a fault of the data is its reason
_WARM_UPS = 3  # that any recording may lose without blame
_BRIEF = 2.0  # s that any recording may lose, as its topics do not start and stop together
_SAME_CLOCK = 5.0  # s


def lead_delay(intake: Intake) -> float:
    """How long after the recording's first sample its lead topic starts."""
    firsts, receipts = intake.first_stamps, intake.receipts
    topics = [s.topic for s in intake.inputs.present if not s.held and s.topic in firsts]
    delays = [0.0]
    for topic in topics[1:]:
        by_stamp = (firsts[topics[0]] - firsts[topic]) / SECOND
        by_receipt = (receipts[topics[0]][0] - receipts[topic][0]) / SECOND
        delay = by_stamp if abs(by_stamp - by_receipt) < _SAME_CLOCK else by_receipt
        # A log's receipts are its stamps, so only a topic that lasts until then is on its clock.
        lasts = (receipts[topic][1] - receipts[topic][0]) / SECOND
        delays.append(delay if delay <= lasts else 0.0)
    return max(delays)


def seconds_seen(intake: Intake) -> float:
    # A step of the clock was counted as the hole that it looks like.
    leaps = sum(min(max(size / SECOND, 0.0), LONGEST_HOLE) for _, size in intake.aligner.lead_steps)
    return max(max(cleaner.segmenter.seconds_seen for cleaner in intake.cleaners) - leaps, 0.0)


class _Losses(NamedTuple):
    """Seconds of flight that gave no bins."""

    total: float
    longest: float  # in one stretch
    tail: float  # at the end


def why_unscored(monitor: Monitor, judged: float, recording: Recording) -> str:
    """'' if these judged seconds speak for the whole. Otherwise, what cost most time."""
    intake, last_receipt = monitor.intake, recording.last_receipt
    seen, sound = seconds_seen(intake), monitor.usable_seconds - monitor.gated_seconds
    warm_ups = min(_WARM_UPS * monitor.warm_up, sound)
    untimed = recording.untimed_tail / (intake.inputs.lead.rate or math.inf)
    losses = _lost_in_flight(monitor, seen, last_receipt)
    lost = losses.total + untimed
    if intake.inputs.lead.tolerant:
        longest = max(min(losses.longest, lost), untimed)
        much_lost = longest > max(_BRIEF, _LONGEST_LOSS * (sound + lost))
        enough = judged >= _LEAST_SAMPLED * (sound + max(lost - _BRIEF, 0.0) - warm_ups)
    else:
        much_lost = lost > max(_BRIEF, _MOST_LOST * (sound + lost))
        enough = judged >= _LEAST_JUDGED * (seen - monitor.gated_seconds - warm_ups)
    if judged and enough and not much_lost:
        return ""
    unjudged = max(lost, sound - judged)
    cause = _dropping(intake, unjudged) or _early_end(intake, last_receipt, lost)
    if untimed > max(_BRIEF, lost / 2):
        cause = f"its time stands still or cannot be read in the last {recording.untimed_tail} rows"
    if losses.tail >= unjudged / 2 or (not judged and lost <= _BRIEF):  # How it ended tells all.
        cause = cause or monitor.blind_reason()
    if much_lost or lost > sound - judged:
        cause = cause or f"no sound data came for {lost:.1f} s of the flight"
    cause = cause or "holes and breaks cut the data into too many short pieces"
    return f"{judged:.1f} of {max(seen, monitor.usable_seconds + lost):.1f} s judged: {cause}"


def _lost_in_flight(monitor: Monitor, seen: float, last_receipt: int) -> _Losses:
    intake, unusable = monitor.intake, max(seen - monitor.usable_seconds, 0.0)
    sampled = (source.topic for source in intake.inputs.present if not source.held)
    starts = [intake.receipts[topic][0] for topic in sampled if topic in intake.receipts]
    if not isinstance(monitor, WindowMonitor) or not starts:
        return _Losses(unusable, math.inf, math.inf)
    end = max(last_receipt, *(latest for _, latest in intake.receipts.values()))
    coverage, start = monitor.frontend.coverage, min(starts)
    total = coverage.lost_seconds(start, end, unusable)
    return _Losses(total, coverage.longest_seconds(start, end), coverage.tail_seconds(end))


def _dropping(intake: Intake, unjudged: float) -> str:
    """The fault of the data that cost most time, if that is a good part of these seconds."""
    lead, *others = intake.cleaners
    costs = [
        (count / _rate_of(cleaner, code), place, code, cleaner)
        for place, cleaner in enumerate([lead, *(c for c in others if not c.source.dispensable)])
        for code, count in cleaner.counts.items()
        if code < 0 and count and cleaner.source.rate
    ]
    seconds, _, code, cleaner = max(costs, default=(0.0, 0, 0, lead))
    telling = max(_TELLING * unjudged, 0.1 * cleaner.segmenter.seconds_seen)
    return cleaner.explain(code) if seconds > telling else ""


def _rate_of(cleaner: Cleaner, code: int) -> float:
    return (code == TOO_SLOW and cleaner.slow_rate) or cleaner.source.rate


def _early_end(intake: Intake, last_receipt: int, lost: float) -> str:
    lead = intake.inputs.lead
    _, latest = intake.receipts.get(lead.topic, (0, last_receipt))
    early = (last_receipt - latest) / SECOND
    if last_receipt and max(_BRIEF, lost / 2) < early < lost + _BRIEF:
        return f"{lead.label} stops {early:.1f} s before the recording does"
    return ""
