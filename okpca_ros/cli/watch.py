"""Judge a live MAVLink stream by a model, with no ROS, until Ctrl-C."""

import argparse
import json
import sys
import time
from typing import TYPE_CHECKING

from okpca_ros.cli import linking
from okpca_ros.cli.processes import INTERRUPTED, catching_signals
from okpca_ros.cli.progress import warn
from okpca_ros.link.address import parse_address

if TYPE_CHECKING:
    from okpca_ros.workflows.results.status import Status

_NOTE_PAUSE = 5.0  # s between two notes of what has changed within a level


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("connection", metavar="CONNECTION", help=linking.EXAMPLES)
    parser.add_argument(
        "--announce", action="store_true", help="tell the pilot's ground station of each alarm"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    linking.add_link_options(parser)


class _Printer:
    """A line for each change of level, or of the part at fault. Other news goes to stderr."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._state: tuple[str, str] | None = None
        self._gist = ""
        self._said_at = 0.0

    def show(self, status: "Status", now: float) -> None:
        from okpca_ros.detection.alarms import LEVEL_NAMES

        level = LEVEL_NAMES[status.level]
        state = (level, status.diagnosis.part if level == "ERROR" else "")
        gist = f"{status.reason.partition(':')[0]} {status.unwatched}"
        if state != self._state:
            line = json.dumps(status.summary()) if self._as_json else self._line(level, status)
            print(line, flush=True)
        elif gist != self._gist and now - self._said_at > _NOTE_PAUSE:
            print(self._line(level, status), file=sys.stderr)
        else:
            return
        self._state, self._gist, self._said_at = state, gist, now

    @staticmethod
    def _line(level: str, status: "Status") -> str:
        return f"{time.strftime('%H:%M:%S')}  {level:<5}  {status.text}"


def run(arguments: argparse.Namespace) -> int:
    address = parse_address(arguments.connection)

    from okpca_ros.core.jit import compile_in_background
    from okpca_ros.detection.model_file import load_model
    from okpca_ros.link.announcer import Announcer
    from okpca_ros.link.watcher import Watcher, model_for_link

    model, printer = load_model(arguments.model), _Printer(arguments.json)
    model_for_link(model)  # A model that does not suit is refused before anything is opened.
    with (
        catching_signals() as signals,
        linking.open_radio(address, arguments, arguments.announce) as radio,
    ):
        compile_in_background()
        watcher = Watcher(model, radio, warn, arguments.request_streams)
        announcer = Announcer(radio.sender.say) if arguments.announce else None
        while not signals:
            now = time.monotonic()
            for status in watcher.poll(now):
                if announcer:
                    announcer.hear(status, watcher.flying, now)
                printer.show(status, now)
            if not radio.behind:
                time.sleep(linking.PAUSE)
        for status in watcher.finish():
            printer.show(status, time.monotonic())
        if announcer:
            announcer.stop(watcher.flying)
    return INTERRUPTED
