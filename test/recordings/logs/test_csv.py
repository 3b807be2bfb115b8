from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.logs import csv_log
from okpca_ros.recordings.logs.columns import ColumnLog, Columns, RowReader
from okpca_ros.recordings.names import find_fields
from okpca_ros.recordings.rates import pace
from okpca_ros.signals.sources import Inputs, Source
from test.support import read_all

TIMES = np.arange(200) / 50
VALUES = np.round(np.column_stack([np.sin(TIMES), 1000 * np.cos(TIMES)]), 3)
MIDNIGHT = datetime(2026, 2, 28, 23, 59, 58)


def text(heading="time", stamp=lambda t: f"{t:.2f}"):
    lines = [f"{stamp(time)},{a},{b}" for time, (a, b) in zip(TIMES, VALUES)]
    return "\n".join([f"{heading},roll,thrust", *lines]) + "\n"


def dated(form):
    return text("Time", lambda t: (MIDNIGHT + timedelta(seconds=t)).strftime(form))


FORMS = {
    "plain": text().encode(),
    "semicolons and decimal commas": text().replace(",", ";").replace(".", ",").encode(),
    "tabs in UTF-16": text().replace(",", "\t").encode("utf-16"),
    "BOM and CRLF": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "title and empty rows": ("Flight 7, calm\n\n" + text().replace("\n", "\n,,\n", 5)).encode(),
    "flags with bars": text().replace("\n", ",A|B;C\n").replace("A|B;C", "mode", 1).encode(),
    "units row": text().replace("\n", "\ns,rad,N\n", 1).encode(),
    "ms": text("time_ms", lambda t: round(t * 1e3)).encode(),
    "us since boot": text("timestamp", lambda t: round(t * 1e6) + 7_000_000).encode(),
    "ns since 1970": text("stamp", lambda t: round(t * 1e9) + 1_700_000_000 * 10**9).encode(),
    "ISO date": dated("%Y-%m-%dT%H:%M:%S.%fZ").encode(),
    "day first": dated("%d/%m/%Y %H:%M:%S.%f").encode(),
    "time of day": dated("%H:%M:%S.%f").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, form):
    (tmp_path / "log").write_bytes(FORMS[form])
    samples = read_all(tmp_path / "log", "", ["roll", "thrust"])
    np.testing.assert_array_equal(samples.values, VALUES)
    np.testing.assert_allclose((samples.stamps - samples.stamps[0]) / 1e9, TIMES, atol=2e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text("time", lambda t: round(t * 50)), "ambiguous"),
        (text("pitch"), "time column"),
        (text().replace(".", ","), "semicolons"),
        (text().replace("thrust", "roll"), "two columns"),
        (text("time", lambda t: 9 - t), "backwards"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_ambiguous_is_named(tmp_path, content, cause):
    (tmp_path / "log.csv").write_text(content)
    with pytest.raises(RecordingError, match=cause), open_recording(tmp_path / "log.csv"):
        pass


def with_cells(change):
    head, *lines = text().splitlines()
    return "\n".join([head, *(",".join(map(change, line.split(","))) for line in lines)])


@pytest.mark.parametrize(
    "content",
    [
        with_cells(lambda cell: cell[1:] + "-" if cell[0] == "-" else cell),
        with_cells(lambda cell: "".join(chr(ord(letter) + 0xFEE0) for letter in cell)),
        with_cells(lambda cell: f"{cell:>12}"),
        text("time", lambda t: f"{round(t * 1e3)} ms"),
        text("%time", lambda t: round(t * 1e9)),
        f"```csv\n{text()}```\n",
    ],
    ids=["trailing minus", "wide digits", "padded", "unit in cells", "rostopic", "fence"],
)
def test_cells_as_programs_dress_them(tmp_path, content):
    (tmp_path / "log.csv").write_text(content, "utf-8")
    samples = read_all(tmp_path / "log.csv", "", ["roll", "thrust"])
    np.testing.assert_array_equal(samples.values, VALUES)
    np.testing.assert_allclose((samples.stamps - samples.stamps[0]) / 1e9, TIMES, atol=2e-6)


def test_a_cell_in_another_unit_than_its_column_is_no_number(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,u\n0,1 V\n1,2 V\n2,3 mV\n3,4 V\n")
    np.testing.assert_array_equal(
        read_all(tmp_path / "log.csv", "", "u").values.T, [[1, 2, np.nan, 4]]
    )


def test_a_file_with_no_heading_is_refused_after_one_look_at_each_row(tmp_path, monkeypatch):
    looks = []
    monkeypatch.setattr(csv_log, "time_rank", looks.append)
    np.savetxt(tmp_path / "log.csv", np.ones((1000, 20)), "%.3f x", ",")
    with pytest.raises(RecordingError, match="no row of headings"):
        read_all(tmp_path / "log.csv", "", [])
    assert len(looks) <= 1001 * 20


def test_a_clock_that_starts_again_adds_nothing_to_the_rate(tmp_path):
    (tmp_path / "log.csv").write_text(text("time", lambda t: f"{t % 1.51:.3f}"))
    assert pace(read_all(tmp_path / "log.csv", "", ["roll"])).rate == pytest.approx(50)


@pytest.mark.parametrize("heading", ["time", "time_s"])
def test_rows_under_one_coarse_time_keep_their_rate(tmp_path, heading):
    (tmp_path / "log.csv").write_text(text(heading, int))
    assert pace(read_all(tmp_path / "log.csv", "", ["roll", "thrust"])).rate == pytest.approx(50)
    (tmp_path / "log.csv").write_text(text("time_s", lambda t: 60 * int(t)))
    with pytest.raises(RecordingError, match="save more digits"):
        read_all(tmp_path / "log.csv", "", [])


def test_copies_of_a_sample_add_nothing_to_its_rate(tmp_path):
    head, *lines = text().splitlines()
    (tmp_path / "log.csv").write_text("\n".join([head, *np.repeat(lines, 2)]))
    assert pace(read_all(tmp_path / "log.csv", "", ["roll", "thrust"])).rate == pytest.approx(50)


@pytest.fixture
def sparse(tmp_path):
    """A row for each message of two fast topics and a slow one, as PlotJuggler exports them."""
    table = np.full((420, 4), np.nan)
    table[:, 0] = 1.7e9 + np.concatenate([TIMES, TIMES + 0.003, TIMES[::10] - 0.001])
    table[:200, 1], table[200:400, 2], table[400:, 3] = *VALUES.T, np.arange(20)
    table = table[np.argsort(table[:, 0])]
    lines = (
        ",".join("" if np.isnan(cell) else repr(cell) for cell in row) for row in table.tolist()
    )
    (tmp_path / "log.csv").write_text("\n".join(["__time,/a/x,/b/y,/c/z", *lines]))
    return tmp_path / "log.csv", dict(zip(("__time", "/a/x", "/b/y", "/c/z"), table.T))


def test_each_column_of_a_sparse_file_is_a_signal(sparse):
    path, columns = sparse
    names = list(columns)[1:]
    samples = read_all(path, "", names)
    np.testing.assert_array_equal(samples.values[:, :2], VALUES[:199])
    np.testing.assert_array_equal(samples.values[:, 2], np.arange(1, 200) // 10)  # within a row
    assert pace(read_all(path, "", ["/c/z"])).rate == pytest.approx(5)
    (in_memory,) = ColumnLog(Columns("columns", columns)).read({"": names})
    np.testing.assert_array_equal(in_memory[""].values, samples.values)
    np.testing.assert_array_equal(in_memory[""].stamps, samples.stamps)


def test_a_hole_in_a_dense_file_is_not_filled(tmp_path):
    lines = text().splitlines()
    lines[50:60] = [line.rpartition(",")[0] + "," for line in lines[50:60]]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    assert np.isnan(read_all(tmp_path / "log.csv", "", ["roll", "thrust"]).values).sum() == 10


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("m?", ["m?"]),
        ("M?", ["m1", "m2", "m?"]),
        ("m1*", ["m1", "m10"]),
        ("Vbat", ["Vbat"]),
        ("CURRENT", ["current (A)"]),
        ("gyro", ["field.gyro.x"]),
    ],
)
def test_columns_are_found_as_people_type_them(tmp_path, pattern, expected):
    head = "time_s,m1,m2,m10,m?,vbat,Vbat,current (A),field.gyro.x"
    np.savetxt(tmp_path / "log.csv", np.outer(TIMES, np.ones(9)), "%g", ",", header=head)
    with open_recording(tmp_path / "log.csv") as recording:
        assert find_fields(recording, "", pattern) == expected


def test_a_model_finds_its_columns_in_another_case_unless_two_fit(tmp_path):
    inputs = Inputs((Source("", fields=("roll", "thrust"), rate=50.0),))
    (tmp_path / "log.csv").write_text(text().replace("time,roll,thrust", "TIME,ROLL,Thrust"))
    with open_recording(tmp_path / "log.csv") as recording:
        assert bind(recording, inputs, {}).channels == ("ROLL", "Thrust")
    (tmp_path / "log.csv").write_text(text().replace("roll,thrust", "ROLL,Roll"))
    with (
        open_recording(tmp_path / "log.csv") as log,
        pytest.raises(RecordingError, match="ROLL or"),
    ):
        bind(log, inputs, {})


@pytest.mark.parametrize("index", ["numbers", "dates", "saved twice"])
def test_the_index_that_pandas_saves_is_no_channel(tmp_path, index):
    frame = pd.DataFrame({"time": TIMES, "roll": VALUES[:, 0], "thrust": VALUES[:, 1]})
    if index == "dates":
        frame.index = pd.to_datetime(frame.pop("time").to_numpy() + 0.01, unit="s")
    frame.to_csv(tmp_path / "log.csv")
    if index == "saved twice":
        pd.read_csv(tmp_path / "log.csv").to_csv(tmp_path / "log.csv")
    with open_recording(tmp_path / "log.csv") as recording:
        assert recording.fields("") == ["roll", "thrust"]
        assert recording.extents()[""].seconds == pytest.approx(TIMES[-1])


def test_stamps_that_jitter_never_go_back_whatever_the_chunks(tmp_path):
    times = 5000 * np.arange(9000) + np.random.default_rng(0).integers(0, 9000, 9000)
    times[4000] -= 500_000  # a stray row, which is left for the pipeline to drop
    columns = {"timestamp": times + 7e7, "x": np.arange(9000.0)}
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    with open_recording(tmp_path / "log.csv") as recording:
        assert not recording.warnings
    samples = read_all(tmp_path / "log.csv", "", ["x"])
    assert np.flatnonzero(np.diff(samples.stamps) < 0).tolist() == [3999]
    assert pace(samples).rate == pytest.approx(200, rel=0.02)
    reader = RowReader(columns, 200.0, print)
    pieces = [{name: v[i : i + 7] for name, v in columns.items()} for i in range(0, 9000, 7)]
    stamps = np.concatenate([reader.samples(piece, ["x"]).stamps for piece in pieces])
    np.testing.assert_array_equal(stamps, samples.stamps)


@pytest.mark.parametrize(
    ("heading", "scale", "unit"),
    [("time_ms", 1e6, "us"), ("time_s", 1e3, "ms"), ("time_ms", 1, "s")],
)
def test_a_heading_with_the_wrong_unit_is_named(tmp_path, heading, scale, unit):
    (tmp_path / "log.csv").write_text(text(heading, lambda t: f"{t * scale:.2f}"))
    with pytest.raises(RecordingError, match=f"'{heading}' steps by .* time_{unit}$"):
        read_all(tmp_path / "log.csv", "", ["roll"])
    with pytest.raises(RecordingError, match=f"time_{unit}$"):
        RowReader({heading: TIMES * scale}, 0.0, print)


def test_plain_blocks_and_others_give_the_same_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_log, "CHUNK_MESSAGES", 10)
    head, *lines = (f"{line},calm" for line in text().splitlines())
    lines[19] = lines[19].replace("calm", '"two\n9,9,9,lines"')
    lines[50] = lines[50].replace(",", ",,", 1)
    lines[70] = "1.40,,nan,calm"
    lines[90] = "1.80,,,"
    (tmp_path / "log.csv").write_text("\n".join([head, *lines]))
    expected = VALUES.copy()
    expected[[70, 90]] = np.nan
    found = read_all(tmp_path / "log.csv", "", ["roll", "thrust"]).values
    np.testing.assert_array_equal(found, np.delete(expected, 50, axis=0))
