"""A flight is a recording on disk, or columns in memory."""

import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, closing
from itertools import groupby
from pathlib import Path
from typing import Any

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.formats import find_recordings, open_recording
from okpca_ros.recordings.logs.columns import ColumnLog, Columns, arrays_of, is_table

Flight = Path | Columns


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def find_flights(given: Any, rate: float = 0.0) -> list[Flight]:
    """From one path or table, or many. `rate` is what a model expects of a table."""
    alone = _is_path(given) or is_table(given) or not isinstance(given, Iterable)
    flights: list[Flight] = []
    for on_disk, items in groupby([given] if alone else given, _is_path):
        if on_disk:
            flights += find_recordings(map(os.path.expanduser, items))
            continue
        for table in items:
            name = "columns" if alone else f"columns {len(flights) + 1}"
            flights.append(Columns(name, arrays_of(table), rate))
    if not flights:
        raise RecordingError("no flight was given: name recordings, or give their columns")
    return flights


def open_flight(
    flight: Flight, msg_paths: Sequence[str] = (), model_format: int | None = None
) -> AbstractContextManager[Recording]:
    if isinstance(flight, Columns):
        return closing(ColumnLog(flight))
    return open_recording(flight, msg_paths, model_format)
