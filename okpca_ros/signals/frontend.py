"""Messages of several topics to one table of bins."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from okpca_ros.signals.binning import Binner
from okpca_ros.signals.cleaning import Cleaner
from okpca_ros.signals.clocks import StampFiller
from okpca_ros.signals.gating.coverage import Coverage
from okpca_ros.signals.gating.flight import FlightGate
from okpca_ros.signals.guards.clock_steps import ClockAligner
from okpca_ros.signals.guards.stamp_wraps import StampUnwrapper
from okpca_ros.signals.holding import HeldTopic
from okpca_ros.signals.joining import Joiner
from okpca_ros.signals.lapses import Lapses
from okpca_ros.signals.optional import OptionalStream
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.segments import CAUSES, CLOCK_JUMP, START, SegmentRules
from okpca_ros.signals.sources import Inputs
from okpca_ros.signals.table import Table
from okpca_ros.signals.validity import Validity

if TYPE_CHECKING:
    from okpca_ros.retired.airborne_latch import AirborneLatch

Ranges = dict[str, tuple[float, float]]

_LIVE_BACKLOG = 1200  # bins that may wait for another topic
_LIVE_MESSAGES = 20_000  # held messages that may wait for the lead
_BEHIND = 10  # bins by which a topic may trail before it is named
_BRIEF_DIP = 0.5  # s without thrust that go unmentioned
_SLOWEST_TOLERATED = 3.3  # trained periods between samples: a third of the rate, with its jitter


class Intake:
    """Stamps and cleans each topic, and keeps the accounts."""

    def __init__(self, inputs: Inputs, healthy: Ranges | None, max_length: float) -> None:
        self.inputs = inputs
        self.first_stamps: dict[str, int] = {}
        self.receipts: dict[str, tuple[int, int]] = {}  # of each topic's first and latest message
        self._unwrappers = {source.topic: StampUnwrapper() for source in inputs.present}
        self.stamper = StampFiller(inputs.present)
        self.aligner = ClockAligner(inputs.present)
        self.listener: Callable[[Bins], None] | None = None  # hears the bins that go to be judged
        if healthy:  # A running count has no usual range.
            counts = {inputs.channels[r.column] for r in inputs.roles if r.name == "clipping"}
            healthy = {name: limits for name, limits in healthy.items() if name not in counts}
        self.cleaners = []
        for source in inputs.present:
            period = 1 / source.rate if healthy is not None and source.rate else math.inf
            cuts = SegmentRules(source.longest_bridge, max_length, period=period)
            if source.tolerant:
                cuts = replace(cuts, slowest=_SLOWEST_TOLERATED)
            roles = inputs.roles_in(source) if source.tolerant else ()
            self.cleaners.append(Cleaner(source, cuts, healthy, inputs.step, roles))

    def stamp(self, chunk: dict[str, Samples], final: bool = False) -> dict[str, Samples]:
        """Put every topic on the lead's clock."""
        known = self._unwrappers
        chunk = self.stamper.push({t: known[t].push(s) for t, s in chunk.items() if t in known})
        for topic, samples in chunk.items():
            self.first_stamps.setdefault(topic, int(samples.stamps[0]))
            first = self.receipts[topic][0] if topic in self.receipts else int(samples.received[0])
            self.receipts[topic] = first, int(samples.received[-1])
        if (lead := self.inputs.lead.topic) in chunk:  # Times count from the first source's stamp.
            self.first_stamps.setdefault(self.inputs.sources[0].topic, self.first_stamps[lead])
        return self.aligner.push(chunk, final)

    def counts(self, dropped: bool) -> dict[str, int]:
        """Dropped samples, or else breaks between segments, by cause."""
        totals = {CLOCK_JUMP: self.aligner.undone}
        for cleaner in self.cleaners:
            for code, count in cleaner.counts.items():
                totals[code] = totals.get(code, 0) + count
        return {
            CAUSES[code]: count
            for code, count in sorted(totals.items())
            if count and (code < 0) == dropped and code != START
        }

    def trouble(self, blind: bool = False) -> str:
        """What is wrong with a topic that is needed; if no channel is left, with any topic."""
        needed = [c for c in self.cleaners if blind or not c.source.dispensable]
        for cleaner in self.cleaners[:1] if blind else self.cleaners[:1] + needed:
            if cleaner.source.topic not in self.first_stamps:
                return f"no data on {cleaner.source.label}"
        return next(filter(None, (cleaner.trouble() for cleaner in needed)), "")


def _gate_of(inputs: Inputs) -> "FlightGate | AirborneLatch | None":
    if not inputs.airborne:
        return None
    if inputs.lead.tolerant:
        return FlightGate(inputs.airborne, inputs.step)
    from okpca_ros.retired.airborne_latch import AirborneLatch

    return AirborneLatch(inputs.airborne, inputs.step)


