"""Errors that a user can mend. Each message is one line: the cause, then the remedy."""

import difflib
from collections.abc import Iterable


class OkpcaError(ValueError):
    """Bad input of any kind."""


class ModelError(OkpcaError):
    """A model file that cannot be used."""


class RecordingError(OkpcaError):
    """A recording that cannot be read or written."""


def nearest(name: str, choices: Iterable[str], count: int = 5) -> str:
    """List the choices that look most like a mistyped name."""
    return ", ".join(difflib.get_close_matches(name, list(choices), count, cutoff=0)) or "none"


def one_line(error: BaseException) -> str:
    """Flatten a library's error so that it fits into one of ours."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return " ".join(text.split())[:200] or type(error).__name__
