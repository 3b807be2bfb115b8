"""Every name released up to 76bace5 still imports, and takes the arguments that it took."""

import inspect
import json
import re
from functools import reduce
from importlib import import_module
from importlib.util import find_spec

import pytest

from test.support import ROOT, python

RELEASED = json.loads((ROOT / "test" / "released_names.json").read_text())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", RELEASED)
def test_a_released_module_keeps_its_names_and_arguments(name):
    needed = "launch_ros" if name.endswith(".launching") else "rclpy" * (".nodes." in name)
    if needed and not find_spec(needed):
        pytest.skip(f"needs {needed}")
    module = import_module(name)
    for entry in RELEASED[name]:
        path, *arguments = re.findall(r"[\w.]+", entry)
        found = reduce(getattr, path.split("."), module)
        if arguments:
            taken = inspect.signature(getattr(found, "py_func", found)).parameters
            assert [a for a in taken if a not in ("self", "cls")][: len(arguments)] == arguments


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("import okpca_ros.detection.samples", "is now okpca_ros.signals.samples"),
        ("from okpca_ros.detection.calibration import Piece", "RecordedStretch"),
        ("from okpca_ros.detection.segments import *; Cuts, GAP", "SegmentRules"),
    ],
)
def test_a_former_name_warns_its_caller_of_the_new_one(statement, advice):
    result = python("-c", statement)
    assert result.returncode == 0, result.stderr
    assert re.search(rf"<string>:1: DeprecationWarning: .*{advice}", result.stderr)
