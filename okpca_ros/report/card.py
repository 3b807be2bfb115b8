"""A model's card, for `train`, `inspect` and the report."""

from typing import Any

from okpca_ros.detection.model import Model, TrajectoryScorer
from okpca_ros.detection.parts.scorer import PartScorer
from okpca_ros.detection.parts.statements import DEADLINE
from okpca_ros.phrases import amount, counted, duration, listed, rate
from okpca_ros.report.sensitivity import (
    blind_channels,
    knows_parts,
    rows_by_kind,
    smallest_change,
    statements,
)
from okpca_ros.signals.sources import Source

Card = list[tuple[str, str]]
_LISTED_RECORDINGS = 5
_SHORT_TRAINING = 60.0  # s: less is one manoeuvre, and the limits rest on a few seconds of it


def _source(source: Source) -> str:
    pace = f"{source.rate:.3g} Hz" if source.rate else "on change"
    channels = ", ".join(name.removeprefix(f"{source.topic}:") for name in source.channels)
    return f"{source.topic or 'columns'} ({pace}): {channels or 'gate only'}"


def false_alarm_bound(model: Model) -> float | None:
    """Per hour. The paper's method states none."""
    held = model.provenance.get("held_out") or {}
    bound: float | None = model.provenance.get("false_alarm_bound", held.get("supported_rate"))
    return bound


def _false_alarms(model: Model) -> str:
    if (bound := false_alarm_bound(model)) is None:
        return "not measured"
    return f"at most {rate(bound)} an hour in flight like this; more healthy flight lowers that"


def _part_rows(model: Model, scorer: PartScorer) -> Card:
    indicators = int((scorer.watched & ~scorer.warns).sum())
    rows = [
        ("method", f"{counted(indicators, 'indicator')}, each against its usual value"),
        ("warming up", f"{scorer.history * scorer.step:.3g} s before the first verdict"),
        ("false alarms", _false_alarms(model)),
    ]
    if glitches := model.provenance.get("glitch_bins"):
        rows.append(("left out", f"{duration(glitches * scorer.step)} with impossible values"))
    return rows


def _paper_rows(model: Model, scorer: TrajectoryScorer) -> Card:
    subspace = scorer.subspace
    return [
        ("method", f"the paper's, on {model.provenance.get('trajectories')} whole trajectories"),
        ("scaling", "none"),
        ("kernel", f"width {subspace.width:g}, {subspace.n_components} components"),
        ("limit", f"score 1 (R {scorer.error_limit:.3g}), from the training errors alone"),
    ]


def _method_rows(model: Model) -> Card:
    if isinstance(model.scorer, PartScorer):
        return _part_rows(model, model.scorer)
    if isinstance(model.scorer, TrajectoryScorer):
        return _paper_rows(model, model.scorer)
    from okpca_ros.retired.cards import window_rows

    return window_rows(model)


def _learnt_from(model: Model) -> str:
    provenance = model.provenance
    used = len(provenance.get("recordings", [])) - len(provenance.get("unused_recordings", []))
    return f"{duration(provenance.get('seconds', 0))} in {counted(used, 'recording')}"


def model_card(model: Model) -> Card:
    names = listed(model.provenance.get("recordings", []), _LISTED_RECORDINGS)
    return [
        *(("channels", _source(source)) for source in model.inputs.sources),
        ("gate", model.inputs.when or "none"),
        *_method_rows(model),
        ("trained on", f"{_learnt_from(model)}: {names}"),
        ("made by", f"okpca_ros {model.provenance.get('okpca_ros')}"),
    ]


def cautions(model: Model) -> list[str]:
    """What the user should act on."""
    provenance, notes = model.provenance, []
    if odd := provenance.get("odd_recordings"):
        notes.append(
            f"{listed(odd)} looks unlike the other recordings: "
            "if it is not healthy, train without it"
            if len(odd) == 1
            else f"{listed(odd)} look unlike the other recordings: train without any faulty one"
        )
    if unused := provenance.get("unused_recordings"):
        notes.append(f"no unbroken stretch is long enough to learn from in {listed(unused)}")
    if isinstance(model.scorer, TrajectoryScorer):
        return notes
    if not knows_parts(model):
        from okpca_ros.retired.cards import window_cautions

        return notes + window_cautions(model, blind_channels(model))
    if (seconds := provenance.get("seconds", 0)) < _SHORT_TRAINING:
        notes.append(f"too little data to rely on ({duration(seconds)}): record some minutes more")
    parts = statements(model)
    if constant := [name for name in provenance.get("constant_channels", ()) if name in parts]:
        notes.append(
            f"constant in training, so any change is a fault: {listed(constant)}; "
            "if that is wrong, choose others with --channels"
        )
    return notes


def card_as_dict(model: Model) -> dict[str, Any]:
    """What `okpca inspect --json` prints: the provenance, with what the model reads and finds."""
    inputs = model.inputs
    return model.provenance | {
        "method": "paper" if isinstance(model.scorer, TrajectoryScorer) else "window",
        "channels": list(inputs.channels),
        "topics": [{"topic": s.topic, "type": s.msgtype, "rate": s.rate} for s in inputs.sources],
        "when": inputs.when,
        "sensitivity": model.sensitivity,
        "parts": statements(model),
        "false_alarm_bound": false_alarm_bound(model),
        "cautions": cautions(model),
    }


def _aligned(rows: Card) -> list[str]:
    return [f"  {label:<14} {text}" for label, text in rows]


def summary_lines(model: Model) -> list[str]:
    """The short form of the card: at most 12 lines, whatever the vehicle."""
    if knows_parts(model):
        lead, rows = " The smallest change that it sees:", rows_by_kind(model)
    else:
        lead, rows = "", _method_rows(model)
    return [
        f"Learnt from {_learnt_from(model)}.{lead}",
        *_aligned(rows),
        f"False alarms: {_false_alarms(model)}.",
    ]


def print_card(model: Model) -> None:
    print(*_aligned(model_card(model)), sep="\n")
    if knows_parts(model):
        print(f"parts: the smallest change found within {DEADLINE:g} s, nine times in ten")
        rows = [(part, smallest_change(said)) for part, said in statements(model).items()]
        print(*_aligned(rows), sep="\n")
    if model.sensitivity:
        _print_sensitivity(model)


def _print_sensitivity(model: Model) -> None:
    print(f"sensitivity: the smallest sudden offset found within {DEADLINE:g} s, nine times in ten")
    offsets, blind = model.sensitivity, blind_channels(model)
    width = max(map(len, offsets))
    print(f"  {'channel':<{width}} {'offset':>9}  healthy flight")
    for name, (low, high) in zip(model.inputs.channels, model.bands, strict=True):
        if (size := offsets.get(name)) is not None:
            offset = amount(size)
        else:
            offset = "none" if name in blind else "-"
        mark = "  blind" if name in blind else ""
        print(f"  {name:<{width}} {offset:>9}  {low:.4g} to {high:.4g}{mark}")
    if any(size is None and name not in blind for name, size in offsets.items()):
        print("  (-: the channel is context, or is judged only through its part)")
