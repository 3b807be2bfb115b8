"""The scorer of format 3, as the monitor and the model file see it."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.archive import Archive, flattened, require
from okpca_ros.detection.parts.calibration import Calibration
from okpca_ros.detection.parts.comparing import SPANS
from okpca_ros.detection.parts.dynamics import OUTPUTS, Dynamics
from okpca_ros.detection.parts.expectation import Moments
from okpca_ros.detection.parts.indicators import INDICATORS
from okpca_ros.detection.parts.judge import PartJudge
from okpca_ros.detection.parts.layout import Layout, Scaling
from okpca_ros.detection.parts.tuning import Tuning
from okpca_ros.detection.views import dynamics_shape, read_view, view_arrays
from okpca_ros.errors import ModelError
from okpca_ros.signals.sources import Inputs

_LONGEST = 3600.0  # s, of any tuned time: they size the buffers


@dataclass(frozen=True)
class PartScorer(Calibration):
    def judge(self, inputs: Inputs, live: bool) -> PartJudge:
        return PartJudge(self, inputs, detailed=not live)

    def entries(self) -> tuple[dict[str, Any], dict[str, Array]]:
        card: dict[str, Any] = {
            "method": "parts",
            "tuning": asdict(self.tuning),
            "step": self.step,
            "signals": self.layout.roles,
            "origins": self.origins,
            "indicators": self.layout.keys,
        }
        arrays = flattened("scaling", self.scaling) | flattened("moments", self.moments)
        arrays |= {"scatter": self.scatter, "gains": self.gains}
        if dynamics := self.dynamics:
            window = dynamics.view.shape.window
            card["dynamics"] = {"signals": dynamics.places.tolist(), "window": window}
            arrays |= {"dynamics.mean": dynamics.mean, "dynamics.scale": dynamics.scale}
            arrays |= view_arrays(dynamics.view)
        return card, arrays


def _dynamics(archive: Archive, entry: dict[str, Any], roles: int) -> Dynamics:
    places, size = entry["signals"], len(entry["signals"])
    require(all(type(place) is int and 0 <= place < roles for place in places), "bad dynamics")
    return Dynamics(
        np.array(places),
        archive.array("dynamics.mean", size),
        archive.array("dynamics.scale", size, positive=True),
        read_view(archive, dynamics_shape(size, entry["window"])),
    )


def read_part_scorer(archive: Archive, card: dict[str, Any]) -> PartScorer:
    if unknown := [key for key in card["indicators"] if key not in INDICATORS]:
        raise ModelError(f"has an indicator that is new to us ({unknown[0]}): upgrade okpca_ros")
    tuning, roles, step = Tuning(**card["tuning"]), tuple(card["signals"]), card["step"]
    numbers = asdict(tuning).values()
    require(all(math.isfinite(n) and 0 <= n <= _LONGEST for n in numbers), "its tuning is wrong")
    require(tuning.short_span <= tuning.medium_span <= tuning.long_span, "its spans are wrong")
    require(0.01 <= step <= _LONGEST, "its step is wrong")
    require(roles[-len(OUTPUTS) :] == OUTPUTS and len(card["origins"]) == len(roles), "bad roles")
    layout = Layout(roles, card["indicators"])
    columns, signals, features = len(layout.columns), layout.context.size, len(layout.explains)
    scaling = Scaling(
        archive.array("scaling.quiet", columns),
        archive.array("scaling.least", columns),
        archive.array("scaling.unit", columns, positive=True),
        archive.array("scaling.middle", signals),
        archive.array("scaling.calm", signals, positive=True),
        archive.array("scaling.feature_mean", features),
        archive.array("scaling.feature_scale", features, positive=True),
    )
    moments = Moments(
        archive.array("moments.features", features, features),
        archive.array("moments.cross", features, columns),
        archive.array("moments.variance", columns),
        archive.array("moments.usual", columns),
    )
    scorer = PartScorer(
        tuning,
        step,
        layout,
        tuple(card["origins"]),
        _dynamics(archive, card["dynamics"], len(roles)) if "dynamics" in card else None,
        scaling,
        moments,
        archive.array("scatter", columns, positive=True),
        archive.array("gains", 2, SPANS, columns),
    )
    require((scorer.watched & ~scorer.warns).any(), "it watches no part")
    return scorer
