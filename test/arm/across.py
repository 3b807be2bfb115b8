"""This machine against an emulated aarch64. `make arm` runs these, and `make test` does not."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

from test.support import ROOT

PYTHONS = {"here": sys.executable, "arm": os.environ["OKPCA_ARM_PYTHON"]}

ASSEMBLY = """
import platform, numpy as np
from okpca_ros.core import compiled_sums, one_point
import numba
row, table, tiles, whole = np.zeros(2), np.zeros((2, 2)), np.zeros((2, 2, 2)), np.zeros(2, int)
function, arguments = {
    "differences": (compiled_sums._sums_by_differences, (table, row, whole, tiles, 1.0, table)),
    "products": (compiled_sums._sums_by_products, (table, row, tiles, row)),
    "point": (one_point.kernels_with, (row, table, 1.0, row)),
}[NAME]
print(platform.machine())
dispatcher = function.to_numba("entry")
dispatcher.compile(tuple(map(numba.typeof, arguments)))
print(*dispatcher.inspect_asm().values())
"""

SCORES = """
import json, sys, okpca_ros
from okpca_ros.core import jit
model = okpca_ros.load(sys.argv[1])
scores = [okpca_ros.score(model, path) for path in sys.argv[2:]]
assert jit.signature_count()
print(json.dumps([[each.scores.tolist(), each.levels.tolist()] for each in scores]))
"""


def run(machine, *words):
    command = [PYTHONS[machine], *map(str, words)]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    assert "numba cannot be used" not in result.stderr
    return result.stdout


@pytest.mark.parametrize("name", ["differences", "products", "point"])
def test_the_vector_code_compiles_for_neon(name):
    machine, assembly = run("arm", "-c", f"NAME = {name!r}{ASSEMBLY}").split("\n", 1)
    assert machine == "aarch64"
    # The exponential alone takes nine multiply-adds on each of four registers, and a shift.
    assert len(re.findall(r"fmla\s+v\d+\.2d", assembly)) >= 9 * 4
    assert re.search(r"shl\s+v\d+\.2d, v\d+\.2d, #52", assembly)


@pytest.fixture(params=["crazyflie", "matrice"])
def flights(request, data):
    """Healthy flights to train on, and others to score."""
    if request.param == "matrice":
        paths = sorted((data / "matrice").glob("0*.csv"))
        return paths[:8], paths[8:10]
    healthy = sorted((data / "crazypad/motor_data/normal_flight").iterdir())
    damaged = sorted((data / "crazypad/motor_data").glob("cut_propeller*/*"))
    return healthy[:-1], [healthy[-1], damaged[-1]]


def test_models_of_real_flights_score_the_same_on_both(flights, tmp_path, capsys):
    training, others = flights
    found = {}
    for trainer in PYTHONS:
        model = tmp_path / f"{trainer}.npz"
        run(trainer, "-m", "okpca_ros", "train", *training, "-o", model)
        for scorer in PYTHONS:
            results = json.loads(run(scorer, "-c", SCORES, model, *others))
            found[trainer, scorer] = np.concatenate(results, axis=1)
    assert np.isfinite(found["here", "here"][0]).sum() > 200
    pairs = {
        "trained here, scored on each": (("here", "here"), ("here", "arm"), 1e-9),
        "trained on ARM, scored on each": (("arm", "here"), ("arm", "arm"), 1e-9),
        "trained on each, scored here": (("here", "here"), ("arm", "here"), 1e-6),
    }
    for name, (one, other, tolerance) in pairs.items():
        (scores, levels), (other_scores, other_levels) = found[one], found[other]
        with capsys.disabled():
            print(f"\n{name}: within {np.nanmax(np.abs(scores / other_scores - 1)):.0e}", end=" ")
        np.testing.assert_allclose(scores, other_scores, rtol=tolerance)
        np.testing.assert_array_equal(levels, other_levels)
