import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import okpca_ros
from okpca_ros.report import series
from test.report.scores import made_up, offset
from test.support import MODEL, ROOT
from test.workflows.flights import flight, troubled, write_csv

HOSTILE = "<img src=x onerror=alert(1)><a href=y>{{7}}"
OLD_MODEL = ROOT / "test/models/v2_window.npz"
SECOND_CHANNEL = "[data-channel='1'] .graph"


@pytest.fixture
def written(tmp_path):
    def write(scores, model=None):
        okpca_ros.write_report(tmp_path / "r.html", model or okpca_ros.load(OLD_MODEL), scores)
        return tmp_path / "r.html"

    return write


def test_one_flight_has_its_verdict_first_and_every_chart(okpca, bags, report):
    okpca("score", MODEL, bags / "major", "--report", "r.html")
    page = report.open(Path("r.html"))
    text = page.inner_text("body")
    assert text.startswith("FAULT ")
    assert not re.search(r"\b(nan|None)\b", text)
    places = "(all) => all.map((figure) => [figure.getBoundingClientRect().y, figure.innerText])"
    channels = page.locator("[data-channel] >> visible=true").evaluate_all(places)
    assert "suspect 1" in min(channels)[1]
    page.locator(".path").scroll_into_view_if_needed()
    page.wait_for_selector(".path.js-plotly-plot")
    assert report.of_chart(".path", "chart.data.find((line) => line.x.length > 9).x.length")


def test_all_charts_zoom_and_pan_together_and_show_values(report, written):
    score = made_up(offset(0.25, 30), 32)
    page = report.open(written([score]))
    assert report.range() == [0, 60]
    report.drag(SECOND_CHANNEL, 34, 36)
    assert report.range() == pytest.approx([34, 36], abs=0.1)
    shown = report.hover(SECOND_CHANNEL, 35)
    assert f"measured {score.verdicts.values[349, 1]:.5g}" in shown
    assert f"expected {np.sin(35):.5g}" in shown
    page.keyboard.down("Shift")
    report.drag(".score", 35.5, 34.5)
    page.keyboard.up("Shift")
    assert report.range() == pytest.approx([35, 37], abs=0.1)
    report.click("[aria-label=Later]")
    assert report.range() == pytest.approx([36, 38], abs=0.15)
    page.mouse.dblclick(*report.point(SECOND_CHANNEL, 37))
    assert report.range() == [0, 60]


def test_a_click_on_an_alarm_goes_to_it_and_an_hour_keeps_its_peaks(report, written):
    score = made_up(lambda values, times: values + 9 * (times == 1234.5), 3000, seconds=3600)
    page = report.open(written([score]))
    drawn = report.of_chart(SECOND_CHANNEL, "chart.data[1].y")
    assert len(drawn) < 3000
    assert max(drawn) == pytest.approx(score.verdicts.values.max())
    report.click(".alarm")
    assert report.range() == [2985, 3015]
    assert len(report.of_chart(SECOND_CHANNEL, "chart.data[1].y")) >= 300
    report.click("[data-whole]")
    page.mouse.move(*report.point(".score", 3300))
    page.wait_for_selector(".score .hoverlayer text")
    page.mouse.click(*report.point(".score", 3300))
    assert report.range() == [2985, 3015]


def test_it_tells_what_was_not_judged(report, written, flat_model):
    report.open(written([okpca_ros.score(flat_model, troubled())], flat_model))
    report.click(".unjudged summary")
    report.click("tr:has-text('imu_c is NaN') button")
    low, high = report.range()
    assert 15 < low < 22 < 24 < high < 35
    assert None in report.of_chart(".score", "chart.data[0].y")


