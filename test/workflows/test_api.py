import dataclasses
import inspect
import json
import pydoc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import okpca_ros
from okpca_ros.detection.alarms import ERROR, STALE
from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.workflows.results.timeline import Scores
from test.support import MODEL
from test.workflows.flights import SETTINGS, flight, rows, troubled, write_csv


@pytest.fixture(scope="module")
def expected(flat_model, tmp_path_factory):
    return okpca_ros.score(
        flat_model, write_csv(tmp_path_factory.mktemp("log") / "f.csv", troubled())
    )


def assert_same(found, expected):
    np.testing.assert_allclose(found.times, expected.times, atol=1e-6)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-6)
    np.testing.assert_array_equal(found.levels, expected.levels)


def streamed(model, pieces, **options):
    stream = okpca_ros.Stream(model, **options)
    return stream, Scores.concatenate([*map(stream.push, pieces), stream.finish()])


def test_a_score_is_nan_where_nothing_was_judged(expected):
    times, blind = expected.times, np.isnan(expected.scores)
    np.testing.assert_allclose(times, 0.1 * np.arange(1, 600))
    for start, end in ((0, 3), (12.1, 15), (22.1, 24)):
        assert blind[(times > start) & (times < end)].all()
    assert not blind[times > 35].any()
    np.testing.assert_array_equal(blind, expected.levels == STALE)
    (alarm,) = expected.alarms
    assert 45 < alarm["start"] < 50
    assert times[expected.levels == ERROR][0] == pytest.approx(alarm["start"])


def retimed(name, convert):
    columns = troubled()
    return {name: convert(columns.pop("time")), **columns}


def dates(seconds):
    return pd.Timestamp("2026-03-01 23:59:30", tz="Europe/Berlin") + pd.to_timedelta(seconds, "s")


FORMS = {
    "arrays": troubled,
    "lists": lambda: {name: values.tolist() for name, values in troubled().items()},
    "frame": lambda: pd.DataFrame(troubled()).assign(mode="hover"),
    "nullable": lambda: pd.DataFrame(troubled()).convert_dtypes(),
    "masked": lambda: {
        k: np.ma.masked_equal(np.nan_to_num(v, nan=-9), -9) for k, v in troubled().items()
    },
    "records": lambda: pd.DataFrame(troubled()).to_records(index=False),
    "index": lambda: pd.DataFrame(troubled()).set_index("time"),
    "milliseconds": lambda: retimed("time_ms", lambda time: 1000 * time + 77),
    "unnamed microseconds": lambda: retimed("timestamp", lambda time: np.round(time * 1e6)),
    "dates": lambda: pd.DataFrame(retimed("when", dates)).set_index("when"),
    "texts": lambda: retimed("time", lambda time: dates(time).strftime("%F %T.%f").tolist()),
}


@pytest.mark.parametrize("form", FORMS)
def test_columns_in_any_form_give_the_scores_of_their_file(flat_model, expected, form):
    table = FORMS[form]()
    result = okpca_ros.score(flat_model, table)
    assert_same(result, expected)
    assert result.alarms[0]["start"] == expected.alarms[0]["start"]
    cut = rows if isinstance(table, dict) else lambda t, which: getattr(t, "iloc", t)[which]
    pieces = [cut(table, slice(a, b)) for a, b in ((0, 1), (1, 4), (4, 900), (900, None))]
    assert_same(streamed(flat_model, pieces)[1], expected)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 2850), max_size=12))
def test_pieces_of_any_size_give_the_same_scores_and_alarms(flat_model, expected, cuts):
    edges, columns = [0, *sorted(cuts), None], troubled()
    stream, found = streamed(flat_model, [rows(columns, slice(*e)) for e in zip(edges, edges[1:])])
    assert_same(found, expected)
    assert stream.alarms == [
        expected.alarms[0] | {"peak_score": pytest.approx(expected.peak_score)}
    ]
    assert stream.dropped == expected.dropped


def test_single_rows_of_plain_numbers_may_be_pushed(flat_model):
    columns = rows(troubled(), slice(500))
    stream, found = streamed(flat_model, pd.DataFrame(columns).to_dict("records"))
    assert_same(found, okpca_ros.score(flat_model, columns))
    assert np.isfinite(found.scores[-1])
    assert stream.blind_reason == ""


def test_a_stream_says_at_once_that_it_does_not_judge(flat_model):
    stream = okpca_ros.Stream(flat_model)
    assert stream.push(rows(flight(4), slice(100))).levels.tolist() == [STALE] * 19
    assert "pz>0.3" in stream.blind_reason


def test_a_stream_can_be_told_that_a_change_is_meant(flat_model):
    columns, stream = flight(5, fault_at=30), okpca_ros.Stream(flat_model)
    assert stream.push(rows(columns, slice(1750))).levels[-1] == 2
    stream.rebaseline()
    levels = stream.push(rows(columns, slice(1750, None))).levels
    assert (ERROR in levels, levels[-1] == STALE) == (False, False)
    assert stream.alarms[-1]["cleared"]


