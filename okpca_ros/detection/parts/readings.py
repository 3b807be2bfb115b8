"""Bins to signals by role, in the roles' units, whichever source they came from."""

import re

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.signals.samples import SECOND, Bins
from okpca_ros.signals.sources import Inputs

CHANNEL = "channel"  # `channel 7` stands for the role of a column that has none
SMOOTHING = 3  # bins that each value is averaged over
_GRAVITY = ("gravity x", "gravity y", "gravity z")


def role_columns(inputs: Inputs) -> dict[str, list[int]]:
    """The channels that carry each role, the judged one first."""
    columns: dict[str, list[int]] = {}
    for role in sorted(inputs.roles, key=lambda role: role.name):
        columns.setdefault(role.name, []).append(role.column)
    taken = {role.column for role in inputs.roles}
    columns |= {f"{CHANNEL} {c}": [c] for c in range(len(inputs.channels)) if c not in taken}
    if "roll" not in columns and "pitch" not in columns and set(_GRAVITY) <= set(columns):
        columns |= {"roll": columns["gravity y"], "pitch": columns["gravity x"]}
    return columns


def matching(pattern: str, roles: tuple[str, ...]) -> dict[str, int]:
    """The place of each role that fits, by what stands for the pattern's `*`, `#` or group."""
    expression = pattern.replace("*", "([xyz])").replace("#", r"(\d+)")
    found = ((re.fullmatch(expression, role), place) for place, role in enumerate(roles))
    members = {"".join(match.groups()): place for match, place in found if match}
    return dict(sorted(members.items(), key=lambda item: (len(item[0]), item[0])))


class RoleReader:
    """Gives a model's roles from the bins of these inputs, which may lack some."""

    def __init__(self, roles: tuple[str, ...], inputs: Inputs) -> None:
        given = {role.name: role for role in reversed(inputs.roles)}
        columns = role_columns(inputs)
        rough = {column: place for place, column in enumerate(inputs.rough_channels)}
        self._columns = np.array([columns.get(name, [0])[0] for name in roles])
        self._offsets = np.array([given[n].offset if n in given else 0.0 for n in roles])
        scales = np.array([given[name].scale if name in given else 1.0 for name in roles])
        self._scales = np.where([name in columns for name in roles], scales, np.nan)
        self._rough_columns = np.array([rough.get(column, 0) for column in self._columns])
        self._rough_scales = np.where(
            [column in rough for column in self._columns], np.abs(self._scales), np.nan
        )
        # A disarmed output reads 0 µs, far below a stopped motor's 1000.
        stops = [bool(re.fullmatch(r"motor \d+", name)) for name in roles]
        self._least = np.where(stops, 0.0, -np.inf)
        self._tilt: list[int] = []
        if "roll" in roles and "roll" in columns and "roll" not in given:
            self._tilt = [roles.index("roll"), roles.index("pitch")]
            self._gravity = [given[name].column for name in _GRAVITY]

    def __call__(self, bins: Bins) -> tuple[Array, Array]:
        """Their levels and roughness."""
        levels = (bins.levels.take(self._columns, axis=1) - self._offsets) * self._scales
        np.maximum(levels, self._least, out=levels)
        if self._tilt:
            x, y, z = bins.levels.take(self._gravity, axis=1).T
            levels[:, self._tilt[0]] = np.arctan2(-y, -z)
            levels[:, self._tilt[1]] = np.arctan2(x, np.hypot(y, z))
        if not bins.roughness.shape[1]:
            return levels, np.full_like(levels, np.nan)
        return levels, bins.roughness.take(self._rough_columns, axis=1) * self._rough_scales


def slow_roles(roles: tuple[str, ...], inputs: Inputs) -> Array:
    """Which roles have less than one sample to a bin."""
    slow = [s.rate * inputs.step < 0.9 * SECOND for s in inputs.sources for _ in s.channels]
    columns = role_columns(inputs)
    return np.array([role in columns and slow[columns[role][0]] for role in roles])


def origins_of(roles: tuple[str, ...], inputs: Inputs) -> tuple[str, ...]:
    """The message type that gives each role."""
    types = [source.msgtype for source in inputs.sources for _ in source.channels]
    columns = role_columns(inputs)
    return tuple(types[columns[role][0]] if role in columns else "" for role in roles)
