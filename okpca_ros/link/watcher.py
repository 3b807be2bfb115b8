"""A model at work on a live link. Its verdicts depend on the packets alone, as in a .tlog."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from okpca_ros.detection.alarms import ERROR, STALE
from okpca_ros.detection.model import Model
from okpca_ros.detection.monitor import Monitor, Verdicts, WindowMonitor, monitor_for
from okpca_ros.detection.rehearsal import rehearse
from okpca_ros.errors import OkpcaError
from okpca_ros.link.costs import cost_of
from okpca_ros.link.radio import Radio
from okpca_ros.link.streams import Shortfall, StreamMeter, remedy
from okpca_ros.recordings.base import Table, samples_of
from okpca_ros.recordings.logs.ardupilot_state import FLIGHT
from okpca_ros.recordings.logs.mavlink.decoder import TelemetryDecoder
from okpca_ros.recordings.logs.mavlink.packets import Packets
from okpca_ros.signals.samples import SECOND
from okpca_ros.workflows.results.completeness import lead_delay
from okpca_ros.workflows.results.status import (
    NO_DATA,
    FlightTracker,
    Status,
    stale_status,
    statuses_of,
)
from okpca_ros.workflows.sources import model_for_source, translation_note

_SILENCE = 1.5  # s: more than lies between two heartbeats
_STAND_IN_WAIT = 2 * SECOND  # for the first instance of a message, before another takes its name
_LEAST_SHARE = 0.3  # of its trained rate, below which a topic's samples are dropped


def model_for_link(model: Model) -> Model:
    model = model_for_source(model, {"ATTITUDE": "mavlink/ATTITUDE"}, lambda _: ())
    if foreign := [s for s in model.inputs.sources if not s.msgtype.startswith("mavlink/")]:
        raise OkpcaError(
            f"this model reads {foreign[0].topic or 'the columns of a log'}, which MAVLink does "
            "not carry: train one on this autopilot's logs, or with okpca learn --mavlink"
        )
    return model


class Watcher:
    def __init__(
        self, model: Model, radio: Radio, warn: Callable[[str], None], request: bool = False
    ) -> None:
        """With `request`, it asks the vehicle for the messages that come too seldom."""
        self._model, self._radio, self._warn = model_for_link(model), radio, warn
        if note := translation_note(model, self._model):
            warn(note)
        rehearse(self._model)
        self.monitor = monitor_for(self._model, live=True)
        self.status = stale_status(self.monitor, "starting")
        sources = self._model.inputs.sources
        self._paths = {source.topic: source.paths for source in sources}
        self._rates = {source.topic: source.rate for source in sources}
        self._decoder = TelemetryDecoder()
        self._meter = StreamMeter(self._decoder, radio.sender if request else None, warn)
        self._flight = FlightTracker()
        self._first_stamps: dict[str, int] = {}
        self._strangers: set[int] = set()
        self._heard_at = self._lead_heard_at = self._judged_at = -math.inf
        self._ended: Monitor | None = self.monitor  # during a silence: as if the data had ended

    @property
    def flying(self) -> bool:
        told = self._decoder.flight.flying
        return self._flight.flying if told is None else told

    def poll(self, now: float) -> list[Status]:
        """A status for each new verdict, and a last one if it is STALE now."""
        statuses = self._judge(log, now) if (log := self._radio.poll()) else []
        if statuses:
            self._judged_at = now
        if not (silence := self._silence(now)):
            self._ended = None
        elif not self._ended:
            statuses += self._last_alarm()
        if reason := silence or self.monitor.blind_reason() or self._stall(now):
            statuses.append(stale_status(self._ended or self.monitor, reason))
        elif not statuses and self.status.level == STALE:
            statuses.append(self.status)  # Only a verdict ends it.
        if statuses:
            self.status = statuses[-1]
        return statuses

    def finish(self) -> list[Status]:
        """An alarm that was still waiting for more data, and a last STALE."""
        statuses = [] if self._ended else self._last_alarm()
        return [*statuses, stale_status(self._ended or self.monitor, "watching has stopped")]

    def _judge(self, log: bytes, now: float) -> list[Status]:
        decoder = self._decoder
        count, tables = decoder.packet_count, self._named(decoder.push(Packets.in_log(log)))
        if decoder.packet_count > count:
            self._heard_at, self._radio.sender.system = now, decoder.vehicle.system
        if self._model.inputs.lead.topic in tables:
            self._lead_heard_at = now
        if strangers := decoder.vehicle.other_systems - self._strangers:
            self._strangers |= strangers
            self._warn(
                f"watching system {decoder.vehicle.system}, and not "
                f"{', '.join(map(str, sorted(strangers)))}: --system chooses another vehicle"
            )
        if short := self._meter.push(tables, self._rates):
            self._advise(short)
        if not (chunk := samples_of(tables, self._paths)):
            return []
        statuses = self._statuses(self.monitor, self.monitor.push(chunk))
        self._flight.follow(self.monitor)
        return statuses

    def _named(self, tables: dict[str, Table]) -> Mapping[str, Table]:
        """As the reader of a .tlog gives them."""
        decoder = self._decoder
        if FLIGHT in tables and "landed" not in decoder.flight.told:
            flags = tables[FLIGHT]
            unknown = np.full(len(flags.stamps), np.nan)
            tables[FLIGHT] = Table(flags.stamps, {**flags.columns, "landed": unknown})
        for topic in sorted(tables, key=decoder.topics.__getitem__):
            name, table = decoder.topics[topic][0], tables[topic]
            since = table.stamps[-1] - self._first_stamps.setdefault(topic, table.stamps[0])
            if name not in decoder.topics and since > _STAND_IN_WAIT:
                instances = (found for found in decoder.topics.values() if found[0] == name)
                if decoder.topics[topic] == min(instances):
                    tables[name] = table
        return tables

    @staticmethod
    def _statuses(monitor: Monitor, verdicts: Verdicts) -> list[Status]:
        if not len(verdicts):
            return []
        times = verdicts.times + lead_delay(monitor.intake)
        statuses = statuses_of(monitor, verdicts)
        statuses = [replace(each, time=time) for each, time in zip(statuses, times.tolist())]
        if isinstance(monitor, WindowMonitor) and (topics := monitor.frontend.unwatched):
            return [replace(status, unwatched=topics) for status in statuses]
        return statuses

    def _last_alarm(self) -> list[Status]:
        """A crash ends the data while its last seconds still wait to be judged.

        A copy judges them, since the silence may be only the link's, with the rest still to come.
        """
        shared = (self._model, self._model.scorer, self._model.inputs)
        trial = self._ended = copy.deepcopy(self.monitor, {id(each): each for each in shared})
        statuses = self._statuses(trial, trial.finish())
        self._flight.foresee(trial)
        return [] if self.monitor.logic.active else [s for s in statuses if s.level == ERROR]

    def _silence(self, now: float) -> str:
        lead, connection = self._model.inputs.lead, self._radio.connection
        if now - self._heard_at > _SILENCE:
            problem = self._radio.problem
            return f"{NO_DATA} on {connection.address}" + (f": {problem}" if problem else "")
        if now - self._lead_heard_at > max(lead.timeout, _SILENCE):
            return f"{NO_DATA} in {lead.topic}, though the vehicle is heard"
        return ""

    def _stall(self, now: float) -> str:
        """For whatever else stops the verdicts."""
        if self.status.level == STALE or not isinstance(self.monitor, WindowMonitor):
            return ""
        patience = self._model.inputs.lead.timeout + self.monitor.frontend.longest_wait + _SILENCE
        return "the messages give nothing to judge" if now - self._judged_at > patience else ""

    def _advise(self, short: list[Shortfall]) -> None:
        lacking = [each.topic for each in short if each.rate < _LEAST_SHARE * each.wanted]
        self._warn(
            f"{', '.join(map(str, short))}: {cost_of(self._model, lacking)}. "
            f"To get more, {remedy(short, self._decoder.flight.autopilot)}"
        )
