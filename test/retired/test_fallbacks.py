"""A model of format 2 has smaller ones for absent topics. The release trained this one."""

from pathlib import Path

import pytest

import okpca_ros
from okpca_ros.cli.simulate import write_flight
from okpca_ros.detection.alarms import ERROR, OK
from okpca_ros.recordings.formats import open_recording
from okpca_ros.retired.ladder import Ladder
from okpca_ros.signals.samples import Samples
from okpca_ros.sim.settings import FlightSettings
from test.workflows.test_absent_topics import without_motors


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fallbacks")
    write_flight(folder / "major", FlightSettings(seed=4, rate=20, fault="major", fault_at=45), 60)
    return folder


@pytest.fixture(scope="module")
def chosen():
    return okpca_ros.load(Path(__file__).with_name("v2_fallbacks.npz"))


def test_it_gives_the_score_that_the_release_gave(chosen, folder, tmp_path):
    result = okpca_ros.score(chosen, without_motors(folder, tmp_path / "bag", 20, 99))
    assert (result.unwatched, result.alarms[0]["start"]) == (["/motors"], 46.3)
    assert result.peak_score == pytest.approx(2.231141126650917, rel=1e-6)
    assert "not watching /motors" in result.warnings[0]


def flown(model, bag, silent):
    """Each second's last level, and what is unwatched, with the motors silent in those seconds."""
    wanted = {source.topic: source.paths for source in model.inputs.sources}
    with open_recording(bag) as recording:
        chunks = list(recording.read(wanted))
    whole = {topic: Samples.concatenate([chunk[topic] for chunk in chunks]) for topic in wanted}
    ladder, seen = Ladder(model, {}), {}
    for half in range(120):
        heard = wanted.keys() - ({"/motors"} if half // 2 in silent else set())
        verdicts = ladder.push({t: whole[t][10 * half : 10 * half + 10] for t in heard}, half / 2)
        seen[half // 2] = verdicts.levels[-1] if len(verdicts) else None, ladder.unwatched
    return seen


def test_in_flight_it_steps_down_with_no_new_warm_up_and_climbs_back(chosen, folder):
    seen = flown(chosen, folder / "major", range(15, 25))
    assert [seen[s] for s in (14, 16, 17, 24)] == [(OK, ()), (None, ()), *[(OK, ("/motors",))] * 2]
    assert all(seen[second][0] is not None for second in range(17, 60))
    assert (seen[40], seen[59]) == ((OK, ()), (ERROR, ()))


def test_losing_a_topic_does_not_clear_an_alarm(chosen, folder):
    seen = flown(chosen, folder / "major", range(55, 60))
    assert (seen[54], seen[59]) == ((ERROR, ()), (None, ()))
