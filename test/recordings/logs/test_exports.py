"""What tools make of a log is read, or refused as what it is."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.formats import find_recordings, open_recording
from test.support import read_all

TIMES = np.arange(3000) / 50
TABLE = pd.DataFrame({"time": TIMES, "roll": np.sin(TIMES).round(6), "mode": "auto"})


def refusal(path):
    with pytest.raises(RecordingError) as caught, open_recording(path):
        pass
    return str(caught.value)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.parquet", "dated.parquet"])
def test_a_packed_table_reads_as_its_csv_file(tmp_path, name):
    if name.endswith(".gz"):
        TABLE.to_csv(tmp_path / name, index=False)
    else:
        pytest.importorskip("pyarrow")
        dates = pd.to_datetime(np.arange(3000) * 20, unit="ms")
        dated = TABLE.drop(columns="time").set_index(dates)
        (dated if "dated" in name else TABLE).to_parquet(tmp_path / name)
    assert find_recordings([tmp_path]) == [tmp_path / name]
    with open_recording(tmp_path / name) as recording:
        assert recording.fields("") == ["roll"]
    samples = read_all(f"{tmp_path / name}@10:", "", ["roll"])
    np.testing.assert_array_equal(samples.values[:, 0], TABLE["roll"][500:])
    assert set(np.diff(samples.stamps)) == {20_000_000}


def test_a_cut_gzip_file_gives_its_start(tmp_path):
    packed = gzip.compress(TABLE.to_csv(index=False).encode())
    (tmp_path / "a.csv.gz").write_bytes(packed[: len(packed) // 2])
    with open_recording(tmp_path / "a.csv.gz") as recording:
        assert 1300 < recording.extents()[""].count < 1700
        assert "cut short" in recording.warnings[0]


def test_a_cut_parquet_file_is_refused(tmp_path):
    pytest.importorskip("pyarrow")
    (tmp_path / "a.parquet").write_bytes(TABLE.to_parquet()[:-99])
    assert "cut short" in refusal(tmp_path / "a.parquet")


def test_another_format_in_gzip_is_to_be_unpacked(tmp_path):
    (tmp_path / "a.bin.gz").write_bytes(gzip.compress(b"\xa3\x95\x80" + bytes(999)))
    assert "gunzip" in refusal(tmp_path / "a.bin.gz")


@pytest.mark.parametrize(
    ("start", "module", "advice"),
    [
        (b"PAR1", "pyarrow", "pip install 'okpca_ros[parquet]'"),
        pytest.param(
            b"SQLite format 3\0",
            "backports",
            "pip install backports.zstd",
            marks=pytest.mark.skipif(sys.version_info >= (3, 14), reason="Python has zstd"),
        ),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, start, module, advice):
    for name in list(sys.modules):
        if name.startswith(("okpca_ros.recordings.bags.", "okpca_ros.recordings.logs.parquet")):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a").write_bytes(start + bytes(99))
    assert refusal(tmp_path / "a").endswith(advice)


def test_the_topics_of_one_ulog_are_not_flights(tmp_path):
    def write(*names):
        for name in names:
            (tmp_path / name).write_text("timestamp,x\n")

    write("log_7_sensor_combined_0.csv", "log_8_sensor_combined_0.csv")
    assert len(find_recordings([tmp_path])) == 2
    (tmp_path / "log_8_sensor_combined_0.csv").unlink()
    write("log_7_vehicle_attitude_0.csv", "log_7_cpuload_0.csv")
    assert find_recordings([tmp_path]) == find_recordings(tmp_path.iterdir()) == [tmp_path]
    assert "give the ULog" in refusal(tmp_path)
    write("log_7.ulg")
    assert find_recordings([tmp_path]) == [tmp_path / "log_7.ulg"]


def test_ardupilots_text_log_points_to_its_original(tmp_path):
    (tmp_path / "a.log").write_text("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n")
    assert "(.bin)" in refusal(*find_recordings([tmp_path]))
    (tmp_path / "a.bin").write_bytes(b"\xa3\x95\x80")
    assert find_recordings([tmp_path]) == [tmp_path / "a.bin"]
