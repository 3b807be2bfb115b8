"""Show a recording's topics, rates and usable channels, or a model's card."""

import argparse
import json
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from okpca_ros.cli import options
from okpca_ros.cli.progress import warn
from okpca_ros.errors import OkpcaError, RecordingError
from okpca_ros.phrases import duration, listed

if TYPE_CHECKING:
    from okpca_ros.recordings.base import Recording

_LISTED_FIELDS = 16
_SURVEYED = 900.0  # s


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="RECORDING|MODEL")
    parser.add_argument("--all", action="store_true", help="list every numeric field")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    options.add_msg_path(parser)


def _channels(recording: "Recording", topic: str, everything: bool) -> str:
    from okpca_ros.recordings.defaults import plain_fields
    from okpca_ros.recordings.names import frames_of
    from okpca_ros.signals.presets import PRESETS, preset_for

    try:
        fields = recording.fields(topic)
    except RecordingError as error:
        return f"skipped: {error}"
    if not everything and (frames := frames_of(recording, topic)):
        return f"frames, to pick by name: {', '.join(frames)}"
    if everything or not topic:
        return ", ".join(fields)
    preset = PRESETS[preset_for(recording.types[topic], fields)]
    names = [*preset.channels, *preset.differenced] or plain_fields(recording.types[topic], fields)
    text = listed(names, _LISTED_FIELDS)
    return f"{text} (--all)" if len(names) > _LISTED_FIELDS else text


def _as_dict(path: Path, recording: "Recording") -> dict[str, Any]:
    topics = {}
    for topic, extent in sorted((recording.extents() | recording.frame_extents()).items()):
        facts = {
            "type": recording.types[topic],
            "messages": extent.count,
            "seconds": extent.seconds,
        }
        try:
            topics[topic] = facts | {"fields": recording.fields(topic)}
        except RecordingError as error:
            topics[topic] = facts | {"fields": [], "skipped": str(error)}
    return {
        "recording": str(path),
        "format": recording.format,
        "topics": topics,
        "warnings": recording.warnings,
    }


def _show_defaults(recording: "Recording") -> None:
    from contextlib import nullcontext

    from okpca_ros.detection.settings import TrainingSettings
    from okpca_ros.recordings.choosing.plan import make_plan

    try:
        plan = make_plan(recording, [], nullcontext, TrainingSettings(), {}, _SURVEYED)
    except RecordingError as error:
        print(f"  no default channels: {error}")
    else:
        print(f"  default channels: {' '.join(plan.reasons.channels)}")
        print(f"  default gate: {plan.inputs.when or 'none'}")


def _show_recording(path: Path, arguments: argparse.Namespace) -> None:
    from okpca_ros.recordings.formats import open_recording

    with open_recording(path, arguments.msg_path) as recording:
        if arguments.json:
            print(json.dumps(_as_dict(path, recording)))
            return
        extents = recording.extents()
        total = sum(extent.count for extent in extents.values())
        longest = max((extent.seconds for extent in extents.values()), default=0.0)
        print(f"{path}: {recording.format}, {total} messages, {duration(longest)}")
        for topic, extent in sorted((extents | recording.frame_extents()).items()):
            rate = f"{(extent.count - 1) / extent.seconds:.4g} Hz" if extent.seconds > 0.01 else ""
            facts = (topic or "columns", recording.types[topic], f"{extent.count} messages", rate)
            print("  " + "  ".join(filter(None, facts)))
            if extent.count and (text := _channels(recording, topic, arguments.all)):
                lines = textwrap.fill(text, 94, break_on_hyphens=False)
                print(textwrap.indent(text if text.startswith("skipped") else lines, " " * 6))
        _show_defaults(recording)
        for note in recording.warnings:
            warn(f"{path}: {note}")


def _show(path: Path, arguments: argparse.Namespace) -> None:
    import zipfile

    if path.suffix != ".npz" and not zipfile.is_zipfile(path):
        _show_recording(path, arguments)
        return
    from okpca_ros.detection.model_file import load_model
    from okpca_ros.report.card import card_as_dict, cautions, print_card
    from okpca_ros.report.choices import print_choices

    model = load_model(path)
    if arguments.json:
        print(json.dumps({"model": str(path)} | card_as_dict(model)))
        return
    print(f"{path}: okpca model")
    print_card(model)
    for note in cautions(model):
        print(f"  {'caution':<14} {note}")
    print_choices(model)


def run(arguments: argparse.Namespace) -> int:
    from okpca_ros.recordings.formats import find_recordings

    status = 0
    for path in find_recordings(arguments.paths):
        try:
            _show(path, arguments)
        except OkpcaError as error:
            named = f"{path}: " if isinstance(error, RecordingError) else ""
            print(f"error: {named}{error}", file=sys.stderr)
            status = 2
    return status
