"""What tools make of an autopilot's log. We read the log itself, and say so."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

ULOG_EXPORT = (
    "this folder holds a CSV file for each topic, as ulog2csv writes them: give the ULog (.ulg) "
    "itself, or one of the files"
)
TEXT_LOG = "this is ArduPilot's text log: give the DataFlash log (.bin) that it was made from"

# Some of these are in nearly every ULog. They show where the log's name ends in a file's.
_USUAL_TOPIC = re.compile(
    r"(.+?)_((?:sensor|vehicle|actuator|battery|estimator)_\w+)_\d+\.csv", re.ASCII
)


def is_text_log(start: str) -> bool:
    return bool(re.search(r"(?m)^FMT, ?\d+, ?\d+, ?\w+,", start))


def _starts_with_timestamp(file: Path) -> bool:
    with suppress(OSError), file.open("rb") as content:
        return content.read(9) == b"timestamp"
    return False


def exported_ulogs(files: Iterable[Path]) -> dict[Path, Path]:
    """Each file that ulog2csv wrote, with the ULog that it would be from."""
    files = list(files)
    topics: dict[Path, set[str]] = defaultdict(set)
    for file in files:
        if (match := _USUAL_TOPIC.fullmatch(file.name)) and _starts_with_timestamp(file):
            topics[file.with_name(f"{match[1]}.ulg")].add(re.sub(r"\d", "", match[2]))
    return {
        file: log
        for log in topics
        if len(topics[log]) > 1
        for file in files
        if file.parent == log.parent
        and re.fullmatch(rf"{re.escape(log.stem)}_[a-z]\w+_\d+\.csv", file.name)
    }
