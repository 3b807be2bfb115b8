"""Our simulator, on seeds that tuning never saw: faults, false alarms, wind and severity."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import numpy as np

import okpca_ros
from benchmarks import changes
from benchmarks.bags import Flown, fly, scratch
from benchmarks.counting import Case, Tally, count_text, delay_text, outcomes
from benchmarks.output import COLOURS, ROOT, chosen, figure, note, save, table
from okpca_ros import Model
from okpca_ros.detection.alarms import ERROR
from okpca_ros.sim.settings import FAULTS, FlightSettings

_TRAINING_SEED, _FAULTY_SEED, _CALM_SEED, _WINDY_SEED = 9000, 9100, 9200, 9300
_FAULTY_FLIGHTS, _FEW_FLIGHTS, _VARIED_TRAINING = 40, 10, 10
_CALM_FLIGHTS, _WINDY_FLIGHTS, _HEALTHY_SECONDS = 30, 10, 600.0
_DEADLINE, _ONSET, _SETTLING = 30.0, 20.0, 5.0  # s
_WEAR_DEADLINE = 240.0  # s, by which a wearing motor has lost 12 %
_PARTS = {"motor": "motor 1", "wear": "motor 1", "gyro": "gyro"}
_PARTS |= dict.fromkeys(["minor", "major", "oscillation"], "control")
_WOBBLE, _WOBBLE_HERTZ = 0.5, (1, 2, 5, 10)  # rad/s
_ROLL_RATES = ("/odom:twist.twist.angular.x", "/imu:angular_velocity.x")


def _trained(flights: Iterable[Flown]) -> Model:
    with scratch() as folder:
        return okpca_ros.train([flight.write(folder) for flight in flights])


@cache
def five_minute_model() -> Model:
    return _trained([fly(FlightSettings(seed=_TRAINING_SEED), 300)])


def _models() -> dict[str, Model]:
    shipped = {path.name: okpca_ros.load(path) for path in sorted(ROOT.glob("models/*.npz"))}
    return shipped | {"five minutes, no options": five_minute_model()}


def _seeds(first: int, count: int) -> range:
    return range(first, first + count)


def faulty_cases(fault: str, count: int, folder: Path) -> list[Case]:
    cases, deadline = [], _WEAR_DEADLINE if fault == "wear" else _DEADLINE
    for seed in _seeds(_FAULTY_SEED, count):
        onset = round(float(np.random.default_rng(seed).uniform(15, 25)), 1)
        flown = fly(FlightSettings(seed=seed, fault=fault, fault_at=onset), onset + deadline)
        cases.append(Case(flown.write(folder), fault, onset, _PARTS.get(fault, ""), deadline))
    return cases


def _found_text(model: Model, cases: list[Case]) -> str:
    tally = Tally().add(outcomes(model, cases))
    cells = [count_text(np.isfinite(tally.all_delays)), delay_text(tally.all_delays)]
    if tally.named:
        cells.append(f"{sum(tally.named)} named")
    if tally.false_alarms:
        cells.append(f"{len(tally.false_alarms)} false")
    return ", ".join(filter(None, cells))


def _healthy_texts(models: Iterable[Model], flights: Iterable[FlightSettings]) -> list[str]:
    tallies = [(model, Tally()) for model in models]
    for settings in flights:
        with scratch() as folder:
            cases = [Case(fly(settings, _HEALTHY_SECONDS).write(folder))]
            for model, tally in tallies:
                tally.add(outcomes(model, cases))
    for _, tally in tallies:
        note(f"false alarms: {tally.false_alarms}")
    return [f"{tally.false_text}, WARN {tally.warn_text}" for _, tally in tallies]


def _roll_rate_changed(change: changes.Change, seed: int) -> Flown:
    flown = fly(FlightSettings(seed=seed), _ONSET + _DEADLINE)
    for channel in _ROLL_RATES:
        flown = flown.changed(channel, change, _ONSET)
    return flown


def faults() -> None:
    models, rows = _models(), []
    for fault in FAULTS[1:]:
        note(fault)
        with scratch() as folder:
            cases = faulty_cases(fault, _FAULTY_FLIGHTS, folder)
            rows.append([fault, *(_found_text(model, cases) for model in models.values())])
    for hertz in _WOBBLE_HERTZ:
        change, name = changes.wobble(_WOBBLE, hertz), f"a wobble of {_WOBBLE} rad/s at {hertz} Hz"
        with scratch() as folder:
            flown = (_roll_rate_changed(change, s) for s in _seeds(_FAULTY_SEED, _FEW_FLIGHTS))
            cases = [Case(flight.write(folder), name, _ONSET) for flight in flown]
            rows.append([name, *(_found_text(model, cases) for model in models.values())])
    table(["Fault", *models], rows)


def healthy() -> None:
    models = _models()
    calm = (FlightSettings(seed=seed) for seed in _seeds(_CALM_SEED, _CALM_FLIGHTS))
    windy = (FlightSettings(seed=seed, wind=1.0) for seed in _seeds(_WINDY_SEED, _WINDY_FLIGHTS))
    weathers = {"default wind": calm, "wind 1.0": windy}
    rows = [[name, *_healthy_texts(models.values(), some)] for name, some in weathers.items()]
    table(["False alarms", *models], rows)


def varied() -> None:
    """Trim, cargo and battery differ in each flight, and each fault is there from take-off."""

    def vehicles(first: int, count: int, fault: str = "none") -> list[FlightSettings]:
        seeds = _seeds(first, count)
        return [FlightSettings(seed=seed, variety=1.0, fault=fault, fault_at=0) for seed in seeds]

    model, rows = _trained(fly(s, 90) for s in vehicles(_TRAINING_SEED, _VARIED_TRAINING)), []
    for fault in FAULTS[1:]:
        note(f"{fault} from take-off")
        with scratch() as folder:
            bags = [fly(s, _DEADLINE).write(folder) for s in vehicles(_FAULTY_SEED, 20, fault)]
            cases = [Case(bag, fault, 0.0, _PARTS.get(fault, "")) for bag in bags]
            rows.append([fault, _found_text(model, cases)])
    rows.append(["false alarms", *_healthy_texts([model], vehicles(_CALM_SEED, _FEW_FLIGHTS))])
    table(["From take-off", "A varied vehicle, no options"], rows)


def _changed_in_flight(settings: dict[str, object], seed: int) -> Flown:
    return fly(FlightSettings(seed=seed), _ONSET + _DEADLINE, (_ONSET, settings))


def _gains(size: float, seed: int) -> Flown:
    return _changed_in_flight({"kp": 5 - size, "ki": 2 + size, "kd": 8 - size}, seed)


def _weak_motor(loss: float, seed: int) -> Flown:
    return _changed_in_flight({"motor_efficiency": (1 - loss / 100, 1.0, 1.0, 1.0)}, seed)


def _rate_offset(size: float, seed: int) -> Flown:
    return _roll_rate_changed(changes.offset(size), seed)


_LADDERS: dict[str, tuple[Callable[[float, int], Flown], tuple[float, ...]]] = {
    "change of the gains, in minor faults": (_gains, (0.25, 0.5, 1, 2, 4)),
    "thrust lost by one motor, %": (_weak_motor, (1, 3, 10, 30, 60, 100)),
    "offset of the roll rate, rad/s": (_rate_offset, (0.01, 0.1, 1, 10, 100)),
}


def _settled(model: Model, flights: Iterable[Flown]) -> tuple[float, float]:
    """Once the fault has settled: the median score, and the percentage of the time in alarm."""
    scores, alarmed = [], []
    with scratch() as folder:
        for score in okpca_ros.score_many(model, [flight.write(folder) for flight in flights]):
            late = score.times > _ONSET + _SETTLING
            scores.append(score.scores[late])
            alarmed.append(score.levels[late] == ERROR)
    return float(np.nanmedian(np.concatenate(scores))), 100 * np.concatenate(alarmed).mean()


def severity() -> None:
    """From the smallest fault to a tumble: a worse fault must not fall back under the limit."""
    model, seeds, rows = five_minute_model(), _seeds(_FAULTY_SEED, _FEW_FLIGHTS), []
    page, panels = figure(len(_LADDERS))
    for panel, (label, (make, sizes)) in zip(panels, _LADDERS.items(), strict=True):
        note(label)
        steps = [_settled(model, (make(size, seed) for seed in seeds)) for size in sizes]
        rows += [[label, s, f"{score:.3g}", f"{t:.0f} %"] for s, (score, t) in zip(sizes, steps)]
        panel.loglog(sizes, [score for score, _ in steps], "o-", color=COLOURS[0])
        panel.axhline(1, color=COLOURS[1], linestyle="--", label="the limit")
        panel.set(xlabel=label, ylabel="median score")
        panel.set_xticks(sizes, [f"{size:g}" for size in sizes])
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
    panels[0].legend()
    table(["Fault", "Size", "Median score", "Time in alarm"], rows)
    save(page, "detection")


def main() -> None:
    experiments = {each.__name__: each for each in (faults, healthy, varied, severity)}
    for name in chosen(__doc__, experiments):
        experiments[name]()


if __name__ == "__main__":
    main()