def test_an_old_models_report_names_the_channels_on_which_it_is_blind(report, written):
    old = okpca_ros.load(OLD_MODEL)
    measured = {"sensitivity": {"a": 0.25, "b": 9.0}, "blind_channels": ["b"]}
    model = replace(old, provenance=old.provenance | measured)
    page = report.open(written([made_up()], model))
    assert "is blind to offsets in b." in page.inner_text(".warning")
    rows = [row.split("\t")[:2] for row in page.inner_text("#sensitivity tbody").splitlines()]
    assert rows == [["a", "0.25"], ["b", "blind"]]


def test_many_flights_open_on_a_table_worst_first(okpca, bags, report):
    Path("labels.csv").write_text(
        f"recording,fault_start\n{bags}/healthy,\ngone,0\n{bags}/major,20"
    )
    okpca("evaluate", MODEL, "labels.csv", "--report", "r.html")
    page = report.open(Path("r.html"))
    assert page.locator("#flights .badge").all_inner_texts() == ["FAULT", "UNSCORED", "OK"]
    assert "detection rate" in page.inner_text("body")
    report.click("#flights a")
    assert "labelled faulty from 20 s" in page.inner_text("body")
    assert page.is_hidden("#flights")
    assert report.of_chart(".score", "chart.data[0].y.length") > 100


def test_a_drift_is_told_and_a_click_on_a_flight_opens_it(report, written):
    page = report.open(written([made_up(offset(seed / 100), seed=seed) for seed in range(10)]))
    assert re.match(r"The residual of b has risen by 0\.0[78]", page.inner_text(".drift"))
    assert "flight0" in hover_on_first_flight(report)
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector(".flight:target .name:text-is('flight0')")


def hover_on_first_flight(report):
    box = report.of_chart(".trends .graph", "chart.querySelector('.point').getBoundingClientRect()")
    report.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return report.page.text_content(".trends .hovertext")


def test_names_that_hold_html_stay_text(okpca, report):
    channel = f"</script>{HOSTILE}"
    for name, columns in (("1", flight(1, 120)), ("2", flight(2, fault_at=30))):
        columns[channel] = columns.pop("imu_b")
        write_csv(f"{HOSTILE}{name}.csv", columns)
    okpca("train", f"{HOSTILE}1.csv", "-o", "m.npz", "--channels", "*m*", "--when", "pz>0.3")
    assert okpca("score", "m.npz", ".", "--report", "r.html").status == 1
    assert "<img src=x" not in Path("r.html").read_text("utf-8")
    page = report.open(Path("r.html"))
    assert f"{HOSTILE}1.csv" in hover_on_first_flight(report)
    report.click("#flights a")
    assert channel in page.locator("figcaption code >> visible=true").all_inner_texts()
    assert page.locator("img, a[href=y]").count() == 0


def test_a_model_that_predicts_nothing_shows_its_healthy_band(report, written):
    model = okpca_ros.load(ROOT / "test/models/v1_window.npz")
    page = report.open(written([okpca_ros.score(model, ROOT / "test/models/flight.csv")], model))
    shapes = report.of_chart(SECOND_CHANNEL, "chart.layout.shapes.map((s) => [s.y0, s.y1])")
    assert model.bands[1].tolist() in shapes
    assert "has not measured its sensitivity" in page.inner_text("body")


def test_too_much_data_is_thinned_but_not_a_short_flight_nor_an_alarm(monkeypatch):
    monkeypatch.setattr(series, "MAX_VALUES", 30_000)
    long, short = made_up(alarm_at=500, seconds=1000), made_up()
    long.verdicts.scores[1234] = 0.9
    assert series.strides([long, short]) == [4, 1]
    packed = series.flight_data(long, long.bands, 4, None)["times"]
    times = np.frombuffer(series.base64.b64decode(packed))
    assert len(times) < 3000
    assert {123.5, *long.verdicts.times[4900:5100]} <= set(times)


def test_without_plotly_the_words_are_still_written(written, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    assert "higher than expected" in written([made_up(offset(1, 30), 32)]).read_text("utf-8")
    assert "pip install plotly" in caplog.text
