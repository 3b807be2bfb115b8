"""The picture for RViz: the vehicle, its trail, the setpoint and a label. It needs no TF."""

import math
import textwrap
from collections import deque
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from okpca_ros.core.arrays import Array
from okpca_ros.detection.alarms import ERROR, LEVEL_NAMES, LIMIT, OK, STALE, WARN
from okpca_ros.nodes.watching.live_monitor import LiveMonitor
from okpca_ros.signals.cleaning import LARGEST_VALUE
from okpca_ros.signals.presets import setpoint_signs
from okpca_ros.workflows.results.status import Status

DEFAULT_FRAME = "map"  # for messages that name none
# Okabe and Ito's sky blue, yellow and vermilion, which differ for every kind of colour vision.
_COLOURS = {
    OK: (0.34, 0.71, 0.91),
    WARN: (0.94, 0.89, 0.26),
    ERROR: (0.95, 0.37, 0.0),
    STALE: (0.72, 0.72, 0.72),
}
_WHITE = (1.0, 1.0, 1.0)
_TRAIL_SCORES = (0.7, 1.0, 1.2)  # at which the trail takes the first three colours
_UP = np.array([0.0, 0.0, 1.0])
_PAUSE = 0.08  # s between pictures
_TRAIL_STEPS = 300
_LONGEST_STEP = 3.0  # m: further is a jump, and leaves no trail
_ARM, _ROTOR = 0.2, 0.22  # m
_CORNERS = [(_ARM * x, _ARM * y, 0.0) for x, y in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
_TEXT_HEIGHT, _HIGHEST_LABEL = 0.2, 1.5  # m
_LINE = 36  # characters


def _point(values: Any) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def as_pose(row: Array) -> Pose:
    x, y, z, w = row[3:7].tolist()
    return Pose(position=_point(row), orientation=Quaternion(x=x, y=y, z=z, w=w))


def _colour(values: Any, alpha: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=float(values[0]), g=float(values[1]), b=float(values[2]), a=alpha)


def _trail_colour(status: Status) -> ColorRGBA:
    if status.level == STALE:
        return _colour(_COLOURS[STALE])
    stops = np.array([_COLOURS[level] for level in (OK, WARN, ERROR)])
    return _colour([np.interp(status.score, _TRAIL_SCORES, part) for part in stops.T])


def _words(status: Status) -> str:
    if status.level == STALE:
        earlier = "\nFAULT before this" if status.suspects else ""
        return f"STALE, not judging\n{textwrap.fill(status.reason, _LINE)}{earlier}"
    name = "FAULT" if status.level == ERROR else LEVEL_NAMES[status.level]
    held = " (held)" if status.level == ERROR and status.score <= LIMIT else ""
    part, finding = status.diagnosis[:2]
    details = [part, finding] if status.part_scores and part else [part, *status.unfamiliar[:1]]
    lines = (line for detail in details for line in textwrap.wrap(detail, _LINE))
    return "\n".join([f"{name}{held}, score {status.score:.2f}", *lines])


def _marker(name: str, kind: int, colour: ColorRGBA, scale: Any, **more: Any) -> Marker:
    size = Vector3(x=scale[0], y=scale[1], z=scale[2])
    # The lifetime takes the picture away when the detector dies: an old OK must not linger.
    return Marker(ns=name, type=kind, color=colour, scale=size, lifetime=Duration(sec=1), **more)


def _vehicle(pose: Pose, level: int) -> list[Marker]:
    colour = _colour(_COLOURS[level], 0.45 if level == STALE else 1.0)
    corners = list(map(_point, _CORNERS))
    nose = [_point((0, 0, 0)), _point((2 * _ARM, 0, 0))]
    return [
        _marker("arms", Marker.LINE_LIST, colour, (0.035, 0.0, 0.0), pose=pose, points=corners),
        _marker("body", Marker.CUBE, colour, (0.16, 0.12, 0.07), pose=pose),
        _marker("nose", Marker.ARROW, _colour(_WHITE), (0.02, 0.06, 0.08), pose=pose, points=nose),
        _marker(
            "rotors", Marker.LINE_LIST, colour, (0.025, 0.0, 0.0), pose=pose, points=_rotor_rings()
        ),
    ]


@cache
def _rotor_rings() -> list[Point]:
    turn = np.repeat(np.linspace(0, 2 * np.pi, 17), 2)[1:-1]
    ring = _ROTOR / 2 * np.column_stack([np.cos(turn), np.sin(turn), np.zeros(len(turn))])
    return [_point(corner + point) for corner in np.array(_CORNERS) for point in ring]


def _label(status: Status, anchor: Array, trail: Iterable[Point]) -> list[Marker]:
    """It stands above the trail, which would cross the words, on a line from the vehicle."""
    text, colour = _words(status), _colour(_COLOURS[status.level])
    climb = max((point.z - anchor[2] for point in trail), default=0.0)
    foot = anchor + _UP * (min(max(climb, 0.0), _HIGHEST_LABEL) + 0.7)
    middle = Pose(position=_point(foot + _UP * 0.7 * _TEXT_HEIGHT * (1 + text.count("\n"))))
    # RViz 2 takes x as the width of a space, and its own is far too wide.
    size = (0.4 * _TEXT_HEIGHT, 0.0, _TEXT_HEIGHT)
    line = [_point(anchor), _point(foot)]
    return [
        _marker("pointer", Marker.LINE_LIST, colour, (0.006, 0.0, 0.0), points=line),
        _marker("label", Marker.TEXT_VIEW_FACING, colour, size, pose=middle, text=text),
    ]


class Display:
    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._due = 0.0
        self._frame = DEFAULT_FRAME
        self._pose: Array | None = None
        self._points: deque[Point] = deque(maxlen=2 * _TRAIL_STEPS)
        self._colours: deque[ColorRGBA] = deque(maxlen=2 * _TRAIL_STEPS)

    def update(self, watch: LiveMonitor, status: Status, now: float) -> None:
        if now < self._due:
            return
        self._due = now + _PAUSE
        if not self._publisher.get_subscription_count():
            self._pose = None
            return
        self._follow(watch, status)
        markers = self._setpoint(watch)
        anchor = np.zeros(3)
        if self._pose is not None:
            anchor = self._pose[:3]
            markers += _vehicle(as_pose(self._pose), status.level)
        if self._points:
            line = {"points": list(self._points), "colors": list(self._colours)}
            markers += [
                _marker("trail", Marker.LINE_LIST, _colour(_WHITE), (0.025, 0.0, 0.0), **line)
            ]
        markers += _label(status, anchor, self._points)
        for marker in markers:
            marker.header.frame_id = self._frame
        self._publisher.publish(MarkerArray(markers=markers))

    def _follow(self, watch: LiveMonitor, status: Status) -> None:
        source = next((each for each in watch.inputs.sources if each.kind.has_pose), None)
        if not source or source.topic not in watch.latest:
            return
        with np.errstate(all="ignore"):
            _, poses = source.kind.convert(watch.latest[source.topic].values[-1:])
        if poses is None or not (np.abs(poses) < LARGEST_VALUE).all():
            return
        frame = watch.decoders[source.topic].frame or DEFAULT_FRAME
        if self._pose is None or frame != self._frame:
            self._points.clear()
            self._colours.clear()
        elif 0 < math.dist(self._pose[:3], poses[0, :3]) < _LONGEST_STEP:
            self._points += (_point(self._pose), _point(poses[0]))
            self._colours += [_trail_colour(status)] * 2
        self._frame, self._pose = frame, poses[0]

    def _setpoint(self, watch: LiveMonitor) -> list[Marker]:
        source = next((each for each in watch.inputs.sources if each.setpoint), None)
        if not source or source.topic not in watch.latest:
            return []
        place = watch.latest[source.topic].values[-1, :3] * setpoint_signs(source.msgtype)
        if not np.isfinite(place).all():
            return []
        cross = [_point(place + sign * 0.12 * axis) for axis in np.eye(3) for sign in (-1, 1)]
        return [
            _marker("setpoint", Marker.LINE_LIST, _colour(_WHITE), (0.02, 0.0, 0.0), points=cross)
        ]
