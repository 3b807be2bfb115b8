from datetime import datetime, timedelta

import numpy as np
import pytest

from okpca_ros.errors import RecordingError
from okpca_ros.recordings.formats import open_recording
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
