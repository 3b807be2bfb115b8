"""Which indicators some roles allow, and their values in each bin."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.subspace import moving_mean
from okpca_ros.detection.parts.context import REACH, Context, features_of
from okpca_ros.detection.parts.dynamics import OUTPUTS, motion_roles
from okpca_ros.detection.parts.indicators import INDICATORS, Indicator
from okpca_ros.detection.parts.readings import SMOOTHING, Signal, matching


class Column(NamedTuple):
    """An indicator, for one axis, motor or channel if it has a column for each."""

    indicator: Indicator
    name: str
    roles: tuple[int, ...]  # the places of those that it measures, its own first


class _Measure(NamedTuple):
    indicator: Indicator
    places: list["Array | slice"]  # for each of its patterns
    needed: list[int]


def _as_index(places: list[int]) -> "Array | slice":
    """A slice copies nothing."""
    in_order = places == list(range(places[0], places[-1] + 1))
    return slice(places[0], places[-1] + 1) if in_order else np.array(places)


def _members(indicator: Indicator, roles: tuple[str, ...]) -> list[dict[str, int]]:
    """For each pattern, the roles that it takes; or nothing if the indicator is left out."""
    found = [matching(pattern, roles) for pattern in indicator.roles]
    lacks = indicator.needs and not matching(indicator.needs, roles)
    if lacks or not all(found) or (indicator.unless and matching(indicator.unless, roles)):
        return []
    named = [set(members) for members in found if "" not in members]
    shared = set.intersection(*named) if named else set()
    found = [{n: place for n, place in each.items() if not n or n in shared} for each in found]
    return found if all(found) else []


def suitable_keys(roles: tuple[str, ...], origins: tuple[str, ...]) -> list[str]:
    """A flat log with a quaternion does not say whether its velocity turns with the vehicle."""
    unknown_frame = "gravity x" in roles and not origins[roles.index("gravity x")]
    return [key for key in INDICATORS if not (unknown_frame and key == "accelerometer xy")]


class Layout:
    def __init__(self, roles: tuple[str, ...], keys: Collection[str] = INDICATORS) -> None:
        self.roles = roles
        self.context = Context(roles)
        self.columns: list[Column] = []
        self._measures: list[_Measure] = []
        for indicator in (INDICATORS[key] for key in keys):
            if members := _members(indicator, roles):
                self._add(indicator, members)
        self.keys = [measure.indicator.key for measure in self._measures]
        self.is_ratio = self.flags("is_ratio")
        # Which features may explain each column. A channel never explains itself.
        self.explains = np.zeros((len(self.context.names), len(self.columns)), bool)
        for place, column in enumerate(self.columns):
            allowed = np.isin(self.context.names, column.indicator.context)
            self.explains[:, place] = allowed & (np.array(self.context.sources) != column.roles[0])

    def _add(self, indicator: Indicator, members: list[dict[str, int]]) -> None:
        places = [_as_index(list(each.values())) for each in members]
        needed = list(matching(indicator.needs, self.roles).values())[:1] if indicator.needs else []
        measure = _Measure(indicator, places, needed)
        ones = np.ones((3, len(self.roles)))
        with np.errstate(all="ignore"):
            width = _measured(measure, ones, ones).shape[1]
        self._measures.append(measure)
        if width == len(members[0]):
            for name in members[0]:
                own = (each.get(name, each.get("", -1)) for each in members)
                self.columns.append(Column(indicator, name, tuple(own)))
        else:
            every = (place for each in members for place in each.values())
            self.columns.append(Column(indicator, "", tuple(every)))

    def flags(self, name: str) -> Array:
        """That property of each column's indicator."""
        return np.array([getattr(column.indicator, name) for column in self.columns], bool)

    def by_other_rate(self, trained: tuple[str, ...], origins: tuple[str, ...]) -> Array:
        """The columns that depend on the rate of a source, and now have another source."""
        other = np.array(origins) != np.array(trained)
        other[-len(OUTPUTS) :] = other[motion_roles(self.roles)].any()
        return self.flags("by_rate") & [other[list(c.roles)].any() for c in self.columns]

    def values(self, levels: Array, roughness: Array) -> Array:
        """Each column in its own unit, for all rows but the first REACH."""
        first = REACH - 2 - (SMOOTHING - 1)
        levels, roughness = levels[first:], roughness[first:]
        with np.errstate(all="ignore"):
            table = np.concatenate([_measured(m, levels, roughness) for m in self._measures], 1)
            return moving_mean(table, SMOOTHING)


def _measured(measure: _Measure, levels: Array, roughness: Array) -> Array:
    signals = [Signal(levels, roughness, places) for places in measure.places]
    values = measure.indicator.measure(*signals)
    return values + 0 * levels[2:, measure.needed] if measure.needed else values  # NaN with it


@dataclass(frozen=True)
class Scaling:
    """From the indicators' values and the context's signals to what the fit works with."""

    quiet: Array  # added to a ratio, so that its logarithm stays finite
    unit: Array  # what each value is divided by
    middle: Array  # of each signal of the context
    calm: Array
    feature_mean: Array
    feature_scale: Array

    def values(self, values: Array, is_ratio: Array) -> Array:
        with np.errstate(all="ignore"):
            scaled = np.where(is_ratio, np.log(np.abs(values) + self.quiet), values / self.unit)
            return scaled + 0 * scaled  # Infinity becomes NaN.

    def in_units(self, values: Array, is_ratio: Array) -> Array:
        """The way back."""
        with np.errstate(all="ignore"):
            return np.where(is_ratio, np.exp(values) - self.quiet, values * self.unit)

    def features(self, signals: Array) -> Array:
        features = features_of(signals, self.middle, self.calm)
        return (features - self.feature_mean) / self.feature_scale


def with_lead_in(table: Array) -> Array:
    """At the start of a stretch, its first row stands in for the earlier ones."""
    return np.concatenate([np.repeat(table[:1], REACH, axis=0), table])
