"""The corpus: the recordings of each set, their labels, and the amounts of training."""

import csv
import math
import re
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.counting import DEADLINE, Case, Split
from benchmarks.output import DATA, ROOT, note

_GRADUAL = {"a motor fades", "power fades", "barometer drift"}
_GRADUAL_DEADLINE = 35.0  # s
_MATRICE_TRAINING = (4, 9, 12, 16, 26)  # flights


def data_folder(name: str) -> Path:
    if not (DATA / name).is_dir():
        raise SystemExit(f"error: {DATA / name} does not exist: see docs/results.md for the data")
    return DATA / name


def unpacked(name: str) -> Path:
    folder = ROOT / "build" / "corpus" / name
    if not folder.exists():
        note(f"unpacking {name}")
        staging = folder.with_suffix(".unpacking")
        shutil.unpack_archive(data_folder("corpus") / f"{name}.tar.xz", staging)
        (staging / name).rename(folder)
        staging.rmdir()
    return folder


def _archived(name: str) -> list[Split]:
    folder, training, cases = unpacked(name), [], []
    with (folder / "labels.csv").open() as file:
        for label in csv.DictReader(file):
            path, fault = folder / label["recording"], label["fault"]
            if label["use"] == "train":
                training.append(path)
            else:
                onset = float(label["fault_start"]) if fault else math.inf
                deadline = _GRADUAL_DEADLINE if fault in _GRADUAL else DEADLINE
                cases.append(Case(path, fault, onset, label["part"], deadline))
    fewer = [training[:2], training[:4]] if len(training) >= 6 else []
    return [Split(some, cases) for some in (*fewer, training)]


def _damaged(path: Path) -> Case:
    """The folder's name tells the defect and the motors that have it."""
    words = path.parent.name.lower().split("_")
    fault = next(kind for kind in ("cut", "tape", "weight") if kind in path.parent.name)
    motors = [word[1] for word in words if re.fullmatch(r"m\d", word)]
    # Only the motor set logs the commands, and tape or a weight is no fault of one motor.
    nameable = path.parent.parent.name == "motor_data" and fault == "cut" and len(motors) == 1
    return Case(path, fault, 0.0, f"motor {motors[0]}" if nameable else "")


def _crazypad(folder: str) -> list[Split]:
    logs = sorted((data_folder("crazypad") / folder).glob("*/E*"))
    healthy = [log for log in logs if log.parent.name == "normal_flight"]
    damaged = [_damaged(log) for log in logs if log not in healthy]
    return [
        Split([log for log in healthy if log not in held], damaged + list(map(Case, held)))
        for held in (healthy[:2], healthy[-1:], [])
    ]


def _matrice() -> list[Split]:
    logs = sorted(data_folder("matrice").glob("*.csv"))
    later = list(map(Case, logs[_MATRICE_TRAINING[-1] :]))
    return [Split(logs[:count], later) for count in _MATRICE_TRAINING]


def _archives(*names: str) -> dict[str, Callable[[], list[Split]]]:
    return {name: partial(_archived, name) for name in names}


# Each gives its splits, from the least training to the most.
REAL_FAULTS = _archives(
    "octocopter", "broken_propellers", "crash_1", "crash_2", "crash_3", "lossy_plane"
) | {f"crazypad_{kind}": partial(_crazypad, f"{kind}_data") for kind in ("motor", "controller")}
HEALTHY = {"matrice": _matrice} | _archives("amovfly_g", "phoenix")
SIMULATED_FIRMWARE = _archives("arducopter", "arducopter_telemetry")
SETS = REAL_FAULTS | HEALTHY | SIMULATED_FIRMWARE
