"""Listen to a live vehicle until it has flown some healthy minutes, then write a model."""

import argparse
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from okpca_ros.cli import linking, train
from okpca_ros.cli.processes import INTERRUPTED, catching_signals, node_command
from okpca_ros.cli.progress import warn
from okpca_ros.errors import OkpcaError
from okpca_ros.files import MODEL_MARK, check_replaceable
from okpca_ros.link.address import parse_address

if TYPE_CHECKING:
    from okpca_ros.link.radio import Radio
    from okpca_ros.link.recorder import FlightRecorder

_USUAL_MINUTES = 5.0  # as the learner node's
_PROGRESS_PAUSE = 5.0  # s


def _minutes(text: str) -> float:
    try:
        if 0.1 <= (minutes := float(text.replace(",", "."))) <= 120:
            return minutes
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes from 0.1 to 120")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="MODEL")
    parser.add_argument(
        "--minutes", type=_minutes, metavar="N", help="of airborne data to learn (default: 5)"
    )
    parser.add_argument("--namespace", help="the vehicle's, where there are several; / for none")
    parser.add_argument(
        "--bag",
        type=Path,
        metavar="FOLDER",
        help="for the flight (default: beside the model)",
    )
    parser.add_argument(
        "--mavlink", metavar="CONNECTION", help=f"listen there, not to ROS: {linking.EXAMPLES}"
    )
    parser.add_argument(
        "--tlog", type=Path, metavar="FILE", help="for that flight (default: beside the model)"
    )
    linking.add_link_options(parser)


def _learn_from_topics(arguments: argparse.Namespace) -> int:
    given = {"model": arguments.output, "minutes": arguments.minutes, "bag": arguments.bag}
    given["vehicle"] = arguments.namespace
    command = node_command("learner", {name: value for name, value in given.items() if value})
    plain = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}"}
    try:
        learner = subprocess.Popen(command, env=plain | dict(os.environ))
    except OSError as error:
        raise OkpcaError(f"cannot start the learner ({error}): install okpca_ros again") from None
    # It closes its bag before it ends.
    with catching_signals(lambda: learner.send_signal(signal.SIGINT)) as signals:
        status = learner.wait()
    return INTERRUPTED if signals else 2 if status else 0


def _record(recorder: "FlightRecorder", radio: "Radio", minutes: float) -> bool:
    """Whether it has flown enough."""
    said, due = "", 0.0
    with catching_signals() as signals, closing(recorder):
        while not signals and recorder.flown < 60 * minutes:
            recorder.poll(now := time.monotonic())
            text = f"learning: {recorder.flown / 60:.1f} of {minutes:g} airborne minutes"
            if why := recorder.hindrance(now):
                text += f" ({why})"
            if text != said and now >= due:
                said, due = text, now + _PROGRESS_PAUSE
                print(text, file=sys.stderr)
            if not radio.behind:
                time.sleep(linking.PAUSE)
    return not signals


def _train(flight: Path, model: Path) -> int:
    parser = argparse.ArgumentParser()
    train.configure(parser)
    return train.run(parser.parse_args([f"--output={model}", "--", str(flight)]))


def _learn_from_link(arguments: argparse.Namespace) -> int:
    address, model = parse_address(arguments.mavlink), arguments.output
    check_replaceable(model, MODEL_MARK, "model")  # before the flight, not after it

    from okpca_ros.link.recorder import FlightRecorder

    path = arguments.tlog or model.with_name(f"{model.stem}_flight.tlog")
    if path.resolve() == model.resolve():
        raise OkpcaError(f"the model and the flight cannot both be {model}: choose another name")
    recorder, status = None, INTERRUPTED
    try:
        with linking.open_radio(address, arguments, speaks=False) as radio:
            recorder = FlightRecorder(path, radio, warn, arguments.request_streams)
            print(f"keeping the flight in {recorder.path}", file=sys.stderr)
            enough = _record(recorder, radio, arguments.minutes or _USUAL_MINUTES)
        if enough:
            status = _train(recorder.path, model)
    finally:
        if status and recorder and recorder.size:
            command = shlex.join(["okpca", "train", str(recorder.path), "-o", str(model)])
            print(f"no model yet, but the flight is kept: {command}", file=sys.stderr)
    return status


def run(arguments: argparse.Namespace) -> int:
    on_link = getattr(arguments, "mavlink", None) is not None
    for name in ("namespace", "bag") if on_link else ("tlog", "system", "request_streams"):
        if getattr(arguments, name, None):
            flag, needs = name.replace("_", "-"), "ROS topics" if on_link else "--mavlink"
            raise OkpcaError(f"--{flag} is only for {needs}: leave it out")
    return _learn_from_link(arguments) if on_link else _learn_from_topics(arguments)
