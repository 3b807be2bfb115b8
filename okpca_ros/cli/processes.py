"""Nodes as child processes, on a DDS domain that reaches no robot."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from okpca_ros.errors import OkpcaError

_DOMAINS = range(30, 101)  # Linux's ephemeral ports begin above these.
_STOP_SECONDS = 10
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
INTERRUPTED = 130  # the exit status
# Any of these could lead traffic off this computer.
_OUTWARD = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_SUPER_CLIENT",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def _unused(domain: int) -> bool:
    """Whether the port of a domain's first participant is free."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        try:
            trial.bind(("127.0.0.1", 7410 + 250 * domain))
        except OSError:
            return False
    return str(domain) != os.environ.get("ROS_DOMAIN_ID")


def _reserve(domain: int, holder: socket.socket) -> bool:
    """Take a name that Linux gives to one socket at a time, and frees however its process ends."""
    try:
        holder.bind(f"\0okpca_ros-domain-{domain}")
    except OSError:
        return False
    return True


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """The environment for a domain that no other demo or test is given meanwhile."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as holder:
        for domain in filter(_unused, random.sample(_DOMAINS, len(_DOMAINS))):
            if _reserve(domain, holder):
                yield _environment(domain)
                return
    raise OkpcaError("every DDS domain is in use on this computer: stop some ROS programs")


def private_environment() -> dict[str, str]:
    """The same without the reservation."""
    with private_domain() as environment:
        return environment


def _environment(domain: int) -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name not in _OUTWARD}
    environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(domain)}
    if os.environ.get("ROS_DISTRO") == "humble":  # It knows only this switch.
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def node_command(
    name: str, parameters: Mapping[str, object] | None = None, more: Sequence[str | Path] = ()
) -> list[str]:
    """`more` are further ROS arguments. A parameter file among them yields to `parameters`."""
    command = [sys.executable, "-m", "okpca_ros.nodes", name, "--ros-args", *map(str, more)]
    for key, value in (parameters or {}).items():
        text = json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)
        command += ["-p", f"{key}:={text}"]
    return command


@contextmanager
def catching_signals(action: Callable[[], None] | None = None) -> Iterator[list[int]]:
    """Meanwhile, a request to end only joins this list, so that work can end in good order."""
    caught: list[int] = []

    def catch(number: int, _: object) -> None:
        caught.append(number)
        if action:
            action()

    # One that is ignored stays so, as under nohup.
    wanted = [n for n in _SIGNALS if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, catch) for number in wanted}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def stop(processes: Sequence["subprocess.Popen[Any]"]) -> None:
    for process in processes:
        process.send_signal(signal.SIGINT)
    for process in processes:
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
