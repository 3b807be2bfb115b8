"""Sources of format 3 bridge holes, and the bins go on without an optional one."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.flights import EPOCH
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.base import LoadedRecording, Table
from okpca_ros.recordings.binding import bind
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.roles import Role
from okpca_ros.signals.samples import SECOND, Bins, Samples
from okpca_ros.signals.sources import Inputs, Source
from okpca_ros.workflows.extraction import chunks
from test.signals.flights import (
    assert_free_of_chunks,
    binned,
    dropped,
    during,
    flat,
)

LENIENT = {"tolerant": True, "optional": True}
INPUTS = Inputs(
    (
        Source("/imu", fields=tuple("xyz"), rate=100.0, **LENIENT),
        Source("/motors", fields=tuple("abc"), rate=50.0, **LENIENT),
        Source("/battery", fields=("volts",), rate=1.0, held=True, **LENIENT),
    )
)
IMU, MOTORS = slice(0, 3), slice(3, 6)
HEALTHY = dict.fromkeys(INPUTS.channels, (0.0, 10.0))


def noise(rate, size, seconds=30):
    stamps = EPOCH + np.arange(int(seconds * rate) + 1) * round(SECOND / rate)
    return Samples(stamps, stamps, np.random.default_rng(size).normal(5, 1, (len(stamps), size)))


def sound():
    return {s.topic: noise(s.rate, len(s.fields)) for s in INPUTS.sources}


def times(bins):
    return (bins.index * INPUTS.step - EPOCH) / SECOND


def silent(rows):
    return rows[~during(rows, 10, 20)]


def invalid(rows):
    return replace(rows, values=np.where(during(rows, 10, 20)[:, None], np.nan, rows.values))


def frozen(rows):
    last = rows.values[during(rows, 0, 10)][-1]
    return replace(rows, values=np.where(during(rows, 10, 20)[:, None], last, rows.values))


def slow(rows):
    return rows[~during(rows, 5, 20) | (np.arange(len(rows)) % 10 == 0)]


def late(rows):
    return rows[during(rows, 20)]


def on_another_clock(rows):
    return replace(rows, stamps=rows.stamps + during(rows, 0, 20) * 500 * SECOND)


@pytest.mark.parametrize("spoil", [silent, invalid, frozen, slow, late, on_another_clock])
def test_an_optional_topic_costs_only_its_own_columns(spoil):
    _, whole = binned(INPUTS, sound(), healthy=HEALTHY)
    chunk = sound() | {"/motors": spoil(sound()["/motors"])}
    frontend, bins = binned(INPUTS, chunk, healthy=HEALTHY)
    np.testing.assert_array_equal(bins.levels[:, IMU], whole.levels[:, IMU])
    lapse, after = (times(bins) > 10.5) & (times(bins) < 19.5), times(bins) > 23
    assert np.isnan(bins.levels[lapse, MOTORS]).all()
    assert np.isnan(bins.roughness[lapse, MOTORS]).all()
    np.testing.assert_allclose(bins.levels[after], whole.levels[after])
    assert list(frontend.lapses) == ["/motors"] and frontend.lapses["/motors"] > 9
    assert frontend.unwatched == ()
    assert_free_of_chunks(INPUTS, chunk)


@pytest.mark.parametrize("spoil", [invalid, frozen])
def test_a_bad_lead_still_keeps_the_time(spoil):
    frontend, bins = binned(INPUTS, sound() | {"/imu": spoil(sound()["/imu"])})
    assert len(bins) >= 298 and np.isfinite(bins.levels[:, MOTORS]).all()
    assert frontend.lapses == {"/imu": pytest.approx(10, abs=0.2)}


def test_there_are_no_bins_while_no_channel_is_left():
    rows = frozen(noise(100, 3))
    frontend, bins = binned(Inputs(INPUTS.sources[:1]), {"/imu": rows[during(rows, 0, 15)]})
    assert times(bins)[-1] < 10.1 and "/imu is frozen" in frontend.trouble()


def test_a_topic_that_is_not_optional_stops_the_bins():
    imu, motors, battery = INPUTS.sources
    inputs = Inputs((imu, replace(motors, optional=False), battery))
    _, bins = binned(inputs, sound() | {"/motors": silent(sound()["/motors"])})
    assert 195 < len(bins) <= 200 and np.isfinite(bins.levels).all()


def test_all_clocks_may_start_again():
    chunk = sound() | {"/motors": silent(sound()["/motors"])}
    twice = {topic: Samples.concatenate([rows, rows]) for topic, rows in chunk.items()}
    once, both = binned(INPUTS, chunk)[1], binned(INPUTS, twice)[1]
    np.testing.assert_allclose(both.levels[:290, :6], once.levels[:290, :6])
    np.testing.assert_allclose(both.levels[-290:, :6], once.levels[-290:, :6])
    assert_free_of_chunks(INPUTS, twice)


def test_in_flight_it_waits_a_second_for_a_silent_topic_and_then_no_more():
    inputs, chunk = Inputs(INPUTS.sources[:2]), sound() | {"/motors": silent(sound()["/motors"])}
    frontend, delays, unwatched, latest = Frontend(inputs, live=True), {}, {}, 0.0
    for tick in range(1, 300):
        now = tick / 10
        bins = frontend.push({t: rows[during(rows, now - 0.1, now)] for t, rows in chunk.items()})
        latest = times(bins)[-1] + 0.1 if len(bins) else latest
        delays[now], unwatched[now] = now - latest, frontend.unwatched
    assert max(delays.values()) < 1.25 and delays[15] < 0.15 and frontend.trouble() == ""
    assert (unwatched[5], unwatched[15], unwatched[25]) == ((), ("/motors",), ())


def test_a_short_hole_is_bridged_without_roughness_and_a_long_one_is_not():
    rows = noise(100, 3)
    kept = rows[~during(rows, 5, 5.5) & ~during(rows, 10, 11)]
    _, bins = binned(Inputs(INPUTS.sources[:1]), {"/imu": kept})
    assert np.isfinite(bins.levels).all()
    assert len(bins) == 289 and not ((times(bins) >= 10) & (times(bins) < 11)).any()
    unknown = times(bins)[np.isnan(bins.roughness[:, 0])]
    np.testing.assert_allclose(unknown, [5.0, 5.1, 5.2, 5.3, 5.4])


@pytest.mark.parametrize(("rate", "rough"), [(200, True), (80, True), (35, False)])
def test_another_rate_gives_levels_and_roughness_where_it_compares(rate, rough):
    _, bins = binned(Inputs(INPUTS.sources[:1]), {"/imu": noise(rate, 3)}, healthy=HEALTHY)
    assert len(bins) >= 299 and np.isfinite(bins.levels).all()
    expected = np.sqrt(6 * 2 / np.pi) if rough else np.nan  # white noise's second difference
    np.testing.assert_allclose(np.mean(bins.roughness[10:]), expected, rtol=0.05)


def test_some_columns_of_a_log_may_freeze_or_be_nan():
    table = noise(50, 7).values
    table[500:, :3], table[1000:, 3], table[::4, 4] = table[499, :3], np.nan, np.nan
    inputs, chunk = flat(table, **LENIENT)
    frontend, bins = binned(inputs, chunk)
    assert len(bins) == 300 and frontend.unwatched == ("c0", "c1", "c2", "c3")
    assert frontend.lapses == pytest.approx({"c0": 20, "c1": 20, "c2": 20, "c3": 10}, abs=0.11)
    assert_free_of_chunks(inputs, chunk)


def test_a_count_of_clipping_and_a_large_step_pass_the_guards():
    table = noise(50, 3).values
    table[:, 0], table[500:, 1] = np.arange(len(table)).clip(500) * 1000 - 500_000, 100
    inputs, chunk = flat(table, **LENIENT)
    inputs = replace(inputs, roles=(Role("clipping", 0),))
    frontend, bins = binned(inputs, chunk, healthy={"c0": (0, 0), "c1": (0, 10)})
    assert len(bins) == 300 and bins.levels[-1, 0] > 9e5 and bins.levels[101, 1] == 100
    assert frontend.intake.counts(dropped=True) == {}


def test_a_steady_battery_and_its_first_samples_are_no_bad_data():
    table = noise(10, 2).values
    table[:2], table[100:200] = (0.0, 90.0), (5.317, 4.713)
    frontend, bins = binned(*flat(table, 10.0, **LENIENT), healthy={"c1": (0, 10)})
    assert frontend.intake.counts(dropped=True) == {} and len(bins) >= 298
    table[250] = 90.0
    frontend, bins = binned(*flat(table, 10.0, **LENIENT), healthy={"c1": (0, 10)})
    assert frontend.intake.counts(dropped=True) == {"spike": 1} and bins.levels.max() < 10


def test_a_fast_vibration_in_bursts_is_no_second_publisher():
    table = noise(200, 3).values + 20 * (-1) ** np.arange(6001)[:, None]
    intervals = np.where(np.arange(6001) % 100 < 8, SECOND // 2000, SECOND // 185)
    inputs, chunk = flat(table, 200.0, EPOCH + intervals.cumsum(), **LENIENT)
    assert dropped(inputs, chunk, healthy={}) == {}
    inputs, chunk = flat(table, 100.0, EPOCH + intervals.cumsum(), **LENIENT)
    assert dropped(inputs, chunk, healthy={})["two_publishers"] > 5900


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("witness", ["velocity", "accelerometer"])
def test_a_free_fall_is_judged_up_to_the_freeze_at_its_impact(witness, optional):
    table = noise(50, 7, 15).values - [0, 0, 0, 5, 5, 5 if witness == "velocity" else -5, 0]
    table[500:] = table[499]
    if witness == "velocity":
        table[500:, 5] = -9.8 * (np.arange(251) / 50).clip(max=1.5)
    else:
        table[500:575, 3:6] = 0
    inputs, chunk = flat(table, tolerant=True, optional=optional)
    roles = tuple(Role(f"{witness} {axis}", column) for column, axis in enumerate("xyz", 3))
    for told, judged in ((roles, 12), ((), 0)):
        _, bins = binned(replace(inputs, roles=told), chunk)
        falling = (times(bins) > 10.15) & (times(bins) < 11.35)
        assert np.isfinite(bins.levels[falling]).all(axis=1).sum() == judged
        assert not np.isfinite(bins.levels[times(bins) > 11.6, 0]).any()
    assert_free_of_chunks(replace(inputs, roles=roles), chunk)


def test_roles_follow_their_channels_past_the_cues():
    imu, *others = INPUTS.sources
    inputs = Inputs((replace(imu, cues=("height",)), *others), roles=(Role("motor 1", 3),))
    sensed = inputs.renamed({"/motors": "/esc"}).sensed
    assert sensed.channels[sensed.roles[0].column] == "/esc:a"


class Log(LoadedRecording):
    format = "log"

    def __init__(self, path, **topics):
        super().__init__(path)
        for name, fields in topics.items():
            rows, topic = sound()[f"/{name}"], f"/{name}"
            self.tables[topic] = Table(rows.stamps, dict(zip(fields, rows.values.T)))
            self.types[topic] = name


def read(log, inputs=INPUTS):
    bound = bind(log, inputs, {})
    frontend = Frontend(bound)
    parts = [*map(frontend.push, chunks(log, bound, None)), frontend.push({}, final=True)]
    return frontend, Bins.concatenate(parts)


def test_a_recording_may_lack_the_lead_or_single_fields(tmp_path):
    _, whole = binned(INPUTS, sound())
    frontend, bins = read(Log(tmp_path, motors="ab", battery=["volts"]))
    assert frontend.unwatched == ("/imu", "/motors:c")
    assert np.isnan(bins.levels[:, [0, 1, 2, 5]]).all()
    np.testing.assert_array_equal(bins.levels[:, [3, 4, 6]], whole.levels[:, [3, 4, 6]])
    np.testing.assert_array_equal(bins.roughness[:, 3:5], whole.roughness[:, 3:5])


def test_a_recording_with_no_stream_or_without_a_needed_one_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="no topic is called /imu"):
        read(Log(tmp_path, battery=["volts"]))
    needed = Inputs(tuple(replace(source, optional=False) for source in INPUTS.sources))
    with pytest.raises(RecordingError, match="/motors has no c"):
        read(Log(tmp_path, imu="xyz", motors="ab", battery=["volts"]), needed)


def test_stamps_that_jitter_back_lose_no_sample():
    chunk = sound()
    stamps = chunk["/imu"].stamps.copy()
    stamps[50::37] -= 13_000_000  # to 3 ms before the one before
    jittery = chunk | {"/imu": replace(chunk["/imu"], stamps=stamps)}
    frontend = Frontend(INPUTS, HEALTHY)
    bins = frontend.push(jittery, final=True)
    assert not frontend.intake.counts(dropped=True)
    np.testing.assert_allclose(bins.levels, Frontend(INPUTS).push(chunk, final=True).levels)


def test_a_bridge_invents_no_rate():
    chunk, inputs = sound(), replace(INPUTS, roles=(Role("gyro x", 0), Role("roll", 1)))
    chunk["/imu"] = chunk["/imu"][~during(chunk["/imu"], 10, 10.5)]
    bins = Frontend(inputs).push(chunk, final=True)
    assert np.isnan(bins.levels[:, :2]).sum(axis=0).tolist() == [5, 0]
