"""The report of a model that knows the vehicle's parts."""

import re
from dataclasses import replace

import numpy as np
import pytest

import okpca_ros
from okpca_ros.cli.score import describe
from okpca_ros.detection.parts.diagnosis import in_unit
from okpca_ros.detection.parts.indicators import INDICATORS
from okpca_ros.report.indicators import Shown
from okpca_ros.report.verdict import part_tiles
from test.report.scores import made_up
from test.report.vehicle import ROTOR, multirotor


@pytest.fixture
def opened(tmp_path, rotor_model, report):
    def open_report(flights, labels=None, detailed=True):
        scores = list(okpca_ros.score_many(rotor_model, flights, detailed=detailed))
        starts = labels and {score.recording: at for score, at in zip(scores, labels, strict=True)}
        okpca_ros.write_report(tmp_path / "r.html", rotor_model, scores, starts)
        return report.open(tmp_path / "r.html")

    return open_report


def tiles(page):
    texts = page.locator(".parts li >> visible=true").all_inner_texts()
    return {text.split("\n")[0]: text.split("\n")[1:] for text in texts}


def test_it_opens_with_the_parts_then_the_finding_and_its_indicator(opened, report):
    page = opened([multirotor(3, 40, weak_at=20)])
    assert page.inner_text("h1") == "FAULT Faulty part: motor 2"
    found = tiles(page)
    assert [found[part][0] for part in ("motor 2", "gyro")] == ["faulty", "sound"]
    assert found["compass"][0] == "unwatched"
    assert found["compass"][1].startswith("it needs")
    assert re.search(r"Motor 2 .* \d+ %.*\nCheck propeller 2", page.inner_text(".alarm"))
    order = (".parts", ".alarm", "[data-indicator]", ".motors", ".score", ".channels")
    tops = [page.locator(selector).first.bounding_box()["y"] for selector in order]
    assert tops == sorted(tops)
    assert "(% from the usual)" in page.locator("[data-indicator]").first.inner_text()
    band, _, median = report.of_chart("[data-indicator] .graph", "chart.data.map((t) => t.y)")
    assert median[-1] == pytest.approx(20, abs=1)
    assert 0 < max(y for y in band if y is not None) < 15
    shares = report.of_chart(".motors", "chart.data[0].y")
    assert shares == pytest.approx([-6.25, 20, -6.25, -6.25], abs=1)
    report.click(".others summary")
    report.drag(".others .graph", 10, 20)
    assert report.range() == pytest.approx([10, 20], abs=0.2)
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_it_marks_unfamiliar_flight_and_shows_the_spectrum(tmp_path, rotor_model, report):
    score = okpca_ros.score(rotor_model, multirotor(3, 40, shaky_at=20))
    score.unfamiliar = [{"start": 10.0, "end": 14.0, "reason": "faster than any training flight"}]
    okpca_ros.write_report(tmp_path / "r.html", rotor_model, [score])
    page = report.open(tmp_path / "r.html")
    assert "4.0 s, faster than any" in page.inner_text("details.unfamiliar")
    assert [10, 14] in report.of_chart(".score", "chart.layout.shapes.map((s) => [s.x0, s.x1])")
    assert "faster than any" in page.text_content(".score .annotation")
    lines = report.of_chart(".spectrum", "chart.data.map((t) => [t.name, t.x, t.y])")
    peaks = {name: np.interp(ROTOR, x, y) for name, x, y in lines}
    assert peaks["in the alarm"] > 100 * peaks["training"] > 50 * peaks["outside an alarm"]


def test_an_evaluation_shows_what_was_missed_and_what_was_false(opened, report):
    weak, healthy = multirotor(3, 30, weak_at=15), multirotor(4, 30)
    page = opened([healthy, weak, weak, healthy, weak], [None, 15, None, 10, 25])
    badges = page.locator("#flights .badge").all_inner_texts()
    assert badges == ["MISSED", "MISSED", "FALSE ALARM", "FAULT", "OK"]
    report.click("#flights tr:nth-child(2) a")
    assert "sound" not in {word for word, *_ in tiles(page).values()}


@pytest.mark.parametrize("detailed", [True, False])
def test_each_part_is_shown_from_flight_to_flight(opened, report, detailed):
    losses = [*np.linspace(0, 0.02, 9), 0.2]
    flights = [multirotor(n, 20, weak_at=0, loss=loss) for n, loss in enumerate(losses)]
    page = opened(flights, detailed=detailed)
    names = page.locator(".trends figcaption b").all_inner_texts()
    assert names[0] == "motor 2"
    assert {"motor 1", "vibration", "gyro"} < set(names)
    dots = report.of_chart(".trends .graph", "chart.data[0]")
    assert len(set(dots["marker"]["color"][:9])) == 1 < len(set(dots["marker"]["color"]))
    if detailed:
        assert dots["y"] == pytest.approx(100 * np.array(losses), abs=0.6)
        assert re.match(r"motor 2: .* has risen by [\d.]+ %", page.inner_text(".drift"))


def test_a_brief_touch_of_the_limit_does_not_look_like_a_defect(tmp_path, rotor_model):
    score = okpca_ros.score(rotor_model, multirotor(3, 40, weak_at=20))
    alarm = score.alarms[0]
    assert "marginal" not in describe(score)
    score.verdicts.scores[:] = 0.5
    score.verdicts.scores[np.abs(score.verdicts.times - alarm["start"]).argmin()] = 1.03
    score.peak_score = alarm["peak_score"] = 1.03
    okpca_ros.write_report(tmp_path / "r.html", rotor_model, [score])
    body = (tmp_path / "r.html").read_text("utf-8").partition("<body")[2].partition("<script")[0]
    assert [word in body for word in ("MARGINAL", "FAULT", "faulty")] == [True, False, False]
    assert "marginal (peak 1.03, over the limit for 0.1 s)" in describe(score)


def test_a_blind_channel_is_not_called_sound(flat_model):
    score = made_up()
    score.parts = dict.fromkeys(flat_model.inputs.channels, "ok")
    model = replace(flat_model, provenance=flat_model.provenance | {"blind_channels": ["imu_c"]})
    words = {tile.part: tile.word for tile in part_tiles(score, model, (), missed=False)}
    assert (words["imu_a"], words["imu_c"]) == ("sound", "blind to offsets")


@pytest.mark.parametrize("unit", sorted({indicator.unit for indicator in INDICATORS.values()}))
def test_a_chart_has_the_unit_of_the_finding(unit):
    score = made_up(seconds=1)
    score.verdicts = replace(score.verdicts, indicators=np.full((10, 4, 1), 0.3))
    shown = Shown(0, "", "", unit, False, None)
    assert (shown.planes(score)[0, 0], shown.unit) == pytest.approx(in_unit(0.3, unit))
