"""Whether the card's smallest changes are true, on flights that training never saw.

Each change is written into every channel that carries its quantity.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import okpca_ros
from benchmarks import changes
from benchmarks.bags import Flown, fly, scratch
from benchmarks.changes import Change
from benchmarks.counting import Case, Table, count_text, outcomes
from benchmarks.output import chosen, note, table
from benchmarks.real.trials import MATRICE, NANOBENCH, Vehicle
from benchmarks.simulator import five_minute_model
from okpca_ros import Model
from okpca_ros.signals.roles import Role
from okpca_ros.sim.settings import FlightSettings

_MULTIPLES = (1.5, 0.25)
_SEEDS, _SECONDS = range(9400, 9412), 40.0


class Subject(NamedTuple):
    model: Model
    flights: list[tuple[Table | Flown, float]]  # each with the time at which it is halfway


class Probe(NamedTuple):
    """Flights take turns among its patterns of roles, and between the signs of an offset."""

    label: str
    part: str
    patterns: tuple[str, ...]


def _real(vehicle: Vehicle, minutes: float) -> Subject:
    training, later = vehicle.flights(minutes)
    flights = vehicle.long_ones(later)
    return Subject(okpca_ros.train(training), [(each, vehicle.halfway(each)) for each in flights])


def _simulated() -> Subject:
    flights = (fly(FlightSettings(seed=seed), _SECONDS) for seed in _SEEDS)
    return Subject(five_minute_model(), [(each, _SECONDS / 2) for each in flights])


_SUBJECTS: dict[str, Callable[[], Subject]] = {
    "nanobench": partial(_real, NANOBENCH, 15),
    "matrice": partial(_real, MATRICE, 10),
    "simulator": _simulated,
}


def _probes(parts: dict[str, dict[str, Any]]) -> Iterator[Probe]:
    for part, stated in parts.items():
        if not stated.get("in_flight"):
            continue
        if part in ("gyro", "accelerometer"):
            sensor = "(gyro|rate)" if part == "gyro" else part
            yield Probe(f"{part} x, y", part, (f"{sensor} x", f"{sensor} y"))
            yield Probe(f"{part} z", part, (f"{sensor} z",))
        else:
            patterns = {
                "vibration": "(accelerometer|gyro|rate) [xyz]",
                "control": "(gyro|rate) [xy]",
                "power": "current" if stated["indicator"] == "power" else r"motor \d+",
            }
            yield Probe(part, part, (patterns.get(part, part),))


def _change(part: str, unit: str, size: float, multiple: float, sign: int) -> Change:
    if unit == "%":
        return changes.gain(1 + multiple * size / 100)
    if unit == "times":
        ratio = changes.rougher if part == "vibration" else changes.swinging
        return ratio(1 + multiple * (size - 1))
    return changes.offset(sign * multiple * size)


def _in_unit_of(role: Role, change: Change) -> Change:
    return lambda v, times: role.offset + change(role.scale * (v - role.offset), times) / role.scale


def _written(
    model: Model, flight: Table | Flown, pattern: str, change: Change, onset: float, folder: Path
) -> Path | Table:
    roles = {r.column: r for r in model.inputs.roles if re.fullmatch(pattern, r.name)}
    assert roles, f"no channel has the role {pattern}"
    for column, role in roles.items():
        edit = model.inputs.channels[column], _in_unit_of(role, change), onset
        flight = (
            flight.changed(*edit) if isinstance(flight, Flown) else changes.apply(flight, *edit)
        )
    return flight.write(folder) if isinstance(flight, Flown) else flight


def _cells(subject: Subject, probe: Probe, when: str) -> list[str]:
    model, stated = subject.model, subject.model.provenance["parts"][probe.part]
    if not stated[when]:
        return ["not stated", *("" for _ in _MULTIPLES)]
    cells = [f"{stated[when]:.2g} {stated['unit']}"]
    for multiple in _MULTIPLES:
        with scratch() as folder:
            cases = []
            for place, (flight, halfway) in enumerate(subject.flights):
                turn, pattern = divmod(place, len(probe.patterns))
                change = _change(probe.part, stated["unit"], stated[when], multiple, (-1) ** turn)
                onset = halfway if when == "in_flight" else 0.0
                written = _written(model, flight, probe.patterns[pattern], change, onset, folder)
                cases.append(Case(written, probe.label, onset))
            found = np.array([bool(outcome.alarm) for outcome in outcomes(model, cases)])
        cells.append(count_text(found))
    return cells


def main() -> None:
    rows = []
    for name in chosen(__doc__, _SUBJECTS):
        subject = _SUBJECTS[name]()
        for probe in _probes(subject.model.provenance["parts"]):
            note(f"{name}: {probe.label}")
            cells = _cells(subject, probe, "in_flight") + _cells(subject, probe, "from_take_off")
            rows.append([name, probe.label, *cells])
    multiples = [f"Found at {multiple:g} times" for multiple in _MULTIPLES]
    table(["Vehicle", "Part", "In flight", *multiples, "From take-off", *multiples], rows)


if __name__ == "__main__":
    main()
