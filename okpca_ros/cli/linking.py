"""What the commands that listen to a MAVLink link share."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from okpca_ros.link.address import Address

if TYPE_CHECKING:
    from okpca_ros.link.radio import Radio

EXAMPLES = "such as udpin:127.0.0.1:14550, tcp:127.0.0.1:5760 or /dev/ttyUSB0,57600"
PAUSE = 0.05  # s between two looks at a link that has nothing waiting
_OPENING = 10.0  # s in which we expect to hear that a connection cannot be opened


def _system(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 256:
        raise argparse.ArgumentTypeError(f"{text!r} is not a MAVLink system id from 1 to 255")
    return int(text)


def add_link_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--system", type=_system, metavar="ID", help="the vehicle's MAVLink id, among several"
    )
    parser.add_argument(
        "--request-streams",
        action="store_true",
        help="ask the autopilot for the messages that are too slow or absent, until it reboots",
    )


@contextmanager
def open_radio(address: Address, arguments: argparse.Namespace, speaks: bool) -> Iterator["Radio"]:
    from okpca_ros.link.connection import Connection
    from okpca_ros.link.radio import Radio
    from okpca_ros.workflows.running.threads import one_blas_thread

    with closing(Connection(address, _OPENING)) as connection, one_blas_thread():
        yield Radio(connection, speaks, arguments.request_streams, arguments.system)
