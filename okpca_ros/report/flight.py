"""What the page says and draws of one flight."""

from collections import defaultdict
from typing import Any

from okpca_ros.core.arrays import Array
from okpca_ros.detection.model import Model
from okpca_ros.phrases import duration
from okpca_ros.report import verdict
from okpca_ros.report.findings import finding
from okpca_ros.report.indicators import Catalogue, Shown
from okpca_ros.report.sensitivity import blind_channels
from okpca_ros.report.series import flight_data
from okpca_ros.workflows.scoring import Score
from okpca_ros.workflows.spectrum import Spectrum

_LISTED_STRETCHES = 100  # of each kind


def bands_of(score: Score, model: Model) -> Array:
    return model.bands if score.bands is None else score.bands


def _by_cause(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} ({cause.replace('_', ' ')})" for cause, count in counts.items())


def _facts(score: Score) -> list[tuple[str, str]]:
    facts = [("judged", f"{duration(score.scored_seconds)} of {duration(score.seconds)}")]
    if score.peak_score is not None:
        facts += [("peak score (the limit is 1)", f"{score.peak_score:.2f}")]
        if over := verdict.seconds_over(score):
            note = "" if score.alarms else ", too brief for an alarm"
            facts += [("over the limit", duration(over) + note)]
    troubles = (("samples dropped", score.dropped), ("breaks in the data", score.breaks))
    return facts + [(label, _by_cause(found)) for label, found in troubles if found]


def _by_reason(stretches: list[dict[str, Any]]) -> dict[str, Any]:
    totals: dict[str, float] = defaultdict(float)
    for stretch in stretches:
        totals[stretch["reason"]] += stretch["end"] - stretch["start"]
    longest = sorted(stretches, key=lambda each: each["start"] - each["end"])
    return {
        "count": len(stretches),
        "totals": sorted(totals.items(), key=lambda item: -item[1]),
        "longest": sorted(longest[:_LISTED_STRETCHES], key=lambda each: each["start"]),
    }


def _alarm(score: Score, bands: Array, alarm: dict[str, Any]) -> dict[str, Any]:
    """A model that knows no parts gets a sentence on each suspect channel."""

    def said(channel: str) -> str:
        if not score.verdicts.values.shape[1]:
            return f"is suspect at {alarm['start']:.1f} s."
        return finding(score, bands, alarm, channel)

    return alarm | {
        "suspects": [] if score.parts else [(name, said(name)) for name in alarm["channels"]],
        "marginal": verdict.is_marginal(score, alarm),
        "strength": verdict.strength(score, alarm),
    }


def _indicators(score: Score, catalogue: Catalogue) -> list[tuple[str, Shown, bool]]:
    """Those to draw, each with its part and whether it is behind a fault."""
    chosen: dict[Shown, tuple[str, Shown, bool]] = {}
    pairs = list(zip(score.alarms, catalogue.behind_alarms(score)))
    for alarm, shown in sorted(pairs, key=lambda pair: verdict.is_marginal(score, pair[0])):
        if shown:
            chosen.setdefault(shown, (alarm["part"], shown, True))
    for part, candidates in catalogue.of_parts(score).items():
        if shown := catalogue.most_telling([score], candidates):
            chosen.setdefault(shown, (part, shown, False))
    return list(chosen.values())


def _spectra(score: Score, model: Model) -> dict[str, Any]:
    spectra = dict(score.spectra)
    if spectra and (healthy := model.provenance.get("spectrum")):
        spectra["healthy"] = Spectrum(**healthy)
    return {name: [each.frequencies.tolist(), each.density] for name, each in spectra.items()}


def flight_view(
    score: Score,
    model: Model,
    catalogue: Catalogue,
    kind: str,
    stride: int,
    fault_start: float | None,
) -> dict[str, Any]:
    """With a stride of 0 it gets no charts."""
    bands, data, indicators = bands_of(score, model), None, []
    if stride and score.seconds:
        indicators = _indicators(score, catalogue)
        data = flight_data(score, bands, stride, fault_start, [each[1] for each in indicators])
        data |= {"motors": catalogue.motor_shares(score), "spectra": _spectra(score, model)}
    alarms = [_alarm(score, bands, alarm) for alarm in score.alarms]
    return {
        **score.summary(),
        "kind": kind,
        "badge": verdict.BADGES[kind],
        "tiles": verdict.part_tiles(score, model, catalogue.reduced_parts(score), kind == "missed"),
        "alarms": alarms,
        "main": alarms[verdict.main_alarm(score)] if alarms else None,
        "unjudged": _by_reason(score.unjudged),
        "unfamiliar": _by_reason(score.unfamiliar),
        "channels": score.channels,
        "indicators": indicators,
        "facts": _facts(score),
        "blind": blind_channels(model) if score.state == "ok" and not score.parts else [],
        "fault_start": fault_start,
        "stride": stride,
        "data": data,
    }
