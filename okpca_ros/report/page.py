"""Put the report together."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from okpca_ros.detection.model import Model
from okpca_ros.files import replacing
from okpca_ros.phrases import amount, duration, quantity
from okpca_ros.report.card import cautions, model_card
from okpca_ros.report.findings import has_expected
from okpca_ros.report.flight import bands_of, flight_view
from okpca_ros.report.indicators import Catalogue
from okpca_ros.report.part_trends import part_trends
from okpca_ros.report.sensitivity import blind_channels, knows_parts, statements, title_of
from okpca_ros.report.series import strides
from okpca_ros.report.trends import Trend, score_trend, trends
from okpca_ros.report.verdict import BADGES, kind_of
from okpca_ros.workflows.scoring import Score

_CHARTED_RECORDINGS = 200
# Around Plotly's bundle, for module loaders. It makes a browser parse the 5 MB twice more.
_WRAPPER = re.compile(
    r'(?s)\(\s*function\(root, factory\).{,400}?("use strict";var Plotly=.*)return Plotly;\s*}\)\);'
)


def _common_folder(scores: Sequence[Score]) -> str:
    folders = zip(*(Path(score.recording).parent.parts for score in scores))
    shared = [names[0] for names in takewhile(lambda names: len(set(names)) == 1, folders)]
    return os.path.join(*shared, "") if shared and len(scores) > 1 else ""


def _plotly() -> str:
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:  # rosdep has no key for it.
        logging.getLogger(__name__).warning("the report has no charts: pip install plotly")
        return ""
    return _WRAPPER.sub(r"\1", get_plotlyjs(), 1)


def _offsets(model: Model) -> list[dict[str, Any]]:
    """For a model that knows no parts."""
    offsets, blind = model.sensitivity, blind_channels(model)
    return [
        {"channel": name, "offset": offsets[name], "band": band, "blind": name in blind}
        for name, band in zip(model.inputs.channels, model.bands.tolist(), strict=True)
        if name in offsets
    ]


def _trends(scores: Sequence[Score], model: Model, catalogue: Catalogue) -> list[Trend]:
    if len(scores) < 2:
        return []
    if knows_parts(model) and any(score.parts for score in scores):
        return part_trends(scores, catalogue)
    return trends(scores, [bands_of(score, model) for score in scores], model.sensitivity)


def _trend_data(
    scores: Sequence[Score],
    names: list[str],
    kinds: list[str],
    order: list[int],
    found: list[Trend],
) -> dict[str, Any]:
    return {
        "names": names,
        "ranks": (np.argsort(order) + 1).tolist(),
        "byPart": any(score.parts for score in scores),
        "predicted": any(map(has_expected, scores)),
        "trends": [
            {
                "flights": trend.flights,
                "quartiles": trend.quartiles,
                "states": trend.states or [kinds[place] for place in trend.flights],
                "band": trend.band,
                "usual": trend.usual,
            }
            for trend in (*found, score_trend(scores))
        ],
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (amount, duration, quantity, title_of)}
    return environment.get_template("page.html")


def write_report(
    path: str | Path,
    model: Model,
    scores: Iterable[Score],
    fault_starts: Mapping[str, float | None] | None = None,
    figures: Sequence[tuple[str, str]] = (),
) -> None:
    """Give flights in the order flown. An evaluation adds each one's label, and its own figures."""
    scores = [scores] if isinstance(scores, Score) else list(scores)
    labelled, catalogue = fault_starts is not None, Catalogue(model)
    starts = [(fault_starts or {}).get(score.recording) for score in scores]
    kinds = [kind_of(score, labelled, start) for score, start in zip(scores, starts)]
    worst_first = [(list(BADGES).index(k), -(s.peak_score or 0.0)) for k, s in zip(kinds, scores)]
    order = sorted(range(len(scores)), key=worst_first.__getitem__)
    folder = _common_folder(scores)
    names = [score.recording.removeprefix(folder) for score in scores]
    thinning = strides([scores[place] for place in order[:_CHARTED_RECORDINGS]])
    flights = [
        flight_view(scores[place], model, catalogue, kinds[place], stride, starts[place])
        | {"name": names[place]}
        for place, stride in zip_longest(order, thinning, fillvalue=0)
    ]
    found = _trends(scores, model, catalogue)
    text = _template().render(
        flights=flights,
        folder=folder,
        labelled=labelled,
        figures=figures,
        trends=found,
        trend_data=_trend_data(scores, names, kinds, order, found),
        parts=statements(model) if knows_parts(model) else {},
        offsets=[] if knows_parts(model) else _offsets(model),
        blind=blind_channels(model),
        card=model_card(model),
        cautions=cautions(model),
        plotly=_plotly(),
    )
    with replacing(Path(path).expanduser()) as file:
        file.write(text.encode(errors="replace"))
