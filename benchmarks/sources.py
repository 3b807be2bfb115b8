"""A model of one source, on the same vehicle's flights from another.

    python -m benchmarks.sources LOGS TELEMETRY

Each folder has a labels.csv with the columns recording, use, fault, fault_start and part. The
sets `arducopter` and `arducopter_telemetry` of ../shared/corpus.py are such a pair.
"""

import argparse
import csv
import math
from pathlib import Path

import okpca_ros
from benchmarks.output import note, table

_DEADLINE = 10.0  # s, for a fault that starts in flight
_MECHANICAL = ("motor", "vibration", "control")  # the parts that any link should show
Labels = list[dict[str, str]]


def _labels(folder: Path, use: str) -> Labels:
    rows = csv.DictReader((folder / "labels.csv").read_text().splitlines())
    return [row | {"path": str(folder / row["recording"])} for row in rows if row["use"] == use]


def _tally(model: okpca_ros.Model, labels: Labels) -> list[object]:
    scores = list(okpca_ros.score_many(model, [row["path"] for row in labels]))
    found: dict[bool, list[bool]] = {True: [], False: []}
    named = false = 0
    for row, score in zip(labels, scores, strict=True):
        onset = float(row["fault_start"]) if row["fault"] else math.inf
        false += sum(alarm["start"] < onset for alarm in score.alarms)
        if row["fault"]:
            end = onset + _DEADLINE if onset else math.inf
            parts = [alarm["part"] for alarm in score.alarms if onset <= alarm["start"] <= end]
            found[row["part"].startswith(_MECHANICAL)].append(bool(parts))
            named += parts[:1] == [row["part"]]
    lost = sum(score.state == "unscored" for score in scores)
    shares = (f"{sum(some)} of {len(some)}" for some in found.values())
    return [*shares, named, false, f"{lost} of {len(scores)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path)
    parser.add_argument("telemetry", type=Path)
    folders = vars(parser.parse_args())
    paths = {name: [row["path"] for row in _labels(f, "train")] for name, f in folders.items()}
    half = len(paths["logs"]) // 2
    paths["both"] = paths["logs"][:half] + paths["telemetry"][half:]
    # Only the flights that both have, so that the rows compare.
    judged = {name: _labels(folder, "judge") for name, folder in folders.items()}
    shared = set.intersection(*({Path(r["path"]).stem for r in each} for each in judged.values()))
    rows = []
    for trained_on, training in paths.items():
        note(f"training on {trained_on}")
        model = okpca_ros.train(training)
        for name, labels in judged.items():
            own = [row for row in labels if Path(row["path"]).stem in shared]
            rows.append([trained_on, name, *_tally(model, own)])
    faults = ["Motor, vibration and gain faults", "Other faults", "Named"]
    table(["Trained on", "Judged", *faults, "False alarms", "Lost"], rows)


if __name__ == "__main__":
    main()
