"""What the commands print: little, and each warning once."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from okpca_ros.cli import progress
from okpca_ros.cli.notices import Notices
from test.report.vehicle import multirotor
from test.support import ROOT, python
from test.workflows.flights import write_csv

EVERYTHING = ("--channels", "motor*", "--channels", "*_?", "--when", "always")
OLD_MODELS = sorted((ROOT / "test/models").glob("v[12]_*.npz"))


def test_training_fits_15_lines_with_progress_and_many_warnings(okpca, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_PAUSE", 0)
    write_csv("good.csv", multirotor(1, motors=8, extras=9))
    for number in range(20):
        Path(f"bad{number}.csv").write_text("time,x\n0,1\n1,2\n")
    Path("cut.mcap").write_bytes(b"\x89MCAP0\r\n\0\0")
    words = ["train", "good.csv", *sorted(Path().glob("bad*")), "cut.mcap", "-o", "m.npz"]
    result = okpca(*words, *EVERYTHING)
    assert result.status == 0
    assert len((result.out + result.err).splitlines()) <= 15
    assert re.search(r"\n  8 motors +[\d.]+ % in flight, [\d.]+ % from take-off", result.out)
    assert re.search(r"\n  other channels probe_0: .* 8 more\n", result.out)
    assert re.search(r"not watched .*compass: it needs .*--role", result.out)
    assert result.out.lower().count("false alarm") == 1
    assert "Next: okpca score m.npz" in result.out
    assert re.search(r"reading: .*fitting: ", result.err)
    assert "bad10.csv and 17 more: skipped" in result.err
    verbose = okpca(*words, *EVERYTHING, "--verbose")
    assert all(text in verbose.out for text in ("motor 8", "probe_8", "made by"))
    assert "cut.mcap" in verbose.err


def test_warnings_past_the_room_are_counted(capsys):
    with Notices() as notices:
        notices.room = 2
        for text in "abcde":
            notices.warn(text)
    first, last = capsys.readouterr().err.splitlines()
    assert (first, last[:26]) == ("warning: a", "warning: b (and 3 more: --")


def test_sound_logs_give_no_warning_and_a_flight_takes_one_line(okpca):
    columns = multirotor(1)
    columns["gyro_x"][5000] = np.nan
    write_csv("good.csv", columns)
    write_csv("weak.csv", multirotor(2, 30, weak_at=15))
    assert "warning" not in okpca("train", "good.csv", "-o", "m.npz", "--when", "always").err
    result = okpca("score", "m.npz", "good.csv", "weak.csv")
    good, weak = result.out.splitlines()
    assert re.match(r"ok +good.csv  no alarm", good)
    assert re.match(r"fault +weak.csv  from 1\d.\d s: motor 2 .* \d+ % .*propeller 2", weak)
    assert "warning" not in result.err
    card = json.loads(okpca("inspect", "m.npz", "--json").out)
    assert (card["parts"]["motor 2"]["unit"], card["cautions"]) == ("%", [])


def test_seconds_of_training_and_much_bad_data_are_warned_of(okpca):
    columns = multirotor(1, 50)
    for values in list(columns.values())[1:]:
        values[4000:6000] = np.nan
    write_csv("holed.csv", columns)
    warnings = okpca("train", "holed.csv", "-o", "m.npz", "--when", "always").err
    assert all(text in warnings for text in ("too little data", "holed.csv: dropped"))
    assert re.search(r"bad data cost 2\d %", okpca("score", "m.npz", "holed.csv").err)


def test_a_warning_that_many_flights_share_is_given_once(okpca, flat_model):
    flat_model.save("m.npz")
    names = [f"flight: {number}.csv" for number in range(5)]
    for name in names:
        write_csv(name, multirotor(1, 2))
    result = okpca("score", "m.npz", *names)
    assert [line.split()[0] for line in result.out.splitlines()] == ["unscored"] * 5
    (warning,) = [line for line in result.err.splitlines() if line.startswith("warning")]
    assert warning.startswith(f"warning: {', '.join(names[:3])} and 2 more: unscored: ")


@pytest.mark.parametrize("path", OLD_MODELS, ids=lambda path: path.stem)
def test_an_old_models_card_has_the_new_keys_too(okpca, path):
    card = json.loads(okpca("inspect", path, "--json").out)
    assert list(card["parts"]) == card["channels"]
    assert card["false_alarm_bound"] == card.get("held_out", {}).get("supported_rate")
    assert {"method", "topics", "when", "sensitivity", "cautions", "settings"} <= set(card)
    assert "width" in okpca("inspect", path).out


def test_a_new_models_card_and_report_load_no_retired_code():
    result = python("-c", "import okpca_ros.report.page, sys; print(*sys.modules)")
    assert "okpca_ros.report.card" in result.stdout
    assert "okpca_ros.retired" not in result.stdout
