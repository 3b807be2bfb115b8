"""Learn healthy flight from recordings and write a model."""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from okpca_ros.cli import options
from okpca_ros.cli.notices import Notices
from okpca_ros.cli.progress import Progress
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.files import MODEL_MARK, check_replaceable

if TYPE_CHECKING:
    from okpca_ros.detection.model import Model

_MOST_LINES = 15  # on standard output and standard error together


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="healthy flights")
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="MODEL")
    parser.add_argument(
        "--config", metavar="YAML", help="settings from a file, or a shipped one such as px4"
    )
    parser.add_argument(
        "--verbose", action="store_true", help="also print the choices and the whole card"
    )
    options.add_settings(parser, TrainingSettings)
    options.add_reading(parser)


def train_from(
    arguments: argparse.Namespace, settings: TrainingSettings, progress: Progress | None = None
) -> "Model":
    from okpca_ros.workflows.training import train_model

    reading, workers = options.read_options(arguments), options.workers(arguments)
    return train_model(arguments.recordings, settings, reading, workers, progress or Progress())


def run(arguments: argparse.Namespace) -> int:
    from okpca_ros.report.card import cautions, print_card, summary_lines
    from okpca_ros.report.choices import print_choices
    from okpca_ros.workflows.config_file import read_config

    settings = read_config(arguments.config) if arguments.config else TrainingSettings()
    settings = settings.updated(options.given_settings(arguments, TrainingSettings))
    check_replaceable(arguments.output, MODEL_MARK, "model")  # before the long work
    verbose = getattr(arguments, "verbose", False)
    with Notices(brief=not verbose) as notices:
        model = train_from(arguments, settings, notices)
        model.save(arguments.output)
        notices.end_progress()
        if verbose:
            print_choices(model)
            print_card(model)
            print()
        command = f"okpca score {shlex.quote(str(arguments.output))} FLIGHT --report report.html"
        lines = [*summary_lines(model), f"Wrote {arguments.output}. Next: {command}"]
        print(*lines, sep="\n", flush=True)
        samples = model.provenance.get("seconds", 0) * model.inputs.sources[0].rate
        notices.weigh_drops(0 if verbose else samples)
        for note in cautions(model):
            notices.warn(note)
        if not verbose:
            notices.room = _MOST_LINES - len(lines) - notices.progress_lines
    return 0
