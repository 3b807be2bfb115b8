import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros import Stream
from okpca_ros.detection.model_file import FORMAT_VERSION, load_model, save_model
from okpca_ros.errors import ModelError, OkpcaError
from test.support import MODEL, ROOT, python, score

KEPT = ROOT / "test" / "models"


def rewritten(path, card=None, **arrays):
    with np.load(MODEL) as archive:
        parts = dict(archive)
    text = json.dumps(json.loads(parts["card"].tobytes()) | (card or {}))
    np.savez(path, **parts | {"card": np.frombuffer(text.encode(), np.uint8)} | arrays)
    return path


def test_a_saved_model_gives_the_same_scores(model, bags, tmp_path):
    save_model(model, tmp_path / "copy")
    copy = load_model(tmp_path / "copy")
    assert score(copy, bags / "major").summary() == score(model, bags / "major").summary()
    assert copy.provenance == model.provenance


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("method", ["window", "paper"])
def test_a_model_of_each_format_version_scores_as_it_did(version, method):
    name = f"v{version}_{method}.npz"
    expected = json.loads((KEPT / "peak_scores.json").read_text())[name]
    found = score(load_model(KEPT / name), KEPT / "flight.csv")
    assert found.peak_score == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"card": {"version": FORMAT_VERSION + 1}}, "upgrade"),
        ({"card": {"format": "other"}}, "not an okpca model"),
        ({"card": {"sources": []}}, "damaged"),
        ({"card": {"provenance": {"held_out": {"alarms": "none"}}}}, "provenance"),
        ({"bands": np.zeros((3, 2))}, "wrong shape"),
        ({"scale.limits": np.full(2, np.nan)}, "not finite"),
        ({"dynamics.subspace.width": np.array(-1.0)}, "not positive"),
        ({"predictor.coefficients": np.zeros((3, 3))}, "wrong shape"),
        ({"gains": np.zeros((1, 21))}, "wrong shape"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(ModelError, match=cause):
        load_model(rewritten(tmp_path / "wrong.npz", **changes))


def test_a_model_can_run_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with pytest.raises(ModelError):
        load_model(rewritten(tmp_path / "trap.npz", bands=np.array([Trap()], object)))
    assert not (tmp_path / "sprung").exists()


@given(st.floats(0, 0.999))
def test_a_cut_model_gives_one_line(tmp_path, share):
    whole = MODEL.read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ModelError, match=r"^[^\n]*cut\.npz[^\n]*$"):
        load_model(tmp_path / "cut.npz")


def test_rehearsal_leaves_nothing_to_compile():
    program = f"""
from okpca_ros.core import jit
from benchmarks.flights import *
from okpca_ros.detection import model_file, monitor, rehearsal
flight = Flight(FlightSettings(fault="major", fault_at=4))
chunks = [fly(flight, step / 10) for step in range(1, 100)]
def compiled():
    return jit.signature_count()
model = model_file.load_model({str(MODEL)!r})
counts = [compiled(), rehearsal.rehearse(model) or compiled()]
list(map(monitor.monitor_for(model, live=True).push, chunks))
print(*counts, compiled())
"""
    result = python("-c", program)
    before, rehearsed, flown = map(int, result.stdout.split())
    assert before < rehearsed == flown


def test_a_model_of_format_1_says_that_it_has_no_baseline():
    with pytest.raises(OkpcaError, match="keeps no baseline: train it again"):
        Stream(load_model(KEPT / "v1_window.npz")).rebaseline()
