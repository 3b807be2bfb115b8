"""Machine code, given a flight at once, against the NumPy path, given it in random pieces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from okpca_ros import Stream, score, train
from okpca_ros.core import jit
from okpca_ros.signals.samples import SECOND, Samples
from okpca_ros.workflows.results.timeline import Scores
from test.signals.flights import flight, motor_model, pieces
from test.support import judge
from test.workflows.flights import flight as flat_flight
from test.workflows.flights import rows

TROUBLES = [
    "nan",
    "inf",
    "huge",
    "spike",
    "offset",
    "zero",
    "freeze",
    "hole",
    "twice",
    "shared",
    "swap",
    "step",
]
troubles = st.lists(st.sampled_from(TROUBLES), max_size=4)
seeds = st.integers(0, 2**32 - 1)
few = settings(max_examples=max(settings().max_examples // 2, 3))


def spoilt(samples, trouble, random):
    stamps, values, order = samples.stamps.copy(), samples.values.copy(), np.arange(len(samples))
    start = int(random.integers(1, len(samples)))
    span, column = (
        slice(start, start + int(random.choice([1, 4, 80]))),
        random.integers(values.shape[1]),
    )
    if trouble in ("nan", "inf", "huge", "spike"):
        values[span, column] = {"nan": np.nan, "inf": -np.inf, "huge": 1e300, "spike": 90}[trouble]
    elif trouble == "offset":
        values[start:, column] += 1.0
    elif trouble in ("zero", "freeze"):
        values[span] = values[start - 1] if trouble == "freeze" else 0.0
    elif trouble == "hole":
        order = np.delete(order, span)
    elif trouble == "twice":
        order = np.sort(np.concatenate([order, order[span]]))
    elif trouble == "shared":
        stamps[span] = stamps[start]
    elif trouble == "swap":
        stamps[span] = stamps[span][::-1].copy()
    else:
        stamps[start:] += int(random.choice([-1, 1])) * 3 * SECOND // 2
    return Samples(stamps, samples.received, values)[order]


@few
@given(seeds, troubles)
def test_several_topics(seed, troubles):
    random, chunk = np.random.default_rng(seed), flight(12, seed % 1000)
    for trouble in troubles:
        topic = str(random.choice(list(chunk)))
        chunk[topic] = spoilt(chunk[topic], trouble, random)
    monitor, found = judge(motor_model(), chunk)
    with jit.interpreted():
        plain, expected = judge(motor_model(), *pieces(chunk, seed))
    assert len(found) or troubles
    np.testing.assert_array_equal(found.stamps, expected.stamps)
    np.testing.assert_array_equal(found.levels, expected.levels)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-7)
    assert monitor.intake.counts(dropped=True) == plain.intake.counts(dropped=True)


def with_motors(seed, seconds):
    """They run from 2 s until 4 s before the end."""
    columns = flat_flight(seed, seconds)
    time = columns["time"]
    flying = (time > 2) & (time < seconds - 4)
    columns["pz"] = np.clip(np.minimum(time - 2, seconds - 4 - time), 0, 1)
    for name in ("imu_a", "imu_b", "imu_c"):
        columns[name] *= np.where(flying, 1.0, 0.01)
    return columns | {"thrust": flying * (0.5 + 0.05 * columns["imu_a"])}


@pytest.fixture(scope="module")
def gated_model():
    model = train([with_motors(seed, 60) for seed in (1, 2, 3)], channels=["imu_*"])
    assert model.inputs.airborne
    return model


@few
@given(seeds, troubles, st.integers(3, 12))
def test_a_stream_of_rows(gated_model, seed, troubles, size):
    random, (time, *others) = np.random.default_rng(seed), with_motors(seed, 24).items()
    stamps = np.round(time[1] * SECOND).astype(np.int64) + 10 * SECOND
    table = Samples(stamps, stamps, np.column_stack([column for _, column in others]))
    head, tail = table[:60], table[60:]  # The first rows decide how a table is read.
    for trouble in troubles:
        tail = spoilt(tail, trouble, random)
    table = Samples.concatenate([head, tail])
    columns = {"time": table.stamps / SECOND} | dict(zip(dict(others), table.values.T))

    def streamed(size):
        stream, starts = Stream(gated_model), range(0, len(table), size)
        parts = [stream.push(rows(columns, slice(start, start + size))) for start in starts]
        return Scores.concatenate([*parts, stream.finish()]), stream.dropped

    (found, dropped), whole = streamed(size), score(gated_model, columns)
    with jit.interpreted():
        expected, plainly_dropped = streamed(100)
    judged = np.isfinite(found.scores)
    assert judged.any() or troubles
    np.testing.assert_allclose(found.scores[judged], whole.verdicts.scores, rtol=1e-9)
    np.testing.assert_allclose(found.times, expected.times)
    np.testing.assert_array_equal(found.levels, expected.levels)
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-7)
    assert dropped == plainly_dropped
