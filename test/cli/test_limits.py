"""Past each limit the refusal comes before the memory is spent."""

import resource

import pytest

from test.support import MODEL, python


@pytest.fixture
def capped(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(*words):
        cap = (2 << 30, 2 << 30)
        return python(*words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, cap))

    return run


def test_too_many_channels(capped, tmp_path):
    rows = [["time_s", *(f"c{i}" for i in range(2000))]] + [[t / 50] * 2001 for t in range(50)]
    (tmp_path / "wide.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    words = ("train", tmp_path / "wide.csv", "-o", tmp_path / "m.npz", "--channels", "c*")
    result = capped("-m", "okpca_ros", *words)
    assert "2000 channels: pick from 1 to 128 with --channels" in result.stderr


def test_too_large_an_exact_fit(capped):
    fit = "OKPCA(1, 20).fit([Trajectory([0, 1], [0, 1])] * 50_000)"
    assert "use landmarks" in capped("-c", f"from okpca_ros import *; {fit}").stderr


@pytest.mark.parametrize(
    ("start", "remedy"),
    [
        (b"ULog\x01\x12\x35", "split it"),
        (b"\xbc", "split it"),
        (b"\x89MCAP0\r\n\x06" + (3 << 30).to_bytes(8, "little"), "mcap recover"),
    ],
)
def test_too_large_a_file(capped, tmp_path, start, remedy):
    with (tmp_path / "huge").open("wb") as file:
        file.write(start)
        file.truncate(4 << 30)  # sparse
    result = capped("-m", "okpca_ros", "score", MODEL, tmp_path / "huge")
    assert (result.returncode, remedy in result.stderr) == (2, True), result.stderr
