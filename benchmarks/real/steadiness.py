"""How far the results move when one healthy flight of training is added, removed or moved."""

from collections.abc import Iterator

import okpca_ros
from benchmarks.counting import Split, Tally, outcomes
from benchmarks.output import chosen, note, table
from benchmarks.real.sets import SETS, SIMULATED_FIRMWARE

# The split to start from. The Matrice's has nine flights, so that each one still matters.
_STARTS = dict.fromkeys([*SIMULATED_FIRMWARE, "crazypad_motor", "crazypad_controller"], -1)
_STARTS["matrice"] = 1
_ADDED = 2


def variants(split: Split) -> Iterator[tuple[str, Split]]:
    training, cases = list(split.training), split.cases
    for place in range(len(training)):
        yield "removed", Split(training[:place] + training[place + 1 :], cases)
    for extra in [case for case in cases if not case.fault][:_ADDED]:
        yield "added", Split([*training, extra.flight], [c for c in cases if c is not extra])
    yield "moved", Split([*training[1:], training[0]], cases)
    yield "moved", Split([training[-1], *training[:-1]], cases)


def _tally(split: Split) -> Tally:
    return Tally().add(outcomes(okpca_ros.train(split.training), split.cases))


def _row(name: str) -> list[object]:
    split = SETS[name]()[_STARTS[name]]
    start, changed = _tally(split), []
    for change, variant in variants(split):
        changed.append(tally := _tally(variant))
        note(f"{name}, one {change}: found {tally.found}; false {tally.false_text}")
    found, false = [t.found for t in changed], [len(t.false_alarms) for t in changed]
    cells = ["", "", ""]
    if faults := len(start.all_delays):
        move = 100 * max(abs(count - start.found) for count in found) / faults
        cells = [
            f"{start.found} of {faults}",
            f"{min(found)} to {max(found)}",
            f"{move:.0f} points",
        ]
    return [name, len(changed), *cells, start.false_text, f"{min(false)} to {max(false)}"]


def main() -> None:
    rows = list(map(_row, chosen(__doc__, _STARTS)))
    table(["Set", "Changes", "Found", "Changed", "Largest move", "False alarms", "Changed"], rows)


if __name__ == "__main__":
    main()
