"""Warnings that wait for the end of a command, so that each is given once for all its flights."""

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from okpca_ros.cli.progress import Progress, warn
from okpca_ros.phrases import listed

NOTABLE_LOSS = 0.05  # of the data. Every real log loses a few samples, and nobody need act on that.
_DROPPED = "dropped "
_MEASURE = re.compile(r"[+-]?\d[\d.]*(?= (bytes|%|s|min|Hz)(?!\w))")  # differs between flights


@dataclass
class _Warning:
    first: str  # as it was given
    note: str  # without the recording's name
    recordings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        if len(self.recordings) < 2:
            return self.first
        return f"{listed(self.recordings)}: {self.note}"


def _split(text: str) -> tuple[str, str]:
    """The recording that a warning starts with, or '', and the rest."""
    from okpca_ros.recordings.spans import exists

    for match in re.finditer(r": | is (?=unscored: )", text):
        try:
            if exists(Path(text[: match.start()])):
                return text[: match.start()], text[match.end() :]
        except (OSError, ValueError):  # Such as text that is too long for a name.
            break
    return "", text


class Notices(Progress):
    """Shows progress, and prints the warnings when its `with` block ends."""

    def __init__(self, brief: bool = False) -> None:
        """If `brief`, all progress in a log goes on one line."""
        super().__init__()
        self.room: int | None = None  # lines for the warnings
        self.progress_lines = 0
        self._brief, self._line_is_open = brief, False
        self._warnings: dict[str, _Warning] = {}
        self._drops = _Warning("", "")
        self._dropped = 0

    def _log(self, line: str) -> None:
        if not self._brief:
            super()._log(line)
            return
        print(f"; {line}" if self._line_is_open else line, end="", file=sys.stderr, flush=True)
        self._line_is_open, self.progress_lines = True, 1

    def end_progress(self) -> None:
        self.clear()
        if self._line_is_open:
            print(file=sys.stderr)
            self._line_is_open = False

    def warn(self, text: str) -> None:
        recording, note = _split(text)
        if recording and note.startswith(_DROPPED):
            self._dropped += sum(map(int, re.findall(r"\d+", note)))
            self._drops.first = self._drops.first or text
            warning = self._drops
        else:
            warning = self._warnings.setdefault(_MEASURE.sub("", note), _Warning(text, note))
        if recording and recording not in warning.recordings:
            warning.recordings.append(recording)

    def weigh_drops(self, samples: float) -> None:
        """Warn of the dropped samples, if they are many beside these."""
        if self._dropped > NOTABLE_LOSS * samples:
            self._drops.note = f"dropped {self._dropped} bad samples in all"
            self._warnings[_DROPPED] = self._drops

    def __enter__(self) -> "Notices":
        return self

    def __exit__(self, *_: object) -> None:
        self.end_progress()
        lines = list(map(str, self._warnings.values()))
        if self.room is not None and len(lines) > self.room:
            kept = max(self.room, 1)
            lines, hidden = lines[:kept], len(lines) - kept
            lines[-1] += f" (and {hidden} more: --verbose shows all warnings)"
        for line in lines:
            warn(line)
