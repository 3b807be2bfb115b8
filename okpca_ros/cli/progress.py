"""Progress on standard error: a bar on a terminal, a line now and then elsewhere."""

import shutil
import sys
import time
from collections.abc import Callable
from typing import Any

from okpca_ros.workflows.running.observer import Observer

_TERMINAL_PAUSE, _LOG_PAUSE = 0.2, 5.0  # s
_COUNT = "{n_fmt}/{total_fmt} [{elapsed}<{remaining}{postfix}]"


class Progress(Observer):
    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._pause = _TERMINAL_PAUSE if self._terminal else _LOG_PAUSE
        self._task, self._began = "", time.monotonic()
        self._due = self._began + self._pause  # Quick work shows nothing.
        self._draw: Callable[[str], None] | None = None  # while a bar stands

    def advance(self, task: str, done: int, total: int, detail: str = "") -> None:
        now = time.monotonic()
        fresh = task != self._task
        if fresh:
            self._task, self._began = task, now
        # A new task may not report again for long, and the old one's bar would mislead.
        if now < self._due and not (fresh and self._draw):
            return
        from tqdm import tqdm

        self._due = now + self._pause
        # Some terminals tell no size.
        width = (shutil.get_terminal_size().columns or 80) - 1 if self._terminal else None
        form = ("{l_bar}{bar}| " if self._terminal else "{desc}: ") + _COUNT if total else "{desc}"
        look: dict[str, Any] = {
            "ncols": width,
            "prefix": task,
            "bar_format": form,
            "postfix": detail,
        }
        plain = "utf" not in str(sys.stderr.encoding).lower()
        line = tqdm.format_meter(done, total, now - self._began, ascii=plain, **look)
        if self._terminal:
            self._draw = self._draw or tqdm.status_printer(sys.stderr)
            self._draw(line)
        else:
            self._log(line)

    def _log(self, line: str) -> None:
        print(line, file=sys.stderr)

    def show(self, text: str) -> None:
        """For work whose length is not known."""
        self._task = text
        self.advance(text, 0, 0)

    def announce(self, text: str) -> None:
        """Show this at once, before a step that cannot report by itself."""
        self._due = 0.0
        self.show(text)

    def warn(self, text: str) -> None:
        self.clear()
        warn(text)

    def clear(self) -> None:
        if self._draw:
            self._draw("")
            print(end="\r", file=sys.stderr, flush=True)
            self._draw = None


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
