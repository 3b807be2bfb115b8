"""Training's work on one recording: a pure function, so that any executor can run it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from okpca_ros.core.trajectory import Trajectory
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError, RecordingError
from okpca_ros.phrases import counts
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.choosing.survey import fields_of
from okpca_ros.recordings.rates import pace
from okpca_ros.recordings.translating.carrying import Trained
from okpca_ros.recordings.translating.inputs import translated
from okpca_ros.recordings.translating.origins import other_origin
from okpca_ros.signals.frontend import Frontend, Intake
from okpca_ros.signals.gating.gate import ALWAYS
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.segments import REPEATED
from okpca_ros.signals.sources import Inputs
from okpca_ros.signals.trajectories import TrajectoryCutter
from okpca_ros.workflows.flights import Flight, open_flight
from okpca_ros.workflows.spectrum import Spectrum, SpectrumTap

MAX_TRAINING_VALUES = 100_000_000  # 115 hours of 12 channels, in about 2 GiB
_NOTABLE_LOSS = 0.05  # of a topic's samples
Tick = Callable[[float], None]  # told the seconds of data in each chunk that is read


@dataclass(frozen=True)
class ReadOptions:
    remap: dict[str, str] = field(default_factory=dict)
    msg_paths: tuple[str, ...] = ()


@dataclass
class Extract:
    bins: Bins = field(default_factory=Bins.empty)
    trajectories: list[Trajectory] = field(default_factory=list)
    rates: dict[str, float] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    trouble: str = ""  # why its last data was of no use
    error: str = ""
    lapses: dict[str, float] = field(default_factory=dict)  # s of NaN in flight, by topic
    spectrum: Spectrum | None = None
    translated: Inputs | None = None  # the inputs of its bins, if it is of another source

    @property
    def size(self) -> int:
        binned = self.bins.levels.size + self.bins.roughness.size
        return int(binned + sum(run.states.size for run in self.trajectories))


def chunks(recording: Recording, bound: Inputs, tick: Tick | None) -> Iterator[dict[str, Samples]]:
    lead = bound.lead
    for chunk in recording.read({source.topic: source.paths for source in bound.present}):
        yield chunk
        if tick and lead.topic in chunk:
            span = int(chunk[lead.topic].received[-1] - chunk[lead.topic].received[0])
            tick(max(span, 0) / SECOND)


def all_dropped(recording: Recording, intake: Intake) -> dict[str, int]:
    return intake.counts(dropped=True) | dict(+recording.dropped)


def drop_warning(recording: Recording, intake: Intake) -> str:
    """Every real log loses some samples. It matters where a topic that is needed loses many.

    A repeated message loses nothing, and an optional topic's loss shows in the unwatched parts.
    """
    for cleaner in (each for each in intake.cleaners if not each.source.dispensable):
        lost = sum(n for code, n in cleaner.counts.items() if code < 0 and code != REPEATED)
        sent = cleaner.segmenter.seconds_seen * cleaner.source.rate
        if lost + sum(recording.dropped.values()) > _NOTABLE_LOSS * sent > 0:
            return f"dropped {counts(all_dropped(recording, intake))}"
    return ""


def check_size(values: int) -> None:
    if values > MAX_TRAINING_VALUES:
        raise RecordingError(
            f"that is over the {MAX_TRAINING_VALUES:,} values that training holds in memory: "
            "train on a sample of the flights, or on fewer channels"
        )


def extract(
    inputs: Inputs,
    settings: TrainingSettings,
    options: ReadOptions,
    path: Flight,
    tick: Tick | None = None,
    stand_ins: Mapping[str, str] | None = None,
) -> Extract:
    """`stand_ins` are those of the recording that the inputs were chosen in."""
    try:
        with open_flight(path, options.msg_paths) as recording:
            if origin := other_origin(inputs, recording.types):
                trained = Trained(inputs, stand_ins or {}, settings.when != ALWAYS)
                inputs = translated(trained, origin, recording.types, partial(fields_of, recording))
            bound = bind(recording, inputs, options.remap)
            found = _extract(recording, inputs, bound, settings, tick)
            return replace(found, translated=inputs) if origin else found
    except OkpcaError as error:
        return Extract(error=str(error))


def _extract(
    recording: Recording,
    inputs: Inputs,
    bound: Inputs,
    settings: TrainingSettings,
    tick: Tick | None,
) -> Extract:
    result = Extract()
    frontend, cutter = Frontend(bound), TrajectoryCutter(bound, settings.max_length)
    paper = settings.method == "paper"
    parts, size = [], 0
    tap = SpectrumTap(bound)
    for chunk in tap.listen(chunks(recording, bound, tick)):
        for source, named in zip(inputs.sources, bound.sources, strict=True):
            if not source.held and named.topic in chunk and not result.rates.get(source.topic):
                result.rates[source.topic] = pace(chunk[named.topic]).rate
        if paper:
            result.trajectories += [finished.trajectory for finished in cutter.push(chunk)]
            size += sum(samples.values.size for samples in chunk.values())
        else:
            parts.append(frontend.push(chunk))
            size += parts[-1].levels.size + parts[-1].roughness.size
        check_size(size)
    result.trajectories += [finished.trajectory for finished in cutter.finish()]
    result.bins = Bins.concatenate([*parts, frontend.push({}, final=True)])
    intake = cutter.intake if paper else frontend.intake
    result.dropped = all_dropped(recording, intake)
    result.warnings = recording.warnings + list(filter(None, [drop_warning(recording, intake)]))
    result.trouble = cutter.intake.trouble() if paper else frontend.trouble()
    result.lapses = frontend.lapses
    result.spectrum = tap.in_flight(result.bins)
    return result
