import json

import pytest
import yaml
from pyulog import ULog
from rosbags import rosbag1

from okpca_ros.recordings.formats import find_recordings, open_recording

MOVING = [
    "bags/turtlebot3_jazzy_mcap",
    "bags/ros1_ground_robots/test1.bag",
    "bags/ros1_ground_robots/test2.bag",
    "ulog/pyulog/sample_px4_events.ulg",
]


def indexed_count(path):
    if path.suffix == ".ulg":
        return sum(len(topic.data["timestamp"]) for topic in ULog(str(path)).data_list)
    if path.suffix == ".bag":
        with rosbag1.Reader(path) as reader:
            return reader.message_count
    if (path / "metadata.yaml").is_file():
        facts = yaml.safe_load((path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
        return sum(topic["message_count"] for topic in facts["topics_with_message_count"])
    return None


def count(path):
    with open_recording(path) as recording:
        extents = recording.extents()
    # Beside its numbered instances, a plain name repeats the one that was in use.
    return sum(extent.count for topic, extent in extents.items() if f"{topic}_0" not in extents)


def test_everything_opens(okpca, data):
    result = okpca("inspect", data, "--json")
    assert result.status == 0, result.err
    assert result.out.count("Crazyflie log") == 168


def test_one_recording_of_each_folder_is_described(okpca, data):
    firsts = {path.parent: path for path in find_recordings([data])}.values()
    result = okpca("inspect", *(path for path in firsts if path.suffix != ".tlog"))
    assert result.status == 0, result.err
    assert result.out.count("default gate: airborne") > 10


def test_counts_agree_with_each_files_own_index(data):
    indexed = {p: indexed_count(p) for p in find_recordings([data / "bags", data / "ulog"])}
    known = {path: number for path, number in indexed.items() if number is not None}
    assert len(known) > 15
    assert {path: count(path) for path in known} == known


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_the_talker_has_its_twenty_messages(data, storage):
    assert count(data / "bags/rosbag2_resources" / storage / "talker") == 20


@pytest.mark.parametrize("name", MOVING)
def test_whatever_holds_motion_trains_and_scores_with_no_options(okpca, data, name):
    assert okpca("train", data / name, "-o", "m.npz").status == 0
    assert json.loads(okpca("score", "m.npz", data / name, "--json").out)["state"] == "ok"


def test_the_wheeled_configuration_fits_the_turtlebot(okpca, data):
    result = okpca("train", data / MOVING[0], "--config", "wheeled", "-o", "m.npz")
    assert "velocity[wheel_left_joint]" in result.out


def test_a_cut_blade_is_found_and_its_motor_named(okpca, data):
    flights = data / "crazypad" / "motor_data"
    left_out, *healthy = sorted((flights / "normal_flight").iterdir())
    okpca(
        "train", *healthy, "-o", "cf.npz", "--channels", "motor.m*", "--when", "stateEstimate.z>0.3"
    )
    assert okpca("score", "cf.npz", left_out).status == 0
    result = okpca("score", "cf.npz", flights / "cut_propeller_M3_4mm_4mm_39mm/E8_log00", "--json")
    assert (result.status, json.loads(result.out)["alarms"][0]["channels"][0]) == (1, "motor.m3")
