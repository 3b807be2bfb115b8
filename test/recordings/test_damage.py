"""Cut or corrupted input gives a result or one clear line: never a hang or a traceback."""

import gzip
import struct
import tracemalloc
import zlib
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from okpca_ros.detection.model_file import load_model
from okpca_ros.errors import OkpcaError
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.messages.decoding import Decoder
from okpca_ros.recordings.messages.definitions import find_schema
from okpca_ros.workflows.config_file import read_config
from okpca_ros.workflows.labels import read_labels
from test.recordings.rewriting import read_raw, write_ros1, write_ros2
from test.support import ROOT, read_all, score

KEPT = ROOT / "test" / "models"
damage = st.tuples(st.integers(0, 2**32 - 1), st.sampled_from(["cut", "flip", "header", "hole"]))


def damaged(data, seed, kind):
    random, spoilt = np.random.default_rng(seed), bytearray(data)
    place = int(random.integers(len(data)))
    if kind == "cut":
        return data[:place]
    if kind == "hole":
        return data[:place] + data[place + int(random.integers(1, 300)) :]
    for place in random.integers(0, min(len(data), 120) if kind == "header" else len(data), 6):
        spoilt[place] = random.integers(256)
    return bytes(spoilt)


def crazyflie_log(table):
    body = b"\xbc" + struct.pack("<3H", 2, 1, 7) + b"fixedFrequency\0\3\0a(f)\0b(f)\0height(f)\0"
    body += b"".join(struct.pack("<HQ3f", 7, round(1e6 * (t + 1)), *row) for t, *row in table)
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.fixture(scope="module")
def files(bags, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    rows = [row for row in read_raw(bags / "healthy") if row[0] in ("/odom", "/setpoint")][:300]
    paths = {
        "db3": write_ros2(folder / "a", rows) / "a.db3",
        "mcap": write_ros2(folder / "b", rows, "MCAP") / "b.mcap",
        "zstd": write_ros2(folder / "c", rows, "MCAP", "FILE") / "c.mcap.zstd",
        "ros1": write_ros1(folder / "d.bag", rows),
        "csv": KEPT / "flight.csv",
    }
    log = crazyflie_log(np.loadtxt(paths["csv"], delimiter=",", skiprows=1))
    made = {"crazyflie": log, "gzip": gzip.compress(paths["csv"].read_bytes())}
    return {name: path.read_bytes() for name, path in paths.items()} | made


def test_a_crazyflie_log_is_read_whole(files, tmp_path):
    (tmp_path / "log00").write_bytes(files["crazyflie"])
    logged, typed = (read_all(p, "", ["b", "a"]) for p in (tmp_path / "log00", KEPT / "flight.csv"))
    np.testing.assert_allclose(logged.values, typed.values, rtol=1e-6)
    np.testing.assert_array_equal(logged.stamps, typed.stamps)


@pytest.mark.parametrize("form", ["db3", "mcap", "zstd", "ros1", "csv", "gzip", "crazyflie"])
@given(damage)
def test_a_damaged_recording(model, files, tmp_path, form, how):
    path = tmp_path / "damaged"
    path.write_bytes(damaged(files[form], *how))
    found = score(
        load_model(KEPT / "v1_window.npz") if form in ("csv", "gzip", "crazyflie") else model, path
    )
    assert (found.state == "unscored") == bool(found.reason)
    assert "\n" not in found.reason
    try:
        with open_recording(path) as recording:
            assert all(extent.count >= 0 for extent in recording.extents().values())
    except OkpcaError as error:
        assert found.state == "unscored", error


@pytest.mark.parametrize("topic", ["/odom", "/motors"])
@given(damage)
def test_a_damaged_message_is_decoded_or_counted(bags, topic, how):
    _, msgtype, _, data = next(row for row in read_raw(bags / "healthy") if row[0] == topic)
    decoder = Decoder(find_schema(msgtype), msgtype, ["header.stamp.sec"])
    samples = decoder.decode([data, damaged(data, *how), data], [1, 2, 3])
    assert len(samples) + decoder.malformed == 3
    assert samples.values[0] == samples.values[-1] == 1_700_000_000


@contextmanager
def data_or_one_line(most_bytes=20 << 20):
    """The files here have under 1 MB, so no length in them may be believed unchecked."""
    tracemalloc.start()
    try:
        yield
    except OkpcaError as error:
        message = str(error)
    else:
        message = "read"
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < most_bytes
    assert len(message.splitlines()) == 1, message
    assert len(message) < 1000


def read_through(path):
    with open_recording(path) as recording:
        recording.extents()
        recording.frame_extents()
        wanted = {topic: recording.fields(topic) for topic in recording.types}
        return sum(len(samples) for chunk in recording.read(wanted) for samples in chunk.values())


@pytest.fixture(scope="module")
def small_files(bags, tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    rows = [row for row in read_raw(bags / "healthy") if row[0] in ("/imu", "/motors")][:20]
    times = np.arange(30) / 10
    paths = [
        write_ros2(folder / "a", rows) / "a.db3",
        write_ros2(folder / "b", rows, "MCAP") / "b.mcap",
    ]
    lines = {
        "sparse": ["__time,/a/x,/b/y", *(f"{t},{t * t},\n{t + 0.01},,{-t}" for t in times)],
        "dated": ['Date;"Volts"', *(f"01.02.2026 12:00:{t:04.1f};1,{t:.0f} V" for t in times)],
    }
    files = {name: "\n".join(text).encode() for name, text in lines.items()}
    files["crazyflie"] = crazyflie_log(np.outer(times, np.ones(4)))
    files |= {path.suffix[1:]: path.read_bytes() for path in paths}
    for (
        name,
        data,
    ) in files.items():  # This also imports and compiles all that is not to be counted.
        (folder / name).write_bytes(data)
        assert read_through(folder / name) >= 20
    return files


@pytest.mark.parametrize("form", ["db3", "mcap", "sparse", "dated", "crazyflie"])
@given(damage)
def test_our_readers_keep_within_bounds(small_files, tmp_path, form, how):
    (tmp_path / "damaged").write_bytes(damaged(small_files[form], *how))
    with data_or_one_line():
        assert read_through(tmp_path / "damaged") <= 61


TYPED = {
    read_labels: b'recording,fault_start\r\na.csv,\r\n"b, calm.csv",12.5\r\nc.csv@3:9,4\r\n',
    read_config: b"channels: [/odom, '/motors:effort']\nwhen: z > 0.3\nlandmarks: 128\n",
}


@pytest.mark.parametrize("reader", TYPED)
@given(damage)
def test_damaged_labels_and_settings(tmp_path, reader, how):
    (tmp_path / "typed.txt").write_bytes(damaged(TYPED[reader], *how))
    with data_or_one_line(80 << 20):
        assert reader(tmp_path / "typed.txt")


@pytest.mark.parametrize("ros1", [False, True])
def test_a_definition_of_countless_empty_things_ends_at_once(ros1):
    schema = {"a/msg/A": [("b", "a/msg/B", 10**9)], "a/msg/B": [("c", "uint8", 0)]}
    decoder = Decoder(schema, "a/msg/A", ["x"], ros1)
    assert not len(decoder.decode([b"\0\1\0\0"], [1]))
    assert decoder.malformed == 1
