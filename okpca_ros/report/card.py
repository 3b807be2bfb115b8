"""A model's card, for `train`, `inspect` and the report."""

from typing import Any

from okpca_ros.detection.model import Model, TrajectoryScorer
from okpca_ros.phrases import amount, duration, rate
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.residuals.sensitivity import DEADLINE
from okpca_ros.retired.window_scorer import WindowScorer
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import Source, omitted

Card = list[tuple[str, str]]
_LISTED_RECORDINGS = 5


def _source(source: Source) -> str:
    pace = f"{source.rate:.3g} Hz" if source.rate else "on change"
    channels = ", ".join(name.removeprefix(f"{source.topic}:") for name in source.channels)
    return f"{source.topic or 'columns'} ({pace}): {channels or 'gate only'}"


def _window(model: Model, scorer: WindowScorer) -> Card:
    step, held = model.inputs.step / SECOND, model.provenance.get("held_out")
    method = f"sliding window of {scorer.views[0].shape.window * step:g} s"
    if isinstance(scorer, ResidualScorer):
        method += ", and each channel against what the others predict for it"
    card = [
        ("method", method),
        (
            "scaling",
            f"standardised bins of {step:g} s; first verdict after {scorer.history * step:g} s",
        ),
    ]
    for view in scorer.views:
        subspace = view.subspace
        card.append(
            (
                f"{view.shape.name} view",
                f"{subspace.support.shape[1]} features{', whitened' * view.shape.whitened}; width "
                f"{subspace.width:g}, {subspace.n_components} components, "
                f"{len(subspace.support)} landmarks",
            )
        )
    asked = model.provenance.get("settings", {}).get("false_alarms_per_hour")
    card.append(
        ("limit", f"score 1 (R {scorer.error_limit:.3g}), for {asked} false alarms an hour")
    )
    if held:
        how = "whole recordings" if held["whole_recordings"] else "stretches of time"
        card.append(
            (
                "held out",
                f"{rate(held['alarms'] / held['hours'])} false alarms an hour ({held['alarms']} in "
                f"{duration(held['hours'] * 3600)}; {held['folds']} folds of {how}); "
                f"median score {held['median_score']:.2f}, peak {held['peak_score']:.2f}",
            )
        )
    if held and isinstance(scorer, ResidualScorer):
        stated = rate(held["supported_rate"])
        card.append(("false alarms", f"expect no more than {stated} an hour, in flight like this"))
    return card


def _paper(model: Model, scorer: TrajectoryScorer) -> Card:
    subspace = scorer.subspace
    return [
        ("method", f"the paper's, on {model.provenance.get('trajectories')} whole trajectories"),
        ("scaling", "none"),
        ("kernel", f"width {subspace.width:g}, {subspace.n_components} components"),
        ("limit", f"score 1 (R {scorer.error_limit:.3g}), from the training errors alone"),
    ]


def model_card(model: Model) -> Card:
    scorer, provenance = model.scorer, model.provenance
    names = provenance.get("recordings", [])
    listed = ", ".join(names[:_LISTED_RECORDINGS]) + ", ..." * (len(names) > _LISTED_RECORDINGS)
    return [
        *(("channels", _source(source)) for source in model.inputs.sources),
        ("gate", model.inputs.when or "none"),
        *(_window(model, scorer) if isinstance(scorer, WindowScorer) else ()),
        *(_paper(model, scorer) if isinstance(scorer, TrajectoryScorer) else ()),
        *(("can do without", ", ".join(omitted(model.inputs, f.inputs))) for f in model.fallbacks),
        ("trained on", f"{duration(provenance.get('seconds', 0))} from {len(names)}: {listed}"),
        ("made by", f"okpca_ros {provenance.get('okpca_ros')}"),
    ]


def blind_channels(model: Model) -> list[str]:
    """Those in which it finds no offset, or only one beyond all of their healthy range."""
    dull = model.provenance.get("blind_channels", ())
    return [name for name, size in model.sensitivity.items() if size is None or name in dull]


def cautions(model: Model) -> list[str]:
    provenance = model.provenance
    asked = provenance.get("settings", {}).get("false_alarms_per_hour", 0)
    held = provenance.get("held_out")
    notes = [
        f"{name} looks unlike the other recordings: if it is not healthy, train without it"
        for name in provenance.get("odd_recordings", [])
    ] + [
        f"{name} has no unbroken stretch long enough to learn from"
        for name in provenance.get("unused_recordings", [])
    ]
    if held and held["supported_rate"] > asked:
        notes.append(
            f"too little data to support {asked:g} false alarms an hour: "
            f"{duration(held['hours'] * 3600)} supports about {rate(held['supported_rate'])}; "
            "record more healthy flight"
        )
    if blind := blind_channels(model):
        notes.append(
            f"blind to offsets within the healthy range of {', '.join(blind)}: "
            "add healthy flights, or channels that go with these"
        )
    if isinstance(model.scorer, ResidualScorer) and model.scorer.knows_routine:
        notes.append(
            "the flights repeat one routine, so another may raise an alarm: "
            "if you will fly others, train on them too"
        )
    if constant := provenance.get("constant_channels"):
        notes.append(f"constant in training, so any change is a fault: {', '.join(constant)}")
    if glitches := provenance.get("glitch_bins"):
        notes.append(f"{glitches} bins with absurd values were left out of training")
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
        "cautions": cautions(model),
    }


def print_card(model: Model) -> None:
    for label, text in model_card(model):
        print(f"  {label:<14} {text}")
    if model.sensitivity:
        _print_sensitivity(model)


def _print_sensitivity(model: Model) -> None:
    print(f"sensitivity: the smallest sudden offset found within {DEADLINE:g} s, nine times in ten")
    width, blind = max(map(len, model.sensitivity)), blind_channels(model)
    print(f"  {'channel':<{width}} {'offset':>9}  healthy flight")
    for name, (low, high) in zip(model.inputs.channels, model.bands, strict=True):
        size = model.sensitivity.get(name)
        offset = "none" if size is None else amount(size)
        mark = "  blind" * (name in blind)
        print(f"  {name:<{width}} {offset:>9}  {low:.4g} to {high:.4g}{mark}")
