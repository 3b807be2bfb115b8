"""What each piece of the detector earns: the faults that are still found with its limits off."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import okpca_ros
from benchmarks.bags import scratch
from benchmarks.counting import Case, Split, outcomes, scorer_of
from benchmarks.output import chosen, note, table
from benchmarks.real import sets, trials
from benchmarks.simulator import faulty_cases, five_minute_model
from okpca_ros import Model
from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts import indicators
from okpca_ros.detection.parts.comparing import PAST, TRAINING
from okpca_ros.sim.settings import FAULTS

_OKPCA = {"dynamics", "distance"}
_FAMILIES = ("motors", "vibration", "control", "inertial", "estimator", "battery", "channels")
_SIMULATED_FLIGHTS = 10  # for each fault
Trained = Iterator[tuple[Model, list[Case]]]


def _removals(model: Model) -> dict[str, Array]:
    """For each piece, where its gains are: (comparisons, spans, columns)."""
    scorer = scorer_of(model)
    keys = np.array([column.indicator.key for column in scorer.layout.columns])
    comparison, span, _ = np.indices(scorer.gains.shape)
    removals = {"OKPCA": np.isin(keys, list(_OKPCA))}
    for family in _FAMILIES:
        own = {each.key for each in getattr(indicators, family).indicators()} - _OKPCA
        removals[f"the {family} indicators"] = np.isin(keys, list(own))
    removals["the comparison with training"] = comparison == TRAINING
    removals["the comparison with the flight's past"] = comparison == PAST
    for place, name in enumerate(("short", "medium", "long")):
        removals[f"the {name} span"] = span == place
    return {name: where & ~scorer.warns & (scorer.gains > 0) for name, where in removals.items()}


def _found(model: Model, cases: list[Case]) -> list[Case]:
    return [each.case for each in outcomes(model, cases) if each.alarm] if cases else []


def _still_found(model: Model, removal: Array, found: list[Case]) -> int:
    if not removal.any():
        return len(found)
    scorer = replace(scorer_of(model), gains=np.where(removal, 0.0, scorer_of(model).gains))
    if not (scorer.watched & ~scorer.warns).any():
        return 0
    return len(_found(replace(model, scorer=scorer), found))


def _trained(splits: list[Split]) -> Trained:
    return ((okpca_ros.train(training), cases) for training, cases in splits)


def _corpus(some: dict[str, Callable[[], list[Split]]]) -> Trained:
    return _trained([splits()[-1] for splits in some.values()])


def _written_in() -> Trained:
    return _trained(trials.written_in(trials.NANOBENCH, 15) + trials.written_in(trials.MATRICE, 10))


def _simulated() -> Trained:
    for fault in FAULTS[1:]:
        with scratch() as folder:
            yield five_minute_model(), faulty_cases(fault, _SIMULATED_FLIGHTS, folder)


_GROUPS: dict[str, Callable[[], Trained]] = {
    "real": partial(_corpus, sets.REAL_FAULTS),
    "alfa": lambda: _trained(trials.alfa()),
    "firmware": partial(_corpus, sets.SIMULATED_FIRMWARE),
    "written-in": _written_in,
    "simulator": _simulated,
}


def _column(group: str) -> Counter[str]:
    counts = Counter[str]()
    for model, cases in _GROUPS[group]():
        faulty = [case for case in cases if case.fault]
        note(f"{group}: {len(faulty)} faults")
        found = _found(model, faulty)
        counts.update({"(faults in all)": len(faulty), "nothing": len(found)})
        counts.update({n: _still_found(model, r, found) for n, r in _removals(model).items()})
    return counts


def main() -> None:
    groups = chosen(__doc__, _GROUPS)
    columns = list(map(_column, groups))
    table(["Without", *groups], [[name, *(c[name] for c in columns)] for name in columns[0]])


if __name__ == "__main__":
    main()
