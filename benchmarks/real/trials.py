"""Faults written into real healthy flights, and ALFA's real ones, beside two plain detectors."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import okpca_ros
from benchmarks import changes
from benchmarks.changes import Change
from benchmarks.counting import (
    DEADLINE,
    Case,
    Split,
    Table,
    Tally,
    count_text,
    delay_text,
    outcomes,
)
from benchmarks.output import chosen, note, table
from benchmarks.real.sets import data_folder
from okpca_ros.core.arrays import Array

_FAULTY_FLIGHTS = 12  # for each kind of fault


@cache
def load(path: Path) -> Table:
    names = path.read_text().partition("\n")[0].split(",")
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    rows[:, 0] -= rows[0, 0]
    return dict(zip(names, rows.T.copy(), strict=True))


@dataclass(frozen=True)
class Vehicle:
    folder: str
    channels: tuple[str, ...]
    gate: tuple[str, float]
    faults: dict[str, tuple[str, Change]]  # each with its column

    @property
    def options(self) -> dict[str, Any]:
        return {"channels": self.channels, "when": "{}>{}".format(*self.gate)}

    def airborne_times(self, flight: Table) -> Array:
        return changes.times_of(flight)[flight[self.gate[0]] > self.gate[1]]

    def halfway(self, flight: Table) -> float:
        return float(np.median(self.airborne_times(flight)))

    def flights(self, minutes: float) -> tuple[list[Table], list[Table]]:
        """The first ones, which reach so many minutes in the air, and all later ones."""
        flown = list(map(load, sorted(data_folder(self.folder).glob("*.csv"))))
        seconds = np.cumsum([np.ptp(self.airborne_times(flight)) for flight in flown])
        count = int(np.searchsorted(seconds, 60 * minutes)) + 1
        return flown[:count], flown[count:]

    def long_ones(self, flights: list[Table]) -> list[Table]:
        """An even spread of those that leave time to find a fault that starts halfway."""
        long = [each for each in flights if np.ptp(self.airborne_times(each)) > 2 * DEADLINE]
        places = np.linspace(0, len(long) - 1, _FAULTY_FLIGHTS, dtype=int)
        return [long[place] for place in np.unique(places)]


NANOBENCH = Vehicle(
    "nanobench",
    ("v*", "imu_*", "motor_*", "att_*", "pwr_pm_vbat"),
    ("pz", 0.3),
    {
        "a motor asked for 8 % more": ("motor_motor_m2", changes.gain(1.08)),
        "gyro off by 0.1 rad/s": ("imu_gyro_x", changes.offset(0.1)),
        "accelerometer off by 0.05 g": ("imu_acc_y", changes.offset(0.05)),
        "gyro stuck": ("imu_gyro_y", changes.stuck),
        "vibration of 0.05 g": ("imu_acc_z", changes.noise(0.05)),
    },
)
MATRICE = Vehicle(
    "matrice",
    ("velocity_*", "angular_*", "linear_*", "battery_*"),
    ("battery_current", 8),
    {
        "current up 25 %": ("battery_current", changes.gain(1.25)),
        "gyro off by 0.2 rad/s": ("angular_x", changes.offset(0.2)),
        "accelerometer off by 1 m/s²": ("linear_acceleration_z", changes.offset(1.0)),
        "gyro stuck": ("angular_y", changes.stuck),
        "vibration of 2 m/s²": ("linear_acceleration_y", changes.noise(2.0)),
    },
)


def written_in(vehicle: Vehicle, minutes: float) -> list[Split]:
    training, later = vehicle.flights(minutes)
    cases = list(map(Case, later))
    for flight in vehicle.long_ones(later):
        onset = vehicle.halfway(flight)
        for fault, (column, change) in vehicle.faults.items():
            cases.append(
                Case(changes.apply(flight, column, change, onset), fault, onset, copy=True)
            )
    return [Split(training, cases)]


def _before_fault(case: Case) -> Table:
    assert isinstance(case.flight, dict)
    healthy = changes.times_of(case.flight) < case.onset - 1
    return {name: column[healthy] for name, column in case.flight.items()}


def alfa() -> list[Split]:
    """Each day is judged by what the other days flew before their faults."""
    folder = data_folder("alfa_flights")
    days: dict[str, list[Case]] = {}
    with (folder / "labels.csv").open() as file:
        for label in csv.DictReader(file):
            name, onset = label["recording"], float(label["fault_start"] or math.inf)
            kind = "engine" if "engine" in name else "control surface"
            case = Case(load(folder / name), kind if label["fault_start"] else "", onset)
            days.setdefault(name[: len("2018-07-18")], []).append(case)
    return [
        Split([_before_fault(c) for other in days if other != day for c in days[other]], cases)
        for day, cases in days.items()
    ]


class Trial(NamedTuple):
    splits: Callable[[], list[Split]]
    options: dict[str, Any]


TRIALS = {
    "alfa": Trial(alfa, {}),
    "nanobench-5": Trial(partial(written_in, NANOBENCH, 5), NANOBENCH.options),
    "nanobench-15": Trial(partial(written_in, NANOBENCH, 15), NANOBENCH.options),
    "nanobench-15-no-options": Trial(partial(written_in, NANOBENCH, 15), {}),
    "matrice-10": Trial(partial(written_in, MATRICE, 10), MATRICE.options),
    "matrice-60": Trial(partial(written_in, MATRICE, 60), MATRICE.options),
    "matrice-10-no-options": Trial(partial(written_in, MATRICE, 10), {}),
}


def _row(name: str) -> list[object]:
    from benchmarks.real import rivals  # Tests use `load`, and have no scikit-learn.

    trial, tally, contests = TRIALS[name], Tally(), []
    for training, cases in trial.splits():
        model = okpca_ros.train(training, **trial.options)
        judged = list(outcomes(model, cases, detailed=True))
        tally.add(judged)
        contests.append(rivals.Contest(list(okpca_ros.score_many(model, training)), judged))
    note(f"{name}: {tally.kinds_text}; false alarms: {tally.false_alarms}")
    found, delay = count_text(np.isfinite(tally.all_delays)), delay_text(tally.all_delays)
    theirs = (
        rivals.found(rival, contests) for rival in (rivals.mahalanobis, rivals.autoregression)
    )
    return [name, found, delay, tally.false_text, tally.warn_text, *theirs]


def main() -> None:
    rows = list(map(_row, chosen(__doc__, TRIALS)))
    table(
        ["Trial", "Found", "Delay", "False alarms", "WARN", "Mahalanobis", "Autoregression"], rows
    )


if __name__ == "__main__":
    main()
