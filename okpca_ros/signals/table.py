"""Lays the columns of all topics side by side, in the model's order, with NaN for what lacks."""

import numpy as np

from okpca_ros.core import rotations
from okpca_ros.signals.holding import HeldTopic
from okpca_ros.signals.optional import OptionalStream
from okpca_ros.signals.samples import Bins
from okpca_ros.signals.sources import Inputs, Source

_POSE_COLUMNS = 5


class Table:
    def __init__(self, inputs: Inputs, joined: list[Source]) -> None:
        """`joined` are the sources whose columns the bins have already, in their order."""
        self._levels: dict[str, slice] = {}
        self._roughness: dict[str, slice] = {}
        self._size = self._rough_size = 0
        for source in inputs.sources:
            size = len(source.channels)
            rough_size = len(source.sampled_channels) if source.has_roughness else 0
            self._levels[source.topic] = slice(self._size, self._size + size)
            self._roughness[source.topic] = slice(self._rough_size, self._rough_size + rough_size)
            self._size, self._rough_size = self._size + size, self._rough_size + rough_size
        self._joined_levels = np.r_[tuple(self._levels[source.topic] for source in joined)]
        self._joined_roughness = np.r_[tuple(self._roughness[source.topic] for source in joined)]
        self._pose_topic = next((s.topic for s in inputs.sources if s.kind.has_pose), None)

    def filled(self, bins: Bins, streams: list[OptionalStream], holders: list[HeldTopic]) -> Bins:
        """These bins with all columns, without those in which a needed value is unknown."""
        count, pose = len(bins), bins.pose
        levels = np.full((count, self._size), np.nan)
        roughness = np.full((count, self._rough_size), np.nan)
        levels[:, self._joined_levels] = bins.levels
        roughness[:, self._joined_roughness] = bins.roughness
        if self._pose_topic is not None and not pose.shape[1]:
            pose = np.full((count, _POSE_COLUMNS), np.nan)
        for stream in streams:
            topic, (rows, own) = stream.cleaner.source.topic, stream.take(bins)
            if len(own):
                levels[rows, self._levels[topic]] = own.levels
                roughness[rows, self._roughness[topic]] = own.roughness
                if topic == self._pose_topic:
                    pose[rows] = own.pose
        is_open, known = bins.open, np.ones(count, bool)
        for holder in holders:
            source, means = holder.cleaner.source, holder.means(bins)
            values = means[:, :-1]
            if source.setpoint:
                heading = pose[:, 3] + 1j * pose[:, 4]
                values = rotations.to_heading_frame(heading, values - pose[:, :3])
            levels[:, self._levels[source.topic]] = values
            if not source.dispensable:
                is_open = is_open & (means[:, -1] == 0)
                known &= ~np.isnan(means[:, -1])
        whole = Bins(bins.index, bins.received, levels, roughness, is_open, pose)
        return whole if known.all() else whole[known]
