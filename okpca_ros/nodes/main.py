"""The executables: threads, signals, and the loop that ticks a node."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from okpca_ros.errors import OkpcaError, one_line

NODES = ("simulator", "recorder", "detector", "learner", "probe")
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _ToRosLog(logging.Handler):
    def __init__(self, name: str) -> None:
        from rclpy.logging import get_logger

        super().__init__(logging.WARNING)
        self._logger = get_logger(name)

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(record.getMessage())


def _on_signals(action: Callable[[], None]) -> None:
    def handle(*_: object) -> None:
        for number in _SIGNALS:  # `ros2 launch` repeats the terminal's Ctrl-C.
            signal.signal(number, signal.SIG_IGN)
        action()

    for number in _SIGNALS:
        signal.signal(number, handle)


def _spin(node: Any) -> None:
    """Tick by the steady clock, which goes on when simulated time stands still."""
    from rclpy.executors import SingleThreadedExecutor

    stop = threading.Event()
    _on_signals(stop.set)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    due = served = time.monotonic()
    while not stop.is_set() and node.exit_status is None:
        node.tick()
        due = max(due + node.period, time.monotonic() + node.period / 10)
        if due - served < node.service_delay and not node.on_simulated_time:
            time.sleep(max(due - time.monotonic(), 0.0))
            continue
        while (left := due - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
        served = due
    node.close()


def _start_ros() -> Any:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ImportError as error:
        raise OkpcaError(
            f"ROS 2 is missing ({one_line(error)}): source it, or install okpca_ros with the "
            "extra `ros` in a virtual environment"
        ) from None
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # rclpy keeps the classes of these errors private.
        cause = " ".join(str(error).split()).partition(", at ")[0].partition("rcl: ")[2]
        raise OkpcaError(
            f"ROS refuses the arguments ({cause or one_line(error)}): fix them; it wants UTF-8, "
            "no tabs, no empty values, and a decimal point in every number of a list"
        ) from None
    return rclpy


def run(name: str) -> int:
    _on_signals(lambda: os._exit(0))  # Until the node runs, there is nothing to close.
    # Before NumPy loads: BLAS's threads would spin on cores that the vehicle needs.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_VARIABLES})
    if {"-h", "--help"} & set(sys.argv):
        from okpca_ros.nodes.settings import usage

        print(usage(name))
        return 0
    try:
        rclpy = _start_ros()
        try:
            logging.getLogger("okpca_ros").addHandler(_ToRosLog(name))
            module = import_module(f"okpca_ros.nodes.{name}")
            # No node needs this, and numba would import it.
            sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
            node = getattr(module, name.capitalize())()
            _spin(node)
            node.destroy_node()
        finally:
            rclpy.try_shutdown()
    except OkpcaError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return int(node.exit_status or 0)


def simulator() -> int:
    return run("simulator")


def recorder() -> int:
    return run("recorder")


def detector() -> int:
    return run("detector")


def learner() -> int:
    return run("learner")
