"""How a workflow tells of its progress and its warnings without printing."""

import logging

_log = logging.getLogger("okpca_ros.workflows")
# Without a handler, logging would print warnings by itself.
for _package in ("workflows", "recordings", "signals"):
    logging.getLogger(f"okpca_ros.{_package}").addHandler(logging.NullHandler())


class Observer:
    """Shows no progress, and hands warnings to `logging`. The command line has its own."""

    def advance(self, task: str, done: int, total: int, detail: str = "") -> None:
        """`done` of the task's `total` steps are finished."""

    def clear(self) -> None:
        """The caller is about to get a result, and may print it."""

    def warn(self, text: str) -> None:
        _log.warning("%s", text)


QUIET = Observer()
