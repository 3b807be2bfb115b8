"""Compile in another process, which takes the compiler's memory with it when it ends."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from okpca_ros.errors import one_line

_IDLE = 1.0  # s without work, after which the process ends
_NICENESS = 10
Job = Callable[[], Any]


class Worker:
    """Each job is pickled. Its `done` is called on another thread, with the result or the error."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Job, Callable[[Any], None]]] = SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job, done: Callable[[Any], None]) -> None:
        self._jobs.put((job, done))

    def _work(self) -> None:
        process = None
        while True:
            try:
                job, done = self._jobs.get(timeout=_IDLE if process else None)
            except Empty:
                _end(process)
                process = None
                continue
            try:
                process = process or _start()
                assert process.stdin and process.stdout
                process.stdin.write(pickle.dumps(job))
                process.stdin.flush()
                result = pickle.load(process.stdout)
            except Exception as error:  # It may have been killed for want of memory.
                result = ChildProcessError(f"the compiling process failed: {one_line(error)}")
                _end(process)
                process = None
            done(result)


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path}; {_SERVE}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _end(process: "subprocess.Popen[bytes] | None") -> None:
    if process:
        process.kill()
        with suppress(OSError):
            process.communicate()


def serve() -> None:
    """Ends with its parent, whose pipes then close."""
    os.nice(_NICENESS)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]  # numba would import it
    while True:
        job = pickle.load(sys.stdin.buffer)
        try:
            result = job()
        except Exception as error:
            result = ChildProcessError(one_line(error))
        answers.write(pickle.dumps(result))
        answers.flush()


_SERVE = f"from {__name__} import serve; serve()"
