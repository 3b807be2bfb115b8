"""Which of ArduPilot's estimator lanes was primary, and which sensors that lane used."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from okpca_ros.recordings.base import Table
from okpca_ros.recordings.logs.instances import InUse, followed

Instances = Mapping[str, Mapping[int, Table]]  # by message name and number

SPARE_IMU = "IMU_spare"  # at all times another than plain IMU
_IMU_MASKS = {"XK": "EK3_IMU_MASK", "NK": "EK2_IMU_MASK"}  # by the prefix of the messages
_SELECTED = {"MAG": "MI", "BARO": "BI", "GPS": "GI", "GPA": "GI"}  # columns of XKFS
# Before firmware 4.1, further instances were messages of their own.
_OLD_NAMES: dict[str, tuple[str, ...]] = {"IMU": ("IMU2", "IMU3")}
_OLD_NAMES |= {f"{ekf}F{n}": (f"{ekf}F{n + 5}",) for ekf in _IMU_MASKS for n in range(1, 5)}
_OLD_NAMES |= {f"{ekf}Q1": (f"{ekf}Q2",) for ekf in _IMU_MASKS}


def _with_old_names(name: str, messages: Instances) -> dict[int, Table]:
    others = enumerate(_OLD_NAMES.get(name, ()), 1)
    old = {number: messages[other][0] for number, other in others if 0 in messages.get(other, ())}
    return old | dict(messages.get(name, {}))


def _primary(lanes: Mapping[int, Table]) -> InUse | None:
    tables = [table for table in lanes.values() if "PI" in table.columns]
    if not tables:
        return None
    stamps = np.concatenate([table.stamps for table in tables])
    numbers = np.concatenate([table.columns["PI"] for table in tables])
    known = np.isin(numbers, list(lanes))
    return InUse.reported(stamps[known], numbers[known].astype(int)) if known.any() else None


def _imus(primary: InUse, mask: int) -> InUse:
    """Each lane runs on the next of the IMUs that the mask has."""
    imus = [bit for bit in range(8) if mask >> bit & 1]
    numbers = [imus[lane] if 0 <= lane < len(imus) else lane for lane in primary.numbers.tolist()]
    return InUse(primary.stamps, np.array(numbers))


def _spare(in_use: InUse, imus: Mapping[int, Table]) -> InUse:
    """The IMU that was given up last, as it may be the faulty one; until then, the lowest other."""
    numbers = [number if number in imus else min(imus) for number in in_use.numbers.tolist()]
    spares = [min(set(imus) - {numbers[0]})]
    for before, now in pairwise(numbers):
        spares.append(spares[-1] if before == now else before)
    return InUse(in_use.stamps, np.array(spares))


def tables_in_use(messages: Instances, setting: Callable[[str], int]) -> dict[str, Table]:
    """For the messages of which the log tells it. `setting` gives a parameter at boot, or 0."""
    in_use: dict[str, InUse] = {}
    for ekf, mask in _IMU_MASKS.items():
        if not (primary := _primary(_with_old_names(f"{ekf}F4", messages))):
            continue
        in_use |= {name: primary for name in messages if re.fullmatch(rf"{ekf}\w+", name)}
        if "IMU" not in in_use:  # Where both estimators run, EKF3 is taken to be the one in use.
            in_use |= dict.fromkeys(("IMU", "VIBE"), _imus(primary, setting(mask)))
    if "XKFS" in in_use:
        selection = followed(messages["XKFS"], in_use["XKFS"])
        for name, column in _SELECTED.items():
            if column in selection.columns:
                in_use[name] = InUse.reported(selection.stamps, selection.columns[column])
    tables = {
        name: followed(_with_old_names(name, messages), chosen)
        for name, chosen in in_use.items()
        if name in messages
    }
    if len(imus := _with_old_names("IMU", messages)) > 1:
        first = InUse(np.zeros(1, np.int64), np.array([min(imus)]))
        tables[SPARE_IMU] = followed(imus, _spare(in_use.get("IMU", first), imus))
    return tables
