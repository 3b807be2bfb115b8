"""Finds the vehicle's topics for a model that was trained on logs or on telemetry."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from okpca_ros.detection.model import Model
from okpca_ros.errors import OkpcaError
from okpca_ros.nodes.inbox import published_types
from okpca_ros.nodes.message_types import installed_schema
from okpca_ros.recordings.choosing.vehicles import stack_homes
from okpca_ros.recordings.messages.layout import NUMBER_TYPES, SEQUENCE, SINGLE, Schema
from okpca_ros.recordings.translating.origins import Origin, by_origin, origin_of
from okpca_ros.signals.sources import Inputs
from okpca_ros.workflows.sources import is_translatable, model_for_source

_LONGEST_SEQUENCE = 32  # items: an autopilot has no more outputs


def _paths(schema: Schema, msgtype: str) -> Iterator[str]:
    for name, kind, count in schema[msgtype]:
        items = range(_LONGEST_SEQUENCE if count == SEQUENCE else min(count, _LONGEST_SEQUENCE))
        for path in [name] if count == SINGLE else (f"{name}[{item}]" for item in items):
            if kind in NUMBER_TYPES:
                yield path
            elif kind in schema:
                yield from (f"{path}.{inner}" for inner in _paths(schema, kind))


@cache
def _installed_fields(msgtype: str) -> tuple[str, ...]:
    """The numbers that a message of this type may hold. None, if it is not installed."""
    try:
        return tuple(_paths(installed_schema(msgtype), msgtype))
    except OkpcaError:
        return ()


class SourceFinder:
    """It keeps to the first kind of source that it finds, and adds its topics as they appear."""

    def __init__(self, node: Any, model: Model) -> None:
        self._node, self._model = node, model
        self._home = node.get_namespace().rstrip("/")
        own = origin_of(model.inputs) if is_translatable(model) else None
        self._looks = own in (Origin.DATAFLASH, Origin.MAVLINK, Origin.UORB)
        # Whether the model's own topics cannot be heard here.
        self.is_needed = self._looks and not _installed_fields(model.inputs.lead.msgtype)
        self.trouble = (
            f"no autopilot's topics in the namespace {self._home or '/'} suit this model of "
            f"{own.value if own else 'topics'}: start MAVROS, or set the node's namespace"
        )
        if own is Origin.UORB:
            self.trouble += ", or source the workspace that has px4_msgs"
        self._types: dict[str, str] = {}  # at the last look
        self._tried: dict[str, str] = {}  # A topic that goes away stays here.
        self._inputs: Inputs | None = None

    def news(self) -> Model | None:
        """The model for the topics that there are now, if it differs from the last one."""
        if not self._looks:
            return None
        types = published_types(self._node)
        homes = stack_homes(types)
        ours = {
            t: k for t, k in types.items() if homes.get(t) == self._home and _installed_fields(k)
        }
        if self._inputs:
            origin = origin_of(self._inputs)
            ours = by_origin(self._tried | ours)[origin] if origin else {}
        settled, self._types = ours == self._types, ours  # Topics are discovered one by one.
        if not ours or not settled or ours == self._tried:
            return None
        self._tried = ours
        try:
            model = model_for_source(
                self._model, ours, lambda t: _installed_fields(ours.get(t, ""))
            )
        except OkpcaError as error:
            self.trouble = str(error)
            return None
        if model is self._model or model.inputs == self._inputs:
            return None
        self._inputs = model.inputs
        return model
