"""What a model says that it can see, for each part."""

import re
from typing import Any

from okpca_ros.detection.model import Model
from okpca_ros.phrases import listed, quantity

Statement = dict[str, Any]  # one entry of the card's `parts`

# What an indicator is called, where its key does not say that well.
_TITLES = {
    "motor share": "share of the thrust",
    "vibration": "the autopilot's measure of vibration",
    "shake": "vibration of the IMU",
    "accelerometer shake": "vibration of the accelerometer",
    "accelerometer axis shake": "vibration of the accelerometer",
    "acceleration shake": "vibration of the acceleration",
    "gyro shake": "vibration of the gyro",
    "rate shake": "vibration of the body rates",
    "gyro swing": "oscillation of roll and pitch",
    "rate swing": "oscillation of roll and pitch",
    "motor swing": "oscillation of the motor commands",
    "gyro": "offset",
    "rate": "offset",
    "accelerometer xy": "offset",
    "accelerometer z": "offset",
    "second gyro": "difference from the second IMU",
    "second accelerometer": "difference from the second IMU",
    "power": "electrical power",
    "command": "mean motor command",
    "sag": "voltage sag under load",
    "lean": "tilt for its motion",
    "tumble": "tilt",
    "fall": "free fall",
    "stop": "stopped motors",
    "dynamics": "response to the setpoint",
    "distance": "response to the setpoint",
    "channel": "offset",
    "channel shake": "noise",
}


def title_of(indicator: str) -> str:
    return _TITLES.get(indicator) or indicator.rpartition(": ")[2]


def is_motor(part: str) -> bool:
    return bool(re.fullmatch(r"motor \d+", part))


def knows_parts(model: Model) -> bool:
    return "parts" in model.provenance


def statements(model: Model) -> dict[str, Statement]:
    """To a model that knows no parts, each channel is one."""
    if knows_parts(model):
        return dict(model.provenance["parts"])
    offsets = model.sensitivity
    return {
        name: {"watched": True, "in_flight": offsets.get(name), "from_take_off": None, "unit": ""}
        for name in model.inputs.channels
    }


def blind_channels(model: Model) -> list[str]:
    """Those in which it finds no offset, or only one beyond all of their healthy range.

    A channel with a role is left out: it is context, or is judged through its part.
    """
    dull, judged = model.provenance.get("blind_channels", ()), model.provenance.get("parts")
    blind = [name for name, size in model.sensitivity.items() if size is None or name in dull]
    return blind if judged is None else [name for name in blind if name in judged]


def smallest_change(statement: Statement) -> str:
    unit, in_flight = statement.get("unit") or "", statement.get("in_flight")
    if not statement["watched"]:
        return f"not watched: {statement.get('reason') or 'nothing shows it'}"
    if in_flight is None:
        return "only a plain failure; no smallest change is known"
    from_take_off = statement.get("from_take_off")
    at_start = "not" if from_take_off is None else quantity(from_take_off, unit)
    text = f"{quantity(in_flight, unit)} in flight, {at_start} from take-off"
    if not statement.get("indicator"):
        return text
    axes = f" in {' and '.join(statement['axes'])} only" if statement.get("axes") else ""
    return f"{text} ({title_of(statement['indicator'])}{axes})"


def _least_sensitive(group: list[Statement]) -> Statement:
    """What holds for all of them."""

    def largest(key: str) -> float | None:
        sizes = [statement.get(key) for statement in group]
        return None if None in sizes else max(size or 0.0 for size in sizes)

    return group[0] | {key: largest(key) for key in ("in_flight", "from_take_off")}


def _channels_row(model: Model, channels: dict[str, Statement]) -> tuple[str, str]:
    blind = blind_channels(model)
    seen = [name for name in channels if name not in blind]
    said = [f"{name}: {smallest_change(channels[name] | {'indicator': ''})}" for name in seen[:1]]
    if seen[1:]:
        said.append(f"okpca inspect shows {len(seen) - 1} more")
    if blind:
        said.append(f"blind to offsets in {listed(blind)}: add related channels, or more flights")
    return "other channels", "; ".join(said)


def rows_by_kind(model: Model) -> list[tuple[str, str]]:
    """One row for all motors, one for all channels with no role, and one for each other part."""
    parts, names = statements(model), model.inputs.channels
    watched = {part: statement for part, statement in parts.items() if statement["watched"]}
    channels = {part: statement for part, statement in watched.items() if part in names}
    rows = []
    if motors := [watched[part] for part in watched if is_motor(part) and part not in channels]:
        rows.append((f"{len(motors)} motors", smallest_change(_least_sensitive(motors))))
    for part, statement in watched.items():
        if not is_motor(part) and part not in channels:
            rows.append((part, smallest_change(statement)))
    if channels:
        rows.append(_channels_row(model, channels))
    unwatched: dict[str, list[str]] = {}
    for part in [part for part in parts if part not in watched]:
        unwatched.setdefault(parts[part].get("reason") or "nothing shows it", []).append(part)
    for reason, kinds in unwatched.items():
        remedy = "" if "--" in reason else "; record that, or name it with --role"
        rows.append(("not watched", f"{', '.join(kinds)}: {reason}{remedy}"))
    return rows