def test_a_column_may_go_by_another_name(flat_model, expected):
    table, remap = pd.DataFrame(troubled()).rename(columns={"pz": "z"}), {"pz": "z"}
    assert_same(okpca_ros.score(flat_model, table, remap=remap), expected)
    assert_same(streamed(flat_model, [table], remap=remap)[1], expected)


def test_the_commands_and_the_functions_agree(okpca, capsys, flat_model):
    paths = [write_csv(f"{seed}.csv", flight(seed, 90)) for seed in (1, 2, 3)]
    okpca("train", *paths, "-o", "theirs.npz", "--channels", "imu_*", "--when", "pz>0.3")
    flat_model.save("new/ours.npz")
    write_csv("f.csv", troubled())
    result = okpca_ros.score(okpca_ros.load("new/ours.npz"), "f.csv")
    assert capsys.readouterr() == ("", "")
    assert result.to_dict() == json.loads(okpca("score", "theirs.npz", "f.csv", "--json").out)
    card = json.loads(okpca("inspect", "new/ours.npz", "--json").out)
    assert (card["channels"], card["when"]) == (["imu_a", "imu_b", "imu_c"], SETTINGS["when"])
    assert card["sensitivity"] == flat_model.sensitivity
    assert "imu_a" in json.loads(okpca("inspect", "f.csv", "--json").out)["topics"][""]["fields"]


def test_train_shows_each_setting_with_its_type_and_default():
    shown, text = inspect.signature(okpca_ros.train).parameters, pydoc.render_doc(okpca_ros.train)
    for field in dataclasses.fields(TrainingSettings):
        assert shown[field.name].default == field.default
        assert shown[field.name].annotation is not inspect.Parameter.empty
        assert f"{field.name}: {field.metadata['help']}" in text


def test_a_given_setting_wins_over_the_file_even_at_its_default(tmp_path):
    (tmp_path / "mine.yaml").write_text("window: 2\ncomponents: 5\nlandmarks: 16\n")
    given = {"config": tmp_path / "mine.yaml", "window": 1.5, "components": None}
    used = okpca_ros.train(flight(1), **given, **SETTINGS).provenance["settings"]
    assert (used["window"], used["components"], used["landmarks"]) == (1.5, 5, 16)


def test_one_bad_flight_of_many_stops_no_other(bags, tmp_path):
    flights = [bags / "major", tmp_path / "gone", troubled(), bags / "healthy"]
    states = [result.state for result in okpca_ros.score_many(MODEL, flights)]
    assert states == ["fault", "unscored", "unscored", "ok"]
    (tmp_path / "labels.csv").write_text(f"recording,fault_start\n{bags}/major,20")
    assert okpca_ros.evaluate(MODEL, tmp_path / "labels.csv").figures["detected"] == 1


def test_saving_replaces_no_other_kind_of_file(flat_model, tmp_path):
    log = write_csv(tmp_path / "f.csv", flight(1, 1))
    with pytest.raises(okpca_ros.OkpcaError, match="so it is kept"):
        flat_model.save(log)
    assert Path(log).read_text().startswith("time,")


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"pz": [1, 1]}, "add one called time"),
        ({"time": [0, 1], "pz": [1]}, "columns of one length"),
        ({"time": [0, 1], "pz": [1, 1]}, "has no imu_a"),
        ({"time": [0, 1], "imu": np.ones((2, 3))}, "not one column"),
        (np.ones((50, 5)), "no named columns"),
        (None, "no named columns"),
    ],
)
def test_bad_columns_are_refused_with_a_remedy(flat_model, table, remedy):
    with pytest.raises(okpca_ros.OkpcaError, match=remedy):
        okpca_ros.score(flat_model, table)
    with pytest.raises(okpca_ros.OkpcaError, match=remedy):
        okpca_ros.Stream(flat_model).push(table)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda model: okpca_ros.train([]), "no flight was given"),
        (lambda model: okpca_ros.train(flight(1), chanels=["a"]), "try channels"),
        (lambda model: okpca_ros.train(flight(1), jobs=0), "number of processes"),
        (lambda model: okpca_ros.score(model, "gone.csv"), "gone.csv: .*check the path"),
        (lambda model: okpca_ros.score(model, [flight(1), flight(2)]), "score_many"),
        (lambda model: okpca_ros.score(flight(1), model), "the model first"),
        (lambda model: okpca_ros.Stream(okpca_ros.load(MODEL)), "train on columns"),
        (lambda model: streamed(model, [flight(1, 1), {"time": 2}]), "every column each time"),
    ],
)
def test_mistaken_calls_are_refused_with_a_remedy(flat_model, call, remedy):
    with pytest.raises(okpca_ros.OkpcaError, match=remedy):
        call(flat_model)
