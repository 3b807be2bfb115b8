"""Stored models of formats 1 and 2 are still checked as they open, and still judge."""

import numpy as np
import pytest

import okpca_ros
from okpca_ros.detection.alarms import ERROR, OK
from okpca_ros.errors import ModelError, OkpcaError
from test.detection.rewriting import KEPT, rewritten

SECOND_FORMAT = KEPT / "v2_window.npz"


def flight(start=np.inf, stop=np.inf):
    """The stored flight, with an offset in `b` between those times."""
    table = np.genfromtxt(KEPT / "flight.csv", delimiter=",", names=True)
    columns = {name: table[name] for name in table.dtype.names}
    faulty = (start <= columns["time_s"]) & (columns["time_s"] < stop)
    return columns | {"b": columns["b"] + 1.5 * faulty}


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"scale.limits": np.full(2, np.nan)}, "not finite"),
        ({"dynamics.subspace.width": np.array(-1.0)}, "not positive"),
        ({"predictor.coefficients": np.zeros((3, 3))}, "wrong shape"),
        ({"gains": np.zeros((1, 21))}, "wrong shape"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(tmp_path, arrays, cause):
    with pytest.raises(ModelError, match=cause):
        okpca_ros.load(rewritten(SECOND_FORMAT, tmp_path / "wrong.npz", **arrays))


@pytest.mark.parametrize("name", ["v1_window", "v1_paper", "v2_window", "v2_paper"])
def test_one_that_is_saved_again_gives_the_same_scores(name, tmp_path):
    model = okpca_ros.load(KEPT / f"{name}.npz")
    model.save(tmp_path / "copy.npz")
    found, expected = (okpca_ros.score(each, flight()) for each in (tmp_path / "copy.npz", model))
    assert found.summary() == expected.summary()
    assert found.scored_seconds > 15


@pytest.mark.parametrize("name", ["v1_window", "v2_window"])
def test_a_lasting_fault_is_one_alarm_for_the_rest_of_the_flight(name):
    result = okpca_ros.score(KEPT / f"{name}.npz", flight(15))
    (alarm,) = result.alarms
    assert 15 < alarm["start"] < 17
    assert (result.verdicts.levels[result.verdicts.times >= alarm["start"]] == ERROR).all()


def test_an_accepted_change_ends_the_alarm():
    stream, columns = okpca_ros.Stream(okpca_ros.load(SECOND_FORMAT)), flight(12)
    early = columns["time_s"] < 16
    assert (
        stream.push({name: values[early] for name, values in columns.items()}).levels[-1] == ERROR
    )
    stream.rebaseline()
    assert stream.push({name: values[~early] for name, values in columns.items()}).levels[-1] == OK


def test_a_model_of_format_1_says_that_it_has_no_baseline():
    with pytest.raises(OkpcaError, match="keeps no baseline: train it again"):
        okpca_ros.Stream(okpca_ros.load(KEPT / "v1_window.npz")).rebaseline()