class Frontend:
    """Live, memory and waiting are bounded. Otherwise topics may come in any order at all.

    The lead and the other streams that are needed make the bins. The rest fill in their columns.
    """

    def __init__(self, inputs: Inputs, healthy: Ranges | None = None, live: bool = False) -> None:
        sensed = inputs.sensed
        self.intake = Intake(sensed, healthy, math.inf)
        self.coverage = Coverage(inputs.step)
        self._inputs = inputs
        self._step = step = inputs.step
        self._gate = _gate_of(inputs)
        self._live = live
        lead, *others = self.intake.cleaners
        streams = [cleaner for cleaner in others if not cleaner.source.held]
        needed = [lead, *(cleaner for cleaner in streams if not cleaner.source.dispensable)]
        self._sampled = [(each, Binner(each.source, step, each.roles)) for each in needed]
        self._optional = [OptionalStream(c, step) for c in streams if c.source.dispensable]
        self.holders = [HeldTopic(cleaner, step) for cleaner in others if cleaner.source.held]
        self._followers: list[HeldTopic | OptionalStream] = [*self._optional, *self.holders]
        backlog = _LIVE_BACKLOG if live else sys.maxsize
        self._joiners = [Joiner(backlog) for _ in self._sampled[1:]]
        self._whole = len(needed) == len(sensed.sources)
        self._table = Table(sensed, [cleaner.source for cleaner in needed])
        self._lapses = Lapses(inputs) if any(s.tolerant for s in inputs.sources) else None
        flags = [(s.qualified(flag.field)[0], flag) for s in sensed.present for flag in s.flags]
        self._validity = Validity(flags, sensed.channels, sensed.rough_channels) if flags else None
        self._waiting = Bins.empty()
        self._last_index: int | None = None

    @property
    def unwatched(self) -> tuple[str, ...]:
        """The topics, or the columns of a flat log, that are NaN in the latest bin."""
        return self._lapses.now if self._lapses else ()

    @property
    def longest_wait(self) -> float:
        """The seconds for which, in flight, bins may now wait for a topic that they can spare."""
        spared = (each.patience for each in self._followers if each.cleaner.source.dispensable)
        return max(spared, default=0) * self._step / SECOND

    @property
    def lapses(self) -> dict[str, float]:
        """For each of those that has been NaN in flight for over a second, for how long."""
        return self._lapses.seconds if self._lapses else {}

    def push(self, chunk: dict[str, Samples], final: bool = False) -> Bins:
        bins = self._bins(chunk, final)
        if seams := self.intake.aligner.seams:
            bins = bins[~np.isin(bins.index, np.array(seams) // self._step)]
        if self._validity and len(bins):
            bins = self._validity.applied(bins)
        if self._gate:
            bins = self._gate.push(bins, final)
        if not len(bins):
            return bins
        if self._lapses:
            for cleaner in self.intake.cleaners:
                cleaner.tally.confirm(bins)
            bins = self._lapses.push(bins)
        if not self._live:
            self.coverage.push(bins)
        if self.intake.listener and len(bins):
            self.intake.listener(bins)
        return self._inputs.columns_of(bins, self.intake.inputs) if len(bins) else Bins.empty()

    def _bins(self, chunk: dict[str, Samples], final: bool) -> Bins:
        chunk = self.intake.stamp(chunk, final)
        bins, *others = [
            binner.push(cleaner.clean(chunk.get(cleaner.source.topic), final))
            if final or cleaner.source.topic in chunk
            else Bins.empty()
            for cleaner, binner in self._sampled
        ]
        for joiner, other in zip(self._joiners, others, strict=True):
            bins = joiner.push(bins, other)
        if self._whole:
            return bins
        for stream in self._optional:
            if final or stream.cleaner.source.topic in chunk:
                stream.push(chunk.get(stream.cleaner.source.topic), final)
        for holder in self.holders:
            if holder.cleaner.source.topic in chunk:
                holder.push(chunk[holder.cleaner.source.topic])
        self._waiting = Bins.concatenate([self._waiting, bins])
        released = [Bins.empty()]
        while count := self._ready(final):
            ready, self._waiting = self._waiting[:count], self._waiting[count:]
            self._last_index = int(ready.index[-1])
            released.append(self._table.filled(ready, self._optional, self.holders))
        for follower in self._followers if self._live else ():
            follower.keep_latest(_LIVE_MESSAGES if follower in self.holders else _LIVE_BACKLOG)
        return Bins.concatenate(released)

    def _ready(self, final: bool) -> int:
        """How many waiting bins, of one run of the clock, can take their other columns now."""
        waiting = self._waiting
        if not len(waiting):
            return 0
        if self._last_index is not None and waiting.index[0] <= self._last_index:
            self._last_index = None
            for follower in self._followers:
                follower.restart(waiting)
        jumps = np.flatnonzero(waiting.index[1:] <= waiting.index[:-1])
        run = waiting[: jumps[0] + 1] if len(jumps) else waiting
        count = min([len(run), *(stream.before_resync(run) for stream in self._optional)])
        for follower in [] if final else self._followers:
            overdue = len(waiting) - follower.patience if self._live else 0
            count = min(count, max(follower.settled(run), overdue))
        return count

    def trouble(self) -> str:
        """Why no bins are coming, as far as the data tells, or ''."""
        blind = bool(self._lapses and self._lapses.blind)
        if reason := self.intake.trouble(blind):
            return reason
        if blind:
            return f"{', '.join(self.unwatched)} gives no valid data"
        if self._gate and self._gate.waiting_seconds > _BRIEF_DIP:
            return "the thrust has gone: waiting to see whether the vehicle has landed"
        lead = self._sampled[0][0].source
        for joiner, (cleaner, _) in zip(self._joiners, self._sampled[1:], strict=True):
            if joiner.unmatched_in_a_row > _BEHIND:
                first = self.intake.first_stamps
                apart = abs(first[lead.topic] - first[cleaner.source.topic]) / SECOND
                cause = f"they began {apart:.1f} s apart"
                if joiner.has_matched:
                    cause = "they did at first, so one clock has stepped"
                return (
                    f"the stamps of {cleaner.source.label} and {lead.label} do not meet "
                    f"({cause}): stamp both from one clock"
                )
            if len(joiner.left.bins) > _BEHIND:
                return f"{cleaner.source.label} has fallen behind or stopped"
            if len(joiner.right.bins) > _BEHIND:
                return f"{lead.label} has fallen behind or stopped"
        needed = (holder for holder in self.holders if not holder.cleaner.source.dispensable)
        return next(filter(None, (holder.trouble for holder in needed)), "")
