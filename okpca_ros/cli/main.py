"""The entry point. Commands import what they need when they run, so that --help is quick."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from okpca_ros import __version__
from okpca_ros.cli import demo, evaluate, inspect, learn, score, simulate, train, watch
from okpca_ros.errors import OkpcaError

_COMMANDS = (demo, simulate, inspect, learn, train, score, watch, evaluate)
_FAILED, _INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_FAILED, f"error: {message}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="okpca", description="Learn healthy flight from recordings; find faults.")
    parser.add_argument("--version", action="version", version=f"okpca_ros {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Names may hold what the locale cannot print.
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="warning: %(message)s")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except OkpcaError as error:
        print(f"error: {error}", file=sys.stderr)
    except MemoryError:
        print("error: out of memory: use fewer recordings, channels or --jobs", file=sys.stderr)
    except BrokenPipeError:  # The reader has seen enough, as with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _INTERRUPTED
    return _FAILED
