"""PX4 ULog files, through pyulog."""

import io
import warnings
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from pyulog import ULog

from okpca_ros.errors import RecordingError, one_line
from okpca_ros.recordings.base import LoadedRecording, Table, from_microseconds
from okpca_ros.recordings.logs.instances import InUse, followed
from okpca_ros.recordings.logs.parsed import parsed

_Topics = dict[str, dict[int, Table]]  # by name and instance
# The field that names a topic's device, and the field of sensor_selection with the one in use.
_DEVICES = {
    "sensor_accel": ("device_id", "accel_device_id"),
    "sensor_gyro": ("device_id", "gyro_device_id"),
    "vehicle_imu": ("gyro_device_id", "gyro_device_id"),
    "vehicle_imu_status": ("gyro_device_id", "gyro_device_id"),
}


def _parse(content: bytes) -> tuple[_Topics, bool]:
    """The topics, and whether parts of the log are corrupt."""
    try:
        # pyulog prints its complaints, which would spoil our results on standard output.
        with redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            log = ULog(io.BytesIO(content))
    except MemoryError:
        raise
    except Exception as error:  # pyulog raises what it meets.
        raise RecordingError(
            f"this ULog is cut short or damaged ({one_line(error)}): download it again"
        ) from None
    topics: _Topics = {}
    for data in log.data_list:
        columns = {name: v for name, v in data.data.items() if "_padding" not in name}
        if len(columns.get("timestamp", ())):
            table = Table(from_microseconds(columns.pop("timestamp")), columns)
            topics.setdefault(data.name, {})[data.multi_id] = table
    return topics, bool(log.file_corruption)


def _reports(topics: _Topics, name: str, field: str) -> InUse | None:
    table = topics.get(name, {}).get(0)
    if table and field in table.columns:
        return InUse.reported(table.stamps, table.columns[field])
    return None


def _in_use(name: str, instances: Mapping[int, Table], topics: _Topics) -> InUse | None:
    """The vehicle_* estimates and sensor_combined need none: PX4 publishes the selected one."""
    if name.startswith("estimator_"):
        return _reports(topics, "estimator_selector_status", "primary_instance")
    field, selected = _DEVICES.get(name, ("", ""))
    if not (devices := _reports(topics, "sensor_selection", selected)):
        return None
    numbers = {t.columns[field][-1]: n for n, t in instances.items() if field in t.columns}
    return InUse(devices.stamps, np.array([numbers.get(device, -1) for device in devices.numbers]))


class Px4Log(LoadedRecording):
    format = "PX4 ULog"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        super().__init__(path)
        topics, corrupt = parsed(path.read_bytes(), _parse)
        if corrupt:
            self.warn("parts of the log are corrupt and were skipped")
        for name, instances in topics.items():
            tables = {name: instances[0]} if 0 in instances else {}
            if in_use := _in_use(name, instances, topics):
                tables[name] = followed(instances, in_use)
            for number, table in instances.items():
                if number or table is not tables[name]:
                    taken = f"{name}_{number}" in topics  # Some topics' own names end in a number.
                    tables[f"{name}_instance_{number}" if taken else f"{name}_{number}"] = table
                if number and table is tables.get(name):
                    self.stand_ins[name] = list(tables)[-1]
            self.tables |= tables
            # Its name in ROS 2, so that one model serves the log and the live topic.
            self.types |= dict.fromkeys(tables, f"px4_msgs/msg/{name.title().replace('_', '')}")
        if not self.tables:
            raise RecordingError("this ULog holds no data: download it again")
