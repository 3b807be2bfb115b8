"""Options that several commands share."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from okpca_ros.settings import Settings

if TYPE_CHECKING:
    from okpca_ros.workflows.extraction import ReadOptions
    from okpca_ros.workflows.running.fleet import Workers

_SINGULARS = {"roles": ["--role"]}


def add_settings(parser: argparse.ArgumentParser, kind: type[Settings]) -> None:
    """A flag for each field. The settings class checks the values."""
    for field in dataclasses.fields(kind):
        text, default = field.metadata["help"].replace("%", "%%"), field.default
        options: dict[str, Any] = {"choices": field.metadata["choices"] or None}
        if default == ():
            options |= {"action": "append", "metavar": "SPEC"}
            text += "; may be repeated"
        elif isinstance(default, tuple):
            options |= {"nargs": len(default), "metavar": "X"}
        elif not options["choices"]:
            options |= {"metavar": "TEXT" if isinstance(default, str) else "N"}
        text += f" (default: {default})" if default else ""
        flags = [*_SINGULARS.get(field.name, ()), f"--{field.name.replace('_', '-')}"]
        parser.add_argument(*flags, dest=field.name, help=text, **options)


def given_settings(arguments: argparse.Namespace, kind: type[Settings]) -> dict[str, Any]:
    values = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _folder(text: str) -> str:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return str(Path(text).resolve())


def _renaming(text: str) -> tuple[str, str]:
    old, _, new = text.partition(":=" if ":=" in text else "=")
    if not old or not new:
        raise argparse.ArgumentTypeError(f"write {text!r} as MODEL_NAME:=RECORDED_NAME")
    return old, new


def _jobs(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of processes from 1 to 1024")
    return int(text)


def add_msg_path(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--msg-path",
        action="append",
        default=[],
        type=_folder,
        metavar="FOLDER",
        help="where to find the .msg files of types that a bag does not define",
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    add_msg_path(parser)
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        type=_renaming,
        metavar="OLD:=NEW",
        help="read the model's topic or column OLD from NEW; may be repeated",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_jobs, default=1, metavar="N", help="processes to read with")
    where.add_argument("--scheduler", metavar="ADDRESS", help="read on this Dask cluster")


def add_results(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write a report as well")


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from okpca_ros.workflows.extraction import ReadOptions

    return ReadOptions(dict(arguments.remap), tuple(arguments.msg_path))


def workers(arguments: argparse.Namespace) -> "Workers":
    from okpca_ros.workflows.running.fleet import Workers

    return Workers(arguments.jobs, arguments.scheduler)
