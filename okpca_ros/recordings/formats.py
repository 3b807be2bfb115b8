"""Tell a recording's format from its content, and find the recordings in a folder."""

import logging
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from okpca_ros.errors import RecordingError, one_line
from okpca_ros.files import GZIP_MAGIC, text_encoding
from okpca_ros.recordings.base import Recording
from okpca_ros.recordings.logs import exports
from okpca_ros.recordings.spans import Span, split_span, with_span

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_HEAD_BYTES = 4096
# Readers are named here and imported when needed, which keeps every command quick to start.
_ROS2_BAG, _CSV = "bags.ros2_bag.Ros2Bag", "logs.csv_log.CsvLog"
_READERS = {
    MCAP_MAGIC: _ROS2_BAG,
    SQLITE_MAGIC: _ROS2_BAG,
    ZSTD_MAGIC: _ROS2_BAG,
    b"#ROSBAG V": "bags.ros1_bag.Ros1Bag",
    b"ULog\x01\x12\x35": "logs.ulog.Px4Log",
    b"\xa3\x95": "logs.ardupilot_dataflash.DataFlashLog",
    b"PAR1": "logs.parquet.ParquetLog",
    b"\xbc": "logs.crazyflie.CrazyflieLog",
}
# A time in microseconds, from before the year 2100, and then the first byte of a MAVLink packet.
_TELEMETRY_START = re.compile(rb"\0[\0-\x0e].{6}[\xfd\xfe]", re.DOTALL)
_STORAGE_SUFFIXES = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_SUFFIXES = (*_STORAGE_SUFFIXES, ".bag", ".ulg", ".tlog", ".csv", ".tsv", ".csv.gz", ".parquet")
_PACKAGES = {"backports": "backports.zstd", "pyarrow": "'okpca_ros[parquet]'"}  # by module
_COMPANIONS = re.compile(r"(?i)\..*|(licen[cs]e|readme).*|.*\.(md|ya?ml|npz|html|png|json)")


def head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _natural(path: Path) -> list[str | int]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def storage_files(folder: Path) -> list[Path]:
    """A bag's files in order, with one of each where both a packed and a plain one are left."""
    files = [f for f in folder.iterdir() if f.name.endswith(_STORAGE_SUFFIXES) and f.is_file()]
    kept = (f for f in files if f.with_suffix("") not in files and not f.name.startswith("."))
    return sorted(kept, key=_natural)


def _is_bag(folder: Path) -> bool:
    """Without metadata.yaml, files NAME_0, NAME_1... are splits and others are separate bags."""
    files = storage_files(folder)
    if (folder / "metadata.yaml").is_file():
        return bool(files) or not any(map(_holds_recordings, folder.iterdir()))
    stems = [re.fullmatch(r"(.*)_(\d+)\..*", file.name) for file in files]
    names = {stem and stem[1] for stem in stems}
    others = [entry for entry in folder.iterdir() if entry not in files]
    splits = len(files) == 1 or (len(names) == 1 and any(s and s[2] == "0" for s in stems))
    return splits and not any(map(_holds_recordings, others))


def _text(start: bytes) -> str:
    """The start of a file as text, or '' if it is none."""
    if start.startswith(GZIP_MAGIC):
        try:
            start = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(start, _HEAD_BYTES)
        except zlib.error:
            return ""
    text = start.decode(text_encoding(start), errors="replace")
    return "" if len(re.findall(r"[\0-\x08\x0e-\x1f]", text)) > len(text) / 50 else text


def _reader_name(path: Path) -> str:
    start = head(path)
    named = (reader for magic, reader in _READERS.items() if start.startswith(magic))
    if _TELEMETRY_START.match(start):
        return "logs.ardupilot_telemetry.TelemetryLog"
    return next(named, _CSV if _text(start) else "")


