"""Progress on standard error: one changing line on a terminal, a line now and then elsewhere."""

import sys
import time

_TERMINAL_PAUSE, _LOG_PAUSE = 0.3, 5.0  # s
_ERASE = "\r\x1b[K"


class Progress:
    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._last = time.monotonic()

    def show(self, text: str) -> None:
        now = time.monotonic()
        if now - self._last >= (_TERMINAL_PAUSE if self._terminal else _LOG_PAUSE):
            self._last = now
            print(_ERASE + text if self._terminal else text + "\n", end="", file=sys.stderr)
            sys.stderr.flush()

    def announce(self, text: str) -> None:
        """Show this at once, before a step that cannot report by itself."""
        self._last = -_LOG_PAUSE
        self.show(text)

    def clear(self) -> None:
        if self._terminal:
            print(_ERASE, end="", file=sys.stderr, flush=True)


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def rate(value: float) -> str:
    """Two significant digits, without an exponent."""
    return f"{float(f'{value:.2g}'):f}".rstrip("0").rstrip(".")


def counts(by_cause: dict[str, int]) -> str:
    return ", ".join(f"{count} {cause.replace('_', ' ')}" for cause, count in by_cause.items())
