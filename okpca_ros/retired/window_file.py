"""Read the scorers of model formats 1 and 2."""

from numbers import Real
from typing import Any

from okpca_ros.detection.archive import Archive, require, with_tuples
from okpca_ros.detection.views import Shape, read_view
from okpca_ros.retired.calibration import Scale
from okpca_ros.retired.features import Features
from okpca_ros.retired.residuals.storage import read_residual_scorer
from okpca_ros.retired.window_scorer import WindowScorer
from okpca_ros.signals.sources import Inputs


def read_window_scorer(archive: Archive, card: dict[str, Any], inputs: Inputs) -> WindowScorer:
    owners = (*range(len(inputs.channels)), *inputs.rough_channels)
    features = Features(
        archive.array("features.floor", len(inputs.rough_channels), positive=True),
        archive.array("features.mean", len(owners)),
        archive.array("features.scale", len(owners), positive=True),
        archive.array("features.idle", len(owners)),
    )
    shapes = [Shape(**with_tuples(entry)) for entry in card["views"]]
    require(shapes, "it has no views")
    known = (owners, owners[: max(owners) + 1])
    require(all(shape.owners in known for shape in shapes), "its channels do not match")
    views = tuple(read_view(archive, shape) for shape in shapes)
    count = sum(1 + shape.guarded for shape in shapes)
    usual, limits = (archive.array(f"scale.{n}", count, positive=True) for n in ("usual", "limits"))
    require((usual < limits).all(), "a limit lies below the usual score")
    scorer = WindowScorer(features, views, Scale(usual, limits))
    if card["method"] == "window":
        return scorer
    stated = card["provenance"].get("sensitivity", {})
    require(all(isinstance(size, Real | None) for size in stated.values()), "bad sensitivity")
    return read_residual_scorer(scorer, inputs, archive.array)
