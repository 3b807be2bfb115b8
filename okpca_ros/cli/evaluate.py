"""Measure a model on labelled recordings: detection rate, delay, false alarms and AUC."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from okpca_ros.cli import options
from okpca_ros.cli.score import score_all
from okpca_ros.phrases import duration, listed


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument(
        "labels", type=Path, metavar="LABELS.csv", help="lines of recording,fault_start"
    )
    options.add_results(parser)
    options.add_reading(parser)


def _rows(figures: dict[str, Any]) -> list[tuple[str, str]]:
    def shown(key: str, form: str) -> str:
        return "n/a" if figures[key] is None else form.format(figures[key])

    found = f"{figures['detected']} of {figures['faulty']} faulty"
    seen = f"{figures['false_alarms']} in {duration(figures['healthy_hours'] * 3600)}"
    return [
        ("detection rate", f"{shown('detection_rate', '{:.0%}')} ({found})"),
        (
            "delay",
            f"median {shown('median_delay', '{:.1f} s')}, most {shown('max_delay', '{:.1f} s')}",
        ),
        ("false alarms", f"{shown('false_alarms_per_hour', '{:.2f} per hour')} ({seen})"),
        ("AUC", f"{shown('auc', '{:.3f}')} (against {figures['healthy']} healthy)"),
        ("unscored", f"{figures['unscored']}, left out of these figures"),
    ]


def _mistakes(recordings: list[dict[str, Any]]) -> list[tuple[str, str]]:
    missed, false = [], []
    for each in (each for each in recordings if each["state"] != "unscored"):
        start = each["fault_start"]
        if start is not None and each["delay"] is None:
            missed.append(each["recording"])
        if any(start is None or alarm["start"] < start for alarm in each["alarms"]):
            false.append(each["recording"])
    groups = (("missed", missed), ("false alarm in", false))
    return [(label, listed(names)) for label, names in groups if names]


def run(arguments: argparse.Namespace) -> int:
    from okpca_ros.detection.model_file import load_model
    from okpca_ros.workflows.evaluation import Evaluation
    from okpca_ros.workflows.labels import read_labels

    model, labels = load_model(arguments.model), read_labels(arguments.labels)
    scores = list(score_all(model, list(labels), arguments))
    evaluation = Evaluation(scores, list(labels.values()))
    figures = evaluation.figures
    if arguments.json:
        print(json.dumps(evaluation.to_dict()))
    else:
        rows = _rows(figures) + _mistakes(evaluation.to_dict()["recordings"])
        print("\n".join(f"{label:<15} {text}" for label, text in rows))
    if arguments.report:
        from okpca_ros.report.page import write_report

        starts = {str(path): start for path, start in labels.items()}
        write_report(arguments.report, model, scores, starts, _rows(figures))
        print(f"wrote {arguments.report}", file=sys.stderr)
    return 2 if figures["unscored"] else 0
