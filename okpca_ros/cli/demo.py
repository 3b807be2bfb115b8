"""Run the three nodes over DDS: healthy flight, a fault, the alarm and a report."""

import argparse
import importlib.util
from pathlib import Path

from okpca_ros.errors import OkpcaError
from okpca_ros.sim.settings import FAULTS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fault", choices=FAULTS, default="minor", help="the fault to inject (default: minor)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("okpca_demo"),
        metavar="FOLDER",
        help="for the bag and the report; a number is added if it exists (default: okpca_demo)",
    )


def run(arguments: argparse.Namespace) -> int:
    if not importlib.util.find_spec("rclpy"):
        raise OkpcaError(
            "the demo needs rclpy: source your ROS 2, or install okpca_ros with the extra `ros` "
            "in a virtual environment"
        )
    from okpca_ros.cli.demo_run import run_demo

    return run_demo(arguments.fault, arguments.output)
