import json
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros.detection.model_file import FORMAT_VERSION, load_model, save_model
from okpca_ros.errors import ModelError
from test.detection.rewriting import KEPT, card_of, rewritten
from test.support import MODEL, MOTOR_MODEL, python, score

CARD = card_of(MODEL)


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
        ({"scatter": np.full(len(np.load(MODEL)["scatter"]), np.nan)}, "not finite"),
        ({"dynamics.subspace.width": np.array(-1.0)}, "not positive"),
        ({"moments.cross": np.zeros((3, 3))}, "wrong shape"),
        ({"card": {"indicators": CARD["indicators"][1:]}}, "wrong shape"),
        ({"card": {"indicators": ["smoke"]}}, r"new to us \(smoke\): upgrade"),
        ({"card": {"tuning": CARD["tuning"] | {"baseline": 1e12}}}, "tuning is wrong"),
        ({"card": {"tuning": CARD["tuning"] | {"short_span": 60}}}, "spans are wrong"),
        ({"card": {"step": 0}}, "step is wrong"),
        ({"card": {"roles": [["gyro x", 99, 1.0, 0.0]]}}, "role is wrong"),
        ({"card": {"dynamics": CARD["dynamics"] | {"signals": [99]}}}, "bad dynamics"),
        ({"gains": np.zeros((1, 21))}, "wrong shape"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(ModelError, match=cause) as refusal:
        load_model(rewritten(MODEL, tmp_path / "wrong.npz", **changes))
    assert "\n" not in str(refusal.value)


def test_an_oversized_card_is_refused(tmp_path):
    with pytest.raises(ModelError, match=r"a card of 17 MiB.*at most 16 MiB"):
        load_model(rewritten(MODEL, tmp_path / "large.npz", {"note": " " * (17 << 20)}))


def test_a_model_can_run_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with pytest.raises(ModelError):
        load_model(rewritten(MODEL, tmp_path / "trap.npz", bands=np.array([Trap()], object)))
    assert not (tmp_path / "sprung").exists()


@given(st.floats(0, 0.999))
def test_a_cut_model_gives_one_line(tmp_path, share):
    whole = MODEL.read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ModelError, match=r"^[^\n]*cut\.npz[^\n]*$"):
        load_model(tmp_path / "cut.npz")


@pytest.mark.parametrize("path", [MODEL, MOTOR_MODEL], ids=lambda path: path.stem)
def test_rehearsal_leaves_nothing_to_compile(path):
    program = f"""
from okpca_ros.core import jit
from okpca_ros.detection import model_file, monitor, rehearsal
from test.detection.simulated import Flight, FlightSettings, fly
flight = Flight(FlightSettings(fault="major", fault_at=4))
chunks = [fly(flight, step / 10) for step in range(1, 150)]
model = model_file.load_model({str(path)!r})
before = jit.signature_count()
rehearsal.rehearse(model)
rehearsed, live = jit.signature_count(), monitor.monitor_for(model, live=True)
list(map(live.push, chunks))
print(before, rehearsed, jit.signature_count(), len(live.logic.alarms))
"""
    result = python("-c", program)
    assert result.returncode == 0, result.stderr
    before, rehearsed, flown, alarms = map(int, result.stdout.split())
    assert before < rehearsed == flown
    assert alarms == 1
