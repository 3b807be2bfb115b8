"""A topic that is absent costs its parts, and the rest is judged."""

import numpy as np
import pytest

import okpca_ros
from okpca_ros.cli.simulate import write_flight
from okpca_ros.sim.settings import FlightSettings
from test.recordings.choosing.hops import hop
from test.recordings.rewriting import read_raw, write_ros2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("absent")
    write_flight(folder / "all", FlightSettings(seed=3, rate=20), 150)
    write_flight(folder / "major", FlightSettings(seed=4, rate=20, fault="major", fault_at=45), 60)
    return folder


@pytest.fixture(scope="module")
def chosen(folder):
    rows = [row for row in read_raw(folder / "all") if row[0] != "/imu"]
    okpca_ros.train(write_ros2(folder / "some", rows)).save(folder / "chosen.npz")
    return okpca_ros.load(folder / "chosen.npz")


def without_motors(folder, path, start, stop):
    rows = read_raw(folder / "major")
    silent = range(rows[0][2] + start * 10**9, rows[0][2] + stop * 10**9)
    return write_ros2(path, [row for row in rows if row[0] != "/motors" or row[2] not in silent])


@pytest.mark.parametrize(("start", "stop"), [(0, 99), (20, 99), (0, 20), (15, 25)])
def test_the_rest_is_judged_and_the_loss_is_named(chosen, folder, tmp_path, start, stop):
    result = okpca_ros.score(chosen, without_motors(folder, tmp_path / "bag", start, stop))
    assert (result.state, result.unwatched) == ("fault", ["/motors"])
    assert 45 < result.alarms[0]["start"] < 55
    long = stop - start > 30
    assert (result.parts["motor 1"] == "unwatched") == long
    assert ["motor 4" in note and "/motors" in note for note in result.warnings] == [True] * long
    assert np.isfinite(result.scores[result.times > 12]).all()


def test_with_every_topic_nothing_is_said(chosen, folder):
    result = okpca_ros.score(chosen, folder / "major")
    assert (result.unwatched, result.warnings) == ([], [])


def test_the_report_shows_a_flight_that_lost_a_topic(okpca, chosen, folder, tmp_path):
    bag = without_motors(folder, tmp_path / "bag", 20, 99)
    assert okpca("score", folder / "chosen.npz", bag, "--report", "r.html").status == 1
    assert "/motors gave no data" in (tmp_path / "r.html").read_text()


def test_a_named_topic_stays_mandatory(folder, tmp_path):
    model = okpca_ros.train(folder / "all", channels=["/odom", "/motors"])
    with pytest.raises(ValueError, match="no topic is called /motors"):
        okpca_ros.score(model, without_motors(folder, tmp_path / "bag", 0, 99))


@pytest.fixture(scope="module")
def hopper(folder):
    model = okpca_ros.train([hop(seed) for seed in range(3)], channels=["gyro_*", "motor_*"])
    model.save(folder / "hopper.npz")
    return okpca_ros.load(folder / "hopper.npz")


def test_a_stored_gate_passes_a_landing_and_not_a_motor_stop(hopper):
    assert okpca_ros.score(hopper, hop(7)).state == "ok"
    for falls in (True, False):
        assert 30 < okpca_ros.score(hopper, hop(7, cut_at=30, falls=falls)).alarms[0]["start"] < 32


def test_a_log_may_lack_the_columns_that_only_the_gate_reads(hopper):
    result = okpca_ros.score(hopper, {k: v for k, v in hop(7).items() if k != "pos_z"})
    assert (result.state, "pos_z" in result.unwatched) == ("ok", True)
