"""Score by a model of format 2, whose smaller models stand in for absent topics."""

import numpy as np

from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import monitor_for
from okpca_ros.recordings.base import Recording
from okpca_ros.retired.fallbacks import lapsed_topics, spliced, suited_models
from okpca_ros.workflows.extraction import Tick
from okpca_ros.workflows.results.unjudged import Logbook
from okpca_ros.workflows.scoring import Score, judge_recording, start_delay


def score_with_fallbacks(
    model: Model, recording: Recording, remap: dict[str, str], detailed: bool, tick: Tick | None
) -> Score:
    suited = suited_models(recording, model, remap)
    best, absent = next(suited)
    monitor = monitor_for(best)
    logbook = Logbook(monitor)
    score = judge_recording(recording, monitor, detailed, tick)
    if absent:
        score.unwatched += absent
        score.warnings.append(f"not watching {', '.join(absent)}, which it lacks")
    lapsed = lapsed_topics(monitor)
    for spare, _ in suited if lapsed else ():
        if not lapsed & {source.topic for source in spare.inputs.sources}:
            _fill_in(score, judge_recording(recording, monitor_for(spare), detailed, None), lapsed)
            break
    score.unjudged = logbook.stretches(
        score.verdicts, score.seconds, start_delay(recording, monitor)
    )
    return score


def _fill_in(score: Score, spare: Score, lapsed: set[str]) -> None:
    """Add what a fallback made of the time in which some topics were silent."""
    verdicts, filled = spliced(score.verdicts, score.channels, spare.verdicts, spare.channels)
    if not len(filled):
        return
    for alarm in spare.alarms:
        during = filled[(alarm["start"] - 1e-3 <= filled) & (filled <= alarm["end"] + 1e-3)]
        if len(during) and not any(a["start"] <= during[0] <= a["end"] for a in score.alarms):
            score.alarms.append(alarm | {"start": round(float(during[0]), 3)})
    score.alarm_columns = [-1] * len(score.alarms)
    score.alarms.sort(key=lambda alarm: alarm["start"])
    score.verdicts, score.scored_seconds = verdicts, round(float(verdicts.seconds.sum()), 3)
    score.peak_score = float(verdicts.scores.max())
    score.median_score = float(np.median(verdicts.scores))
    if score.alarms or spare.state == "ok":
        score.state, score.reason = "fault" if score.alarms else "ok", ""
    owners = {name.rpartition(":")[0] for name in set(score.channels) - set(spare.channels)}
    score.unwatched += sorted(lapsed | owners)
    score.warnings.append(
        f"not watching {', '.join(sorted(lapsed | owners))} for {len(filled) * score.step:.1f} s, "
        f"in which {', '.join(sorted(lapsed))} gave nothing"
    )
