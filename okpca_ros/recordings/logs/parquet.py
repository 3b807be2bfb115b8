"""Parquet files: a flat log, read by the rules for columns in memory."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow
import pyarrow.parquet

from okpca_ros.core.arrays import Array
from okpca_ros.errors import RecordingError, one_line
from okpca_ros.recordings.base import MAX_LOADED_BYTES
from okpca_ros.recordings.logs.columns import ColumnLog, Columns
from okpca_ros.recordings.logs.csv_time import column_name, is_row_number, time_rank


def _read(path: Path) -> dict[str, Array]:
    with pyarrow.parquet.ParquetFile(path) as file:
        if 8 * file.metadata.num_rows * file.metadata.num_columns > MAX_LOADED_BYTES:
            raise RecordingError(
                f"a Parquet file is read whole, and this one unpacks to over "
                f"{MAX_LOADED_BYTES >> 30} GiB: split it into flights"
            )
        table = file.read(use_threads=False)
    while any(map(pyarrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    return {
        column_name(name): column.to_numpy()
        for name, column in zip(table.column_names, table.columns, strict=True)
        if not pyarrow.types.is_nested(column.type)
    }


class ParquetLog(ColumnLog):
    format = "Parquet file"

    def __init__(self, path: Path, msg_paths: Sequence[str] = ()) -> None:
        try:
            arrays = _read(path)
        except (pyarrow.ArrowException, OSError, ValueError) as error:
            raise RecordingError(
                f"this Parquet file is cut short or damaged ({one_line(error)}): copy it again"
            ) from None
        if all(time_rank(name) is None for name in arrays):  # pandas may have it as the index
            for name in filter(is_row_number, list(arrays)):
                if arrays[name].dtype.kind in "mM":
                    arrays["time"] = arrays.pop(name)
        super().__init__(Columns(str(path), arrays))
