import numpy as np

import okpca_ros
from okpca_ros.retired import svg_charts
from okpca_ros.retired.svg_axes import Axis, polyline


def test_the_static_charts_still_take_a_score(model, bags):
    score = okpca_ros.score(model, bags / "major")
    alarm = score.alarms[0]
    assert len(svg_charts.score_chart(score, 20)["alarms"]) == len(score.alarms)
    assert svg_charts.channel_chart(score, model, alarm, alarm["channels"][0])["line"][0] == "M"
    assert svg_charts.path_chart(score.verdicts)["lines"][0]


def test_a_crowded_line_keeps_its_peak():
    values = np.zeros(100_000)
    values[54_321] = 1
    xs, ys = Axis(0, 1e5, 0, 500)(np.arange(1e5)), Axis(0, 1, 100, 7)(values)
    line = polyline(xs, ys, [slice(None)])
    assert ",7 " in line
    assert len(line) < 15_000
