"""The commands as processes. A crash at exit shows only here, and other packages can hide it."""

import ast
import json
import os
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from test.support import ROOT, python

# With these, a use after free does not depend on luck to crash.
OVERWRITE_WHAT_IS_FREED = {
    "PYTHONMALLOC": "malloc",
    "MALLOC_PERTURB_": "2",
    "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0",
}


def declared_requirements():
    nodes = ast.walk(ast.parse((ROOT / "setup.py").read_text()))
    (found,) = (node for node in nodes if getattr(node, "arg", "") == "install_requires")
    return ast.literal_eval(found.value)


def link_packages(requirements, folder, done):
    """Link these distributions, and those that they need, into the folder."""
    for needed in map(Requirement, requirements):
        if needed.name in done or (needed.marker and not needed.marker.evaluate({"extra": ""})):
            continue
        done.add(needed.name)
        package = metadata.distribution(needed.name)
        names = {file.parts[0] for file in package.files or ()} - {"..", "__pycache__"}
        for name in names | set((package.read_text("top_level.txt") or "").split()):
            if package.locate_file(name).exists() and not (folder / name).exists():
                (folder / name).symlink_to(package.locate_file(name).resolve())
        link_packages(package.requires or (), folder, done)


@pytest.fixture(params=["with the test extras", "with only the run-time dependencies"])
def run(request, tmp_path):
    flags, environment = [], os.environ | OVERWRITE_WHAT_IS_FREED | {"PYTHONPATH": str(ROOT)}
    if "only" in request.param:
        (packages := tmp_path / "packages").mkdir()
        try:
            link_packages(declared_requirements(), packages, set())
        except metadata.PackageNotFoundError as error:
            pytest.skip(f"needs every run-time dependency: {error}")
        flags, environment["PYTHONPATH"] = ["-S"], f"{ROOT}{os.pathsep}{packages}"
        assert "No module named" in python("-S", "-c", "import pytest", env=environment).stderr

    def command(status, *words):
        result = python(*flags, "-m", "okpca_ros", *words, cwd=tmp_path, env=environment)
        assert result.returncode == status, result.stderr
        assert "Traceback" not in result.stderr
        assert "numba cannot be used" not in result.stderr
        return result.stdout

    return command


@pytest.mark.long
def test_each_command_ends_with_its_status(run, bags):
    run(0, "simulate", "-o", "flight", "--duration", 120, "--topics", "odom", "setpoint")
    run(0, "train", "flight", "-o", "model.npz")
    run(0, "inspect", "model.npz")
    assert json.loads(run(0, "score", "model.npz", "flight", "--json"))["scored_seconds"] > 60
    assert json.loads(run(1, "score", "model.npz", bags / "major", "--json"))["alarms"]
    run(2, "score", "model.npz", "absent")
