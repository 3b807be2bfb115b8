"""Judge recordings by a model. Exit status: 0 healthy, 1 a fault, 2 an error or unscored."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from okpca_ros.cli import options
from okpca_ros.cli.notices import NOTABLE_LOSS, Notices
from okpca_ros.files import REPORT_MARK, check_replaceable
from okpca_ros.phrases import counted, duration, listed

if TYPE_CHECKING:
    from okpca_ros.detection.model import Model
    from okpca_ros.workflows.scoring import Score

_STATUS = {"ok": 0, "fault": 1, "unscored": 2}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("recordings", nargs="+", metavar="RECORDING")
    options.add_results(parser)
    options.add_reading(parser)


def _finding(score: "Score") -> str:
    from okpca_ros.report.verdict import is_marginal, main_alarm, strength

    others = list(score.alarms)
    first = others.pop(main_alarm(score))
    end = f" to {first['end']:.1f} s" if first["cleared"] else ""
    finding = first.get("finding") or ", ".join(first["channels"])
    text = f"from {first['start']:.1f} s{end}: {finding}"
    if is_marginal(score, first):
        text += f"; marginal ({strength(score, first)}): see whether it comes again"
    elif first.get("advice"):
        text += f"; {first['advice']}"
    if others:
        parts = dict.fromkeys(alarm.get("part") or alarm["channels"][0] for alarm in others)
        text += f" ({counted(len(others), 'other alarm')}: {listed(list(parts))})"
    return text


def describe(score: "Score") -> str:
    """One line."""
    if score.alarms:
        text = _finding(score)
    elif score.state == "unscored":
        text = score.reason.rsplit(": ", 1)[0]  # Its warning has the remedy.
    else:
        text = f"no alarm in {duration(score.scored_seconds)} of flight"
        if unwatched := [part for part, state in score.parts.items() if state == "unwatched"]:
            text += f"; not watched: {listed(unwatched)}"
        if score.unfamiliar:
            text += f"; at times {score.unfamiliar[0]['reason']}"
    return f"{score.state:<8} {score.recording}  {text}"


def _lost_to_bad_data(score: "Score") -> str:
    """A warning, if that was much of the flight."""
    gated = [stretch for stretch in score.unjudged if stretch["cause"] == "gate"]
    ground = {stretch[edge] for stretch in gated for edge in ("start", "end")}
    # A gap that touches the ground is a log that pauses while the vehicle is disarmed.
    bad = [
        stretch
        for stretch in score.unjudged
        if stretch["cause"] == "bad_data" and ground.isdisjoint((stretch["start"], stretch["end"]))
    ]
    lost = sum(stretch["end"] - stretch["start"] for stretch in bad)
    if score.reason or lost <= NOTABLE_LOSS * (score.scored_seconds + lost):
        return ""
    longest = max(bad, key=lambda stretch: stretch["end"] - stretch["start"])
    share = 100 * lost / (score.scored_seconds + lost)
    return f"bad data cost {share:.0f} % of it: {longest['reason']}; check that source"


def score_all(
    model: "Model", paths: list[Path], arguments: argparse.Namespace
) -> Iterator["Score"]:
    """The warnings follow the last score."""
    from okpca_ros.workflows.scoring import score_recordings

    if arguments.report:
        check_replaceable(arguments.report, REPORT_MARK, "report")
    reading, workers = options.read_options(arguments), options.workers(arguments)
    with Notices() as notices:
        detailed = bool(arguments.report)
        for score in score_recordings(model, paths, reading, detailed, workers, notices):
            if note := _lost_to_bad_data(score):
                notices.warn(f"{score.recording}: {note}")
            yield score


def run(arguments: argparse.Namespace) -> int:
    from okpca_ros.detection.model_file import load_model
    from okpca_ros.recordings.formats import find_recordings

    model = load_model(arguments.model)
    status, kept = 0, []
    for score in score_all(model, find_recordings(arguments.recordings), arguments):
        print(json.dumps(score.summary()) if arguments.json else describe(score), flush=True)
        status = max(status, _STATUS[score.state])
        if arguments.report:
            kept.append(score)
    if arguments.report:
        from okpca_ros.report.page import write_report

        write_report(arguments.report, model, kept)
        print(f"wrote {arguments.report}", file=sys.stderr)
    return status
