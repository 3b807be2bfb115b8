"""Every set of the corpus, with no options, at each amount of training."""

import numpy as np

import okpca_ros
from benchmarks.counting import DEADLINE, Tally, count_text, delay_text, outcomes
from benchmarks.output import chosen, note, table
from benchmarks.real.sets import SETS

_HEADINGS = ["Found", "Named", "False alarms", "Lost", "WARN", "From take-off", "Within 10 s"]


def _cells(tally: Tally) -> list[str]:
    return [
        count_text(np.isfinite(tally.all_delays)),
        count_text(tally.named),
        tally.false_text,
        f"{tally.lost} of {tally.recordings}",
        tally.warn_text,
        delay_text(tally.take_off_delays),
        count_text([delay <= DEADLINE for delay in tally.take_off_delays]),
    ]


def main() -> None:
    by_training, by_set, remarks, everything = [], [], [], Tally()
    for name in chosen(__doc__, SETS):
        total = Tally()
        for training, cases in SETS[name]():
            note(f"{name}, trained on {len(training)}")
            model = okpca_ros.train(training)
            judged = list(outcomes(model, cases))
            tally, card = Tally().add(judged), model.provenance
            total.add(judged)
            everything.add(judged)
            label = f"{name}, {len(training)} flights, {card['seconds'] / 60:.1f} min"
            seen = f"{len(tally.false_alarms) / tally.hours:.2f}" if tally.hours else ""
            by_training.append([label, *_cells(tally), seen, f"{card['false_alarm_bound']:.2f}"])
            remarks += [f"False alarm in {label}: {alarm}" for alarm in tally.false_alarms]
        by_set.append([name, *_cells(total)])
        if total.delays:
            remarks.append(f"Found in {name}: {total.kinds_text}")
    table(["Training", *_HEADINGS, "False alarms an hour", "The card's bound"], by_training)
    table(["Set", *_HEADINGS], [*by_set, ["all", *_cells(everything)]])
    print("\n".join(remarks))


if __name__ == "__main__":
    main()
