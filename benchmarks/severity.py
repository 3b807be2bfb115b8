"""From the smallest fault to a tumble: a worse fault must never fall back under the limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import flights
from benchmarks.detection import TRAINING_SEED, Changes, gains, weak_motor
from benchmarks.flights import Chunk
from benchmarks.output import table
from okpca_ros.detection.alarms import ERROR
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Verdicts, monitor_for

_START, _SECONDS, _SETTLING = 15.0, 20.0, 5.0  # s
_FIRST_SEED, _FLIGHTS = 5000, 20
_ROLL_RATE = flights.ODOMETRY.paths.index("twist.twist.angular.x")

Maker = Callable[[int], list[Chunk]]


def changed(changes: Changes, seed: int) -> list[Chunk]:
    return flights.changed_flight(seed, changes, _START, _SECONDS)


def offset(size: float, seed: int) -> list[Chunk]:
    """A healthy flight whose roll rate reads too high from the start of the fault."""
    before, after = changed({}, seed)
    values = after["/odom"].values.copy()
    values[:, _ROLL_RATE] += size
    return [before, after | {"/odom": replace(after["/odom"], values=values)}]


def ladders(model: Model) -> dict[str, dict[str, Maker]]:
    extent = float(
        np.ptp(model.extremes[model.inputs.channels.index("/odom:twist.twist.angular.x")])
    )
    runaway: Changes = {"kp": 0.0, "ki": 100.0, "kd": 0.0}
    return {
        "gains": {f"{size:g} x minor": partial(changed, gains(size)) for size in (0.5, 1, 2, 4)}
        | {"fly-away": partial(changed, runaway)},
        "one motor": {
            f"{loss} % lost": partial(changed, weak_motor(loss)) for loss in (10, 20, 40, 60, 80)
        }
        | {"dead: a tumble": partial(changed, weak_motor(100))},
        "roll rate": {
            f"{size:g} x its range": partial(offset, size * extent)
            for size in (0.01, 0.1, 1, 10, 100, 1000)
        },
    }


def outcome(model: Model, chunks: list[Chunk]) -> tuple[float, float]:
    """Once the fault has settled: the median score, and the share of the time in alarm."""
    monitor = monitor_for(model)
    verdicts = Verdicts.concatenate([*map(monitor.push, chunks), monitor.finish()])
    late = verdicts[verdicts.times > _START + _SETTLING]
    in_alarm = float(late.seconds[late.levels == ERROR].sum()) / (_SECONDS - _SETTLING)
    return float(np.median(late.scores)) if len(late) else 0.0, in_alarm


def main() -> None:
    model = flights.trained(flights.healthy_bins(TRAINING_SEED, 3600))
    rows = []
    for kind, steps in ladders(model).items():
        for step, make in steps.items():
            seeds = range(_FIRST_SEED, _FIRST_SEED + _FLIGHTS)
            scores, shares = np.array([outcome(model, make(seed)) for seed in seeds]).T
            figures = f"{np.median(scores):.3g}", f"{scores.min():.3g}", f"{shares.mean():.0%}"
            rows.append([kind, step, *figures])
    table(["Fault", "Size", "Median score", "In the lowest flight", "Time in alarm"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