def _holds_recordings(path: Path) -> bool:
    if path.is_dir() or _COMPANIONS.fullmatch(path.name) or not path.is_file():
        return path.is_dir() and not path.name.startswith(".")
    try:
        text, reader = _text(head(path)), _reader_name(path)
    except OSError:
        return True  # Opening it will say why.
    if "fault_start" in text:  # the labels of `okpca evaluate`
        return False
    if exports.is_text_log(text):  # Beside its original it is passed over; alone it is explained.
        return not any(path.with_suffix(suffix).exists() for suffix in (".bin", ".BIN"))
    table = len(re.findall(r"(?m)^[^a-zA-Z\n]*\d[,;\t] ?[-\d\"]", text)) > 5
    return path.name.lower().endswith(_SUFFIXES) or (table if reader == _CSV else bool(reader))


def _walk(path: Path, visited: set[Path], skipped: list[str]) -> Iterator[Path]:
    if not path.is_dir() or _is_bag(path):
        yield path
    elif path.resolve() not in visited:
        visited.add(path.resolve())
        for entry in sorted(path.iterdir(), key=_natural):
            if _holds_recordings(entry):
                yield from _walk(entry, visited, skipped)
            elif not _COMPANIONS.fullmatch(entry.name):
                skipped.append(str(entry))


def find_recordings(paths: Iterable[str | Path]) -> list[Path]:
    """Replace each folder that is not a bag by the recordings below it, if it has any."""
    found: dict[Path, Path] = {}
    skipped: list[str] = []
    for path, span in map(split_span, map(Path, paths)):
        given = path.parent if path.name == "metadata.yaml" else path
        for recording in list(_walk(given, set(), skipped)) or [given]:
            found.setdefault(with_span(recording.resolve(), span), with_span(recording, span))
    if skipped:
        listed = ", ".join(skipped[:5]) + (" and more" if len(skipped) > 5 else "")
        logging.getLogger(__name__).warning("passed over what is not a recording: %s", listed)
    # The topics of one ULog are not flights. They stand for that log, or for their folder.
    logs = exports.exported_ulogs(found.values())
    origins = {file: log if log.is_file() else file.parent for file, log in logs.items()}
    return list(dict.fromkeys(origins.get(path, path) for path in found.values()))


def _open(path: Path, msg_paths: Sequence[str]) -> Recording:
    if path.is_dir() and not _is_bag(path):
        if exports.exported_ulogs(path.iterdir()):
            raise RecordingError(exports.ULOG_EXPORT)
        raise RecordingError("this folder holds no recordings: give bags, ULogs, logs or CSV files")
    name = _ROS2_BAG if path.is_dir() else _reader_name(path)
    if not name and head(path).startswith(GZIP_MAGIC):
        raise RecordingError("of gzip files, only CSV is read as it is: unpack it with gunzip")
    if not name:
        what = "its format is unknown" if head(path) else "the file is empty"
        raise RecordingError(
            f"{what}: give a ROS bag, a ULog, an ArduPilot or Crazyflie log, CSV or Parquet"
        )
    if name == _CSV and exports.is_text_log(_text(head(path))):
        raise RecordingError(exports.TEXT_LOG)
    module, reader = name.rsplit(".", 1)
    try:
        reader_class = getattr(import_module(f"okpca_ros.recordings.{module}"), reader)
    except ImportError as error:
        missing = (error.name or one_line(error)).partition(".")[0]
        raise RecordingError(
            f"a package is missing to read this: pip install {_PACKAGES.get(missing, missing)}"
        ) from None
    recording: Recording = reader_class(path, msg_paths)
    return recording


@contextmanager
def open_recording(
    path: str | Path, msg_paths: Sequence[str] = (), model_format: int | None = None
) -> Iterator[Recording]:
    """With the format of a model, a log is read as it was when that model was trained."""
    try:
        file, span = split_span(Path(path))
        recording = _open(file, msg_paths)
        if model_format in (1, 2):
            from okpca_ros.retired.released_reading import as_released

            recording = as_released(recording)
        try:
            yield Span(recording, span) if span else recording
        finally:
            recording.close()
    except BrokenPipeError:  # of the caller's output, and no fault of the recording
        raise
    except OSError as error:
        raise RecordingError(f"it cannot be read ({one_line(error)}): check the path") from None
