"""Which indicators some roles allow, and their values in each bin."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.core.jit import compiled
from okpca_ros.detection.parts.context import REACH, Context, features_of
from okpca_ros.detection.parts.dynamics import OUTPUTS, motion_roles
from okpca_ros.detection.parts.indicators import INDICATORS, Indicator
from okpca_ros.detection.parts.indicators.measures import RECIPE, is_of_each, take_measures
from okpca_ros.detection.parts.readings import SMOOTHING, matching


class Column(NamedTuple):
    """An indicator, for one axis, motor or channel if it has a column for each."""

    indicator: Indicator
    name: str
    roles: tuple[int, ...]  # the places of those that it measures, its own first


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
        self.keys: list[str] = []
        recipes: list[tuple[int, ...]] = []
        pairs: list[tuple[int, int]] = []
        for indicator in (INDICATORS[key] for key in keys):
            if members := _members(indicator, roles):
                self._add(indicator, members, recipes, pairs)
        self._recipes = np.array(recipes, RECIPE)
        self._pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self.is_ratio = self.flags("is_ratio")
        # Which features may explain each column. A channel never explains itself.
        self.explains = np.zeros((len(self.context.names), len(self.columns)), bool)
        for place, column in enumerate(self.columns):
            allowed = np.isin(self.context.names, column.indicator.context)
            self.explains[:, place] = allowed & (np.array(self.context.sources) != column.roles[0])

    def _add(
        self,
        indicator: Indicator,
        members: list[dict[str, int]],
        recipes: list[tuple[int, ...]],
        pairs: list[tuple[int, int]],
    ) -> None:
        places = {
            name: tuple(each.get(name, each.get("", -1)) for each in members) for name in members[0]
        }
        if is_of_each(indicator.measure) or len(places) == 1:
            columns = [Column(indicator, name, own) for name, own in places.items()]
        else:
            columns = [Column(indicator, "", tuple(p for each in members for p in each.values()))]
        needed = next(iter(matching(indicator.needs, self.roles).values()), -1)
        group = len(pairs), len(pairs) + len(places)
        recipes += [(indicator.measure, *group, own, needed) for own in range(len(columns))]
        pairs += [(own[0], own[-1]) for own in places.values()]
        self.columns += columns
        self.keys.append(indicator.key)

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
        values = np.empty((len(levels) - REACH, len(self.columns)))
        take_measures(self._recipes, self._pairs, levels, roughness, SMOOTHING, values)
        return values


@compiled
def _scale(
    values: Array, is_ratio: Array, quiet: Array, least: Array, unit: Array, scaled: Array
) -> None:
    for row in range(len(values)):
        for column in range(len(unit)):
            value = values[row, column] / unit[column]
            if is_ratio[column]:
                value = np.log(np.maximum(abs(values[row, column]), least[column]) + quiet[column])
            scaled[row, column] = value + 0 * value  # Infinity becomes NaN.


@dataclass(frozen=True)
class Scaling:
    """From the indicators' values and the context's signals to what the fit works with."""

    quiet: Array  # added to a ratio, so that its logarithm stays finite
    least: Array  # of a ratio: the power of a motor that idles is mere noise
    unit: Array  # what each value is divided by
    middle: Array  # of each signal of the context
    calm: Array
    feature_mean: Array
    feature_scale: Array

    def values(self, values: Array, is_ratio: Array) -> Array:
        scaled = np.empty(values.shape)
        _scale(values, is_ratio, self.quiet, self.least, self.unit, scaled)
        return scaled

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
