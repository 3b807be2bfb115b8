import ast

import pytest

from test.support import ROOT, python

LAYERS = {
    "core": 0,
    "signals": 1,
    "detection": 2,
    "recordings": 3,
    "sim": 3,
    "workflows": 4,
    "report": 5,
    "link": 5,
    "nodes": 6,
    "cli": 6,
}


def imports(package):
    for file in (ROOT / "okpca_ros" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    used = {parts[1] for parts in imports(package) if parts[0] == "okpca_ros"}
    assert used
    assert all(LAYERS.get(other, -1) < LAYERS[package] for other in used - {package})


def test_only_nodes_import_ros():
    users = {p for p in LAYERS for parts in imports(p) if parts[0].endswith(("rclpy", "_msgs"))}
    assert users == {"nodes"}


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("from okpca_ros import OKPCA, Trajectory", {"rclpy", "matplotlib", "rosbags"}),
        ("import okpca_ros.cli.main", {"numpy", "rclpy", "yaml"}),
        ("import okpca_ros.nodes.main", {"numpy"}),
        ("import okpca_ros.nodes.detector", {"rosbags", "jinja2", "matplotlib", "pyulog"}),
        ("import okpca_ros.nodes.detector", {"pymavlink", "serial"}),
    ],
)
def test_imports_stay_light(statement, unwanted):
    if "detector" in statement:
        pytest.importorskip("rclpy")
    result = python("-c", f"{statement}; import sys; print(*sys.modules)")
    assert result.returncode == 0, result.stderr
    assert not unwanted & set(result.stdout.split())
