"""What each part of the detector earns: the same models, with one limit at a time switched off."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import crazypad, detection, flights
from benchmarks.judgement import with_model
from benchmarks.output import DATA, note
from benchmarks.real.trials import Fold, Tally
from okpca_ros.detection.model import Model
from okpca_ros.retired.residuals import memory as at
from okpca_ros.retired.residuals.judge import ResidualScorer

_SEED, _FLIGHTS, _DEADLINE = 6000, 100, 3.0


@dataclass(frozen=True)
class Part:
    rows: tuple[int, ...] = ()
    views: tuple[int, ...] = ()
    roughness: bool = False

    def taken_from(self, model: Model) -> Model:
        scorer = model.scorer
        assert isinstance(scorer, ResidualScorer)
        gains, limits = scorer.gains.copy(), scorer.scale.limits.copy()
        gains[list(self.rows)] = 0.0
        gains[: at.SWING, len(scorer.units.size) :] *= not self.roughness
        limits[[view for view in self.views if view < len(limits)]] = np.inf
        scale = replace(scorer.scale, limits=limits)
        return replace(model, scorer=replace(scorer, gains=gains, scale=scale))


PARTS = {
    "nothing": Part(),
    "OKPCA of the dynamics": Part(views=(at.ERROR_ROOT,)),
    "OKPCA of the routine": Part(views=(at.ROUTINE,)),
    "the distance": Part(views=(at.DISTANCE,)),
    "steps": Part(tuple(range(at.JOINT))),
    "the channels together": Part((at.JOINT,)),
    "ramps and drift": Part(tuple(range(at.JOINT + 1, at.DRIFT + 1))),
    "absolute residuals": Part((at.ABSOLUTE,)),
    "residuals of roughness": Part(roughness=True),
    "swings and shakes": Part((at.SWING,)),
    "stuck channels": Part((at.STUCK,)),
}
HEADINGS = ["Without", "Written in", "Varied", "ALFA", "CrazyPAD", "Simulated gains"]


def rows(trials: dict[str, list[Fold]]) -> Iterator[list[str]]:
    folds = [fold for some in trials.values() for fold in some]
    damaged = [fold for name in crazypad.SETS for fold in crazypad.folds(DATA / "crazypad" / name)]
    models = [flights.trained_on(fold.training, fold.inputs) for fold in damaged]
    simulated = flights.trained(flights.healthy_bins(detection.TRAINING_SEED, 3600))
    detuned = detection.faulty_flights({"fault": "minor"}, _SEED, _FLIGHTS, flights.PLAIN)
    for name, part in PARTS.items():
        note(f"without {name}")
        written, varied, real = Tally(), Tally(), Tally()
        for fold in folds:
            judge = with_model(part.taken_from(fold.model))
            (written if fold.varied else real).add(judge, fold.cases)
            varied.add(judge, fold.varied)
        alarmed = [
            bool(with_model(part.taken_from(model))(bins).alarms)
            for model, fold in zip(models, damaged, strict=True)
            for bins in fold.faulty.values()
        ]
        judge = with_model(part.taken_from(simulated))
        quick = [flight.delay(judge(flight.bins)) <= _DEADLINE for flight in detuned]
        shares = (f"{np.mean(each):.0%}" for each in (alarmed, quick))
        yield [name, *(str(tally.found) for tally in (written, varied, real)), *shares]
