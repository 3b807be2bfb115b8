"""One recording's judgement: bins to roles, indicators, residuals, comparisons and alarms."""

from enum import IntEnum

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR, LIMIT, OK, STALE, WARN, AlarmLogic
from okpca_ros.detection.parts.calibration import Calibration
from okpca_ros.detection.parts.comparing import TRAINING, Comparer, Comparison, Rules
from okpca_ros.detection.parts.context import REACH
from okpca_ros.detection.parts.diagnosis import Evidence, Names
from okpca_ros.detection.parts.dynamics import OUTPUTS
from okpca_ros.detection.parts.indicators import LONG
from okpca_ros.detection.parts.indicators.measures import DIFFERENCE
from okpca_ros.detection.parts.layout import with_lead_in
from okpca_ros.detection.parts.proportions import ChannelLinks
from okpca_ros.detection.parts.readings import RoleReader, origins_of, slow_roles
from okpca_ros.detection.parts.tracing import Tracer
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs


class Band(IntEnum):
    """The planes of `Verdicts.indicators`, (bins, planes, columns). Each is a residual."""

    VALUE = 0
    MEDIAN = 1  # over the longest span
    LOW = 2  # the limits on that
    HIGH = 3


def _rules_for(calibration: Calibration, inputs: Inputs) -> Rules:
    """Over a slow link, one lost packet makes two sensors differ for a whole short span."""
    layout, gains = calibration.layout, calibration.gains.copy()
    slow = slow_roles(layout.roles, inputs)
    for place, column in enumerate(layout.columns):
        if column.indicator.measure == DIFFERENCE and slow[list(column.roles)].any():
            gains[:, :LONG, place] = 0
    return calibration.rules._replace(gains=gains)


class PartJudge:
    def __init__(self, calibration: Calibration, inputs: Inputs, detailed: bool) -> None:
        """Unless `detailed`, it leaves out what only a report needs."""
        self.calibration = calibration
        self.names = Names(calibration, inputs)
        layout, watched = calibration.layout, np.flatnonzero(calibration.watched).tolist()
        by_part: dict[str, list[int]] = {}
        for place in watched:
            by_part.setdefault(self.names.parts[place], []).append(place)
        self._warning = np.array(by_part.pop("", []), int)
        self.parts = tuple(by_part)
        self.reasons = tuple(layout.columns[place].indicator.finding for place in self._warning)
        self._alarming = np.array([place for some in by_part.values() for place in some], int)
        self._part_starts = np.cumsum([0, *map(len, by_part.values())])[:-1]
        self._reader = RoleReader(layout.roles, inputs)
        foreign = layout.by_other_rate(calibration.origins, origins_of(layout.roles, inputs))
        self._blanks = np.where(calibration.watched & ~foreign, 0.0, np.nan)
        self._links = ChannelLinks(layout, inputs) if detailed else None
        self._rules = _rules_for(calibration, inputs)
        self._comparer = Comparer(self._rules)
        self._evidence: Evidence | None = None
        self.interrupt()

    @property
    def unbroken(self) -> int:
        return self._comparer.unbroken

    def interrupt(self) -> None:
        dynamics = self.calibration.dynamics
        self._earlier: tuple[Array, Array] | None = None  # the roles' last levels and roughness
        self._tracer = Tracer(dynamics) if dynamics else None
        self._comparer.interrupt()

    def take_off(self) -> None:
        """A new flight has new baselines, but only healthy flight ends an alarm."""
        self.interrupt()
        self._comparer.forget(alarms_too=False)
        self._comparer.rules = self._rules

    def rebaseline(self) -> None:
        """Only what is critical, or stuck, is still compared with training."""
        self.interrupt()
        self._comparer.forget(alarms_too=True)
        gains = self._rules.gains.copy()
        layout = self.calibration.layout
        gains[TRAINING][:, layout.flags("floor") & ~layout.flags("critical")] = 0
        self._comparer.rules = self._rules._replace(gains=gains)

    def _read(self, bins: Bins) -> tuple[Array, Array]:
        """The roles' levels and roughness, from REACH bins before."""
        new = self._reader(bins)
        if self._earlier:
            levels, roughness = (np.concatenate(pair) for pair in zip(self._earlier, new))
        else:
            levels, roughness = map(with_lead_in, new)
        if self._tracer:
            self._tracer.fill_in(levels)
        self._earlier = levels[-REACH:], roughness[-REACH:]
        return levels, roughness

    def verdicts(self, bins: Bins, times: Array, logic: AlarmLogic) -> tuple[Array, ...]:
        """The level is STALE where no part could be judged."""
        calibration = self.calibration
        layout, scaling = calibration.layout, calibration.scaling
        first = max(calibration.history - 1 - self.unbroken, 0)
        roles, roughness = self._read(bins)
        values = scaling.values(layout.values(roles, roughness), layout.is_ratio)
        features = scaling.features(layout.context.signals(roles))
        expected, uncertainty = calibration.expectation(features)
        residuals = values - expected + self._blanks
        found = self._comparer.push(residuals, uncertainty)

        alarming = found.scores.take(self._alarming, axis=1)
        part_scores = np.fmax.reduceat(alarming, self._part_starts, axis=1)
        scores = np.fmax.reduce(part_scores, axis=1)
        unfamiliar = found.held.take(self._warning, axis=1)
        levels = np.where(scores >= 0, OK, STALE).astype(np.int8)
        if logic.active or np.count_nonzero(found.held) or np.count_nonzero(scores > LIMIT):
            judged = levels == OK
            levels[judged & ((scores > LIMIT) | unfamiliar.any(axis=1))] = WARN
            levels[judged & found.held[:, self._alarming].any(axis=1)] = ERROR
            self._keep_accounts(found, times, scores, levels, first, logic)
        else:
            self._evidence = None
            logic.interrupt()
        columns = [scores, roles[REACH:, -len(OUTPUTS)] ** 2, levels]
        if self._links:
            expected = self._links.expected(bins.levels, residuals)
            columns += [expected, part_scores, unfamiliar, self._bands(residuals, found)]
        else:
            columns += [np.empty((len(bins), 0)), part_scores, unfamiliar]
        return tuple(column[first:] for column in columns) if first else tuple(columns)

    def _keep_accounts(
        self,
        found: Comparison,
        times: Array,
        scores: Array,
        levels: Array,
        first: int,
        logic: AlarmLogic,
    ) -> None:
        rows = zip(times.tolist(), scores.tolist(), levels.tolist(), strict=True)
        for row, (time, score, level) in enumerate(rows):
            if row < first or level == STALE:
                continue
            if score > LIMIT:
                evidence = self._evidence = self._evidence or Evidence(self.calibration, self.names)
                if not evidence.complete:
                    evidence.add(found, row)
                    logic.suspect(evidence.blame, evidence.diagnosis())
            elif level != ERROR:
                self._evidence = None
            logic.note(time, score, level)

    def _bands(self, residuals: Array, found: Comparison) -> Array:
        median, width = found.medians[:, LONG], found.widths[:, LONG]
        rules = self._comparer.rules
        with np.errstate(all="ignore"):
            centres = median[:, None] - found.changes[:, :, LONG] * width[:, None]
            reach = width[:, None] / np.where(rules.gains[:, LONG], rules.gains[:, LONG], np.nan)
        low = np.where(rules.both_ways, np.fmax.reduce(centres - reach, axis=1), np.nan)
        high = np.fmin.reduce(centres + reach, axis=1)
        return np.stack([residuals, median, low, high], axis=1).astype(np.float32)
