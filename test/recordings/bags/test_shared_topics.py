"""Topics that several publishers fill: joints, and the frames of /tf."""

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import RecordingError
from okpca_ros.recordings.binding import bind
from okpca_ros.recordings.formats import open_recording
from okpca_ros.recordings.messages.decoding import Decoder
from okpca_ros.recordings.messages.definitions import find_schema
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.recordings.selection import select_inputs
from okpca_ros.signals.samples import SECOND, Samples
from test.recordings.rewriting import store_with, write_ros2
from test.support import read_all

JOINTS, TF = "sensor_msgs/msg/JointState", "tf2_msgs/msg/TFMessage"
BATTERY = "sensor_msgs/msg/BatteryState"
STAMPS = 5 * SECOND + np.arange(1000) * SECOND // 50
EFFORTS = dict(zip(("front", "rear", "arm"), np.random.default_rng(0).normal(size=(3, 1000))))
PATHS = [f"effort[{name}]" for name in EFFORTS]


def joints(names, rows=slice(None), delay=0):
    stamps = (STAMPS + delay)[rows]
    constants = {"name": names, "effort": (0.0,) * len(names)}
    fields = {f"effort[{name}]": EFFORTS[name][rows] for name in names}
    encoded = zip(stamps.tolist(), encode(JOINTS, stamps, constants, fields))
    return [("/joints", JOINTS, *row) for row in encoded]


def decoded(rows, paths=PATHS, size=10_000):
    rows, decoder = (
        sorted(rows, key=lambda row: row[2]),
        Decoder(find_schema(JOINTS), JOINTS, paths),
    )
    batches = (list(zip(*rows[i : i + size])) for i in range(0, len(rows), size))
    return Samples.concatenate([decoder.decode(batch[3], batch[2]) for batch in batches])


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_joints_are_joined_by_name_whichever_publisher_comes_first(size):
    jitter = np.random.default_rng(1).integers(-3e6, 3e6, 1000)
    samples = decoded(joints(("rear", "front")) + joints(("arm",), delay=jitter), size=size)
    np.testing.assert_array_equal(samples.values.T, list(EFFORTS.values()))
    assert np.abs(samples.stamps - STAMPS).max() <= 3e6


def test_a_bag_lists_the_joints_of_every_publisher(tmp_path):
    rows = sorted(joints(("front", "rear")) + joints(("arm",), slice(60, None, 10), 1))
    with open_recording(write_ros2(tmp_path / "bag", rows)) as recording:
        inputs = select_inputs(recording, TrainingSettings(channels=("/joints",)))
    assert sorted(inputs.sources[0].fields) == sorted(PATHS)
    assert inputs.sources[0].rate == pytest.approx(50, rel=0.02)
    arm = read_all(tmp_path / "bag", "/joints", PATHS).values[:, 2]
    np.testing.assert_array_equal(arm[60:], np.repeat(EFFORTS["arm"][60::10], 10)[: len(arm) - 60])


def test_other_joints_messages_are_passed_over():
    samples = decoded(joints(("front", "rear")) + joints(("arm",), delay=5), PATHS[:2])
    np.testing.assert_array_equal(samples.stamps, STAMPS)


def test_a_publisher_that_stops_is_not_held_as_if_it_were_well():
    values = decoded(joints(("front", "rear")) + joints(("arm",), slice(500), 1)).values
    assert np.isnan(values[540:, 2]).all()
    assert np.isfinite(values[:, :2]).all()


@pytest.fixture(scope="module")
def tf_bag(tmp_path_factory):
    store = store_with("okpca/msg/Nothing", "bool b")
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))

    def make(name, *values):
        return store.types[name.replace("/", "/msg/")](*values)

    def transform(stamp, child, x):
        header = make(
            "std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, SECOND)), ""
        )
        turn = make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        moved = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, 0, 0), turn)
        return make("geometry_msgs/TransformStamped", header, child, moved)

    rows = []
    for row, stamp in enumerate(STAMPS.tolist()):
        # Names of one length, in changing order: only the name itself can tell them apart.
        both = [transform(stamp, "base_link", row), transform(stamp + 7, "gimbal_01", -1)]
        messages = [[both[::-1]], [both[:1], both[1:]], [both]][row % 3]
        messages += [[transform(stamp, "/late", 2)]] * (row > 900)
        encoded = (store.serialize_cdr(store.types[TF](each), TF) for each in messages)
        rows += [("/tf", TF, stamp, bytes(data)) for data in encoded]
    return write_ros2(tmp_path_factory.mktemp("tf") / "bag", rows, store=store)


def test_the_frames_of_tf_are_listed_and_kept_apart(okpca, tf_bag):
    listed = okpca("inspect", tf_bag).out
    assert all(f"/tf:{frame} " in listed for frame in ("base_link", "gimbal_01", "late"))
    samples = read_all(tf_bag, "/tf:base_link", ["transform.translation.x"])
    np.testing.assert_array_equal(samples.values[:, 0], np.arange(1000))
    np.testing.assert_array_equal(samples.stamps, STAMPS)


@pytest.mark.parametrize(
    ("spec", "channel"),
    [
        ("/tf:base_link", "/tf:base_link:velocity.x"),
        ("tf:Base_Lin?", "/tf:base_link:velocity.x"),
        ("/tf:late", "/tf:late:gravity.z"),
        ("/tf:gimbal_01:transform.rotation", "/tf:gimbal_01:transform.rotation.w"),
    ],
)
def test_a_frame_is_picked_by_name(tf_bag, spec, channel):
    with open_recording(tf_bag) as recording:
        inputs = select_inputs(recording, TrainingSettings(channels=(spec,)))
    assert channel in inputs.channels
    with open_recording(tf_bag) as recording:
        assert bind(recording, inputs, {}) == inputs


def test_frames_are_never_mixed(tf_bag):
    with open_recording(tf_bag) as recording, pytest.raises(RecordingError, match="/tf:gimbal_01"):
        select_inputs(recording, TrainingSettings(channels=("/tf",)))


def battery(location, volts, delay):
    stamps = STAMPS[::50] + delay
    constants = {"location": location, "voltage": volts}
    encoded = encode(BATTERY, stamps, constants, {})
    return [("/battery", BATTERY, *row) for row in zip(stamps.tolist(), encoded)]


def test_batteries_on_one_topic_are_told_apart_by_their_location(tmp_path):
    rows = sorted(battery("id0", 16.0, 0) + battery("id1", 12.0, 5), key=lambda row: row[2])
    with open_recording(write_ros2(tmp_path / "two", rows)) as recording:
        assert list(recording.types) == ["/battery", "/battery:id0", "/battery:id1"]
    assert read_all(tmp_path / "two", "/battery:id1", ["voltage"]).values.tolist() == [[12]] * 20
    live = Decoder(find_schema(BATTERY), BATTERY, ["voltage"], child_frame="id0")
    heard = Samples.concatenate([live.decode([row[3]], [row[2]]) for row in rows])
    assert heard.values.tolist() == [[16]] * 20
    with open_recording(write_ros2(tmp_path / "one", rows[::2])) as recording:
        assert list(recording.types) == ["/battery"]
