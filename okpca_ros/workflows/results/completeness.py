"""Whether enough of a recording was judged to call it healthy, and if not, why."""

import math

from okpca_ros.detection.monitor import Monitor, WindowMonitor
from okpca_ros.recordings.base import Recording
from okpca_ros.signals.frontend import Intake
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.segments import LONGEST_HOLE

_LEAST_JUDGED = 0.5  # of the data inside the gate
_MOST_LOST = 0.2  # of the flight, in which no sound data came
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


def why_unscored(monitor: Monitor, judged: float, recording: Recording) -> str:
    """'' if these judged seconds speak for the whole."""
    seen, last_receipt = seconds_seen(monitor.intake), recording.last_receipt
    sound = monitor.usable_seconds - monitor.gated_seconds
    expected = seen - monitor.gated_seconds - min(_WARM_UPS * monitor.warm_up, sound)
    untimed = recording.untimed_tail / (monitor.model.inputs.sources[0].rate or math.inf)
    lost = _lost_in_flight(monitor, seen, last_receipt) + untimed
    much_lost = lost > max(_BRIEF, _MOST_LOST * (sound + lost))
    if judged and judged >= _LEAST_JUDGED * expected and not much_lost:
        return ""
    whole = max(seen, monitor.usable_seconds + lost)
    cause = _dropping(monitor.intake) or _early_end(monitor.intake, last_receipt, lost)
    if untimed > max(_BRIEF, lost / 2):
        cause = f"its time stands still or cannot be read in the last {recording.untimed_tail} rows"
    otherwise = "the data is broken into too many short pieces"
    if much_lost:
        otherwise = f"no sound data came for {lost:.1f} s of the flight"
    return f"{judged:.1f} of {whole:.1f} s judged: {cause or monitor.blind_reason() or otherwise}"


def _lost_in_flight(monitor: Monitor, seen: float, last_receipt: int) -> float:
    intake, unusable = monitor.intake, max(seen - monitor.usable_seconds, 0.0)
    sampled = (source.topic for source in intake.inputs.present if not source.held)
    starts = [intake.receipts[topic][0] for topic in sampled if topic in intake.receipts]
    if not isinstance(monitor, WindowMonitor) or not starts:
        return unusable
    end = max(last_receipt, *(latest for _, latest in intake.receipts.values()))
    return monitor.frontend.coverage.lost_seconds(min(starts), end, unusable)


def _dropping(intake: Intake) -> str:
    for cleaner in intake.cleaners:
        code, count = min(cleaner.counts.items(), key=lambda i: (i[0] > 0, -i[1]), default=(0, 0))
        if code < 0 and count > 0.1 * cleaner.segmenter.seconds_seen * cleaner.source.rate:
            return cleaner.explain(code)
    return ""


def _early_end(intake: Intake, last_receipt: int, lost: float) -> str:
    lead = intake.inputs.lead
    _, latest = intake.receipts.get(lead.topic, (0, last_receipt))
    early = (last_receipt - latest) / SECOND
    if last_receipt and max(_BRIEF, lost / 2) < early < lost + _BRIEF:
        return f"{lead.label} stops {early:.1f} s before the recording does"
    return ""
