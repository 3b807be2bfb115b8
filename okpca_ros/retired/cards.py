"""The card of a window model of format 1 or 2, which names channels and no parts."""

from okpca_ros.detection.model import Model
from okpca_ros.phrases import duration, rate
from okpca_ros.retired.residuals.judge import ResidualScorer
from okpca_ros.retired.window_scorer import WindowScorer
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import omitted


def window_rows(model: Model) -> list[tuple[str, str]]:
    scorer = model.scorer
    if not isinstance(scorer, WindowScorer):
        return []
    step, held = model.inputs.step / SECOND, model.provenance.get("held_out")
    method = f"sliding window of {scorer.views[0].shape.window * step:g} s"
    if isinstance(scorer, ResidualScorer):
        method += ", and each channel against what the others predict for it"
    scaling = f"standardised bins of {step:g} s; first verdict after {scorer.history * step:g} s"
    rows = [("method", method), ("scaling", scaling)]
    for view in scorer.views:
        subspace = view.subspace
        whitened = ", whitened" if view.shape.whitened else ""
        text = (
            f"{subspace.support.shape[1]} features{whitened}; width {subspace.width:g}, "
            f"{subspace.n_components} components, {len(subspace.support)} landmarks"
        )
        rows.append((f"{view.shape.name} view", text))
    asked = model.provenance.get("settings", {}).get("false_alarms_per_hour")
    limit = f"score 1 (R {scorer.error_limit:.3g}), for {asked} false alarms an hour"
    rows.append(("limit", limit))
    if held:
        how = "whole recordings" if held["whole_recordings"] else "stretches of time"
        text = (
            f"{rate(held['alarms'] / held['hours'])} false alarms an hour ({held['alarms']} in "
            f"{duration(held['hours'] * 3600)}; {held['folds']} folds of {how}); "
            f"median score {held['median_score']:.2f}, peak {held['peak_score']:.2f}"
        )
        rows.append(("held out", text))
    if held and isinstance(scorer, ResidualScorer):
        stated = rate(held["supported_rate"])
        rows.append(("false alarms", f"expect no more than {stated} an hour, in flight like this"))
    for fallback in model.fallbacks:
        rows.append(("can do without", ", ".join(omitted(model.inputs, fallback.inputs))))
    return [*rows, ("upgrade", "this older model names channels: train it again to name parts")]


def window_cautions(model: Model, blind: list[str]) -> list[str]:
    provenance, notes = model.provenance, []
    asked = provenance.get("settings", {}).get("false_alarms_per_hour", 0)
    held = provenance.get("held_out")
    if held and held["supported_rate"] > asked:
        notes.append(
            f"too little data to support {asked:g} false alarms an hour: "
            f"{duration(held['hours'] * 3600)} supports about {rate(held['supported_rate'])}; "
            "record more healthy flight"
        )
    if blind:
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
