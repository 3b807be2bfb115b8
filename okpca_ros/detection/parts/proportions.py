"""The channels that an indicator follows one for one, so that its residual is their offset."""

from typing import NamedTuple

import numpy as np

from okpca_ros.core.arrays import Array
from okpca_ros.detection.parts.indicators.measures import LEVEL, PRODUCT, SHARE
from okpca_ros.detection.parts.layout import Layout
from okpca_ros.detection.parts.readings import role_columns
from okpca_ros.signals.sources import Inputs


class _Link(NamedTuple):
    channel: int
    column: int
    scale: float  # of the channel, to the role's unit
    offset: float
    is_ratio: bool


class ChannelLinks:
    def __init__(self, layout: Layout, inputs: Inputs) -> None:
        carried, given = role_columns(inputs), {role.column: role for role in inputs.roles}
        self._links: dict[int, _Link] = {}
        for place, column in enumerate(layout.columns):
            indicator = column.indicator
            if indicator.part and indicator.measure in (LEVEL, SHARE, PRODUCT):
                for channel in carried.get(layout.roles[column.roles[0]], []):
                    role = given.get(channel)
                    scale, offset = (role.scale, role.offset) if role else (1.0, 0.0)
                    link = _Link(channel, place, scale, offset, indicator.is_ratio)
                    self._links.setdefault(channel, link)

    def offsets(self, levels: Array, residuals: Array) -> Array:
        """Of each channel, to give these residuals. NaN if no indicator follows it."""
        offsets = np.full(levels.shape, np.nan)
        for link in self._links.values():
            residual = residuals[:, link.column]
            if link.is_ratio:
                offsets[:, link.channel] = (levels[:, link.channel] - link.offset) * np.expm1(
                    residual
                )
            else:
                offsets[:, link.channel] = residual / link.scale
        return offsets

    def expected(self, levels: Array, residuals: Array) -> Array:
        """Each channel with its residual undone."""
        return levels + self.offsets(levels, -residuals)
