"""The guards, live."""

import struct
from dataclasses import replace
from itertools import groupby

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")

from okpca_ros.detection.alarms import ERROR, OK, STALE, WARN
from okpca_ros.detection.model_file import load_model, save_model
from okpca_ros.recordings.messages.encoding import encode
from okpca_ros.signals.guards.stamp_wraps import WRAP
from okpca_ros.signals.samples import SECOND
from okpca_ros.signals.sources import Source
from okpca_ros.sim.vehicle import MOTOR_NAMES
from test.nodes.test_detector import assert_as_offline, inputs
from test.recordings.rewriting import read_raw
from test.support import MODEL, MOTOR_MODEL, read_all
from test.workflows.test_completeness import moved

JOINTS = "sensor_msgs/msg/JointState"
HEAD = 12  # bytes, up to the end of the stamp


def started(dds, rows, model=MODEL):
    statuses = dds.statuses()
    dds.start("detector", model=str(model))
    statuses.next(STALE)
    dds.advertise(rows)
    return statuses


def said(dds, statuses, text):
    dds.until(lambda: any(s.level[0] == STALE and text in s.message for s in statuses.all))


def test_a_frozen_source_a_second_publisher_and_a_time_sync_are_no_fault(dds, bags):
    statuses = started(dds, inputs(bags / "healthy"))
    rows = inputs(bags / "healthy", 0, 9)
    last = [row[3] for row in rows if row[0] == "/odom"][250]
    frozen = [
        (*row[:3], row[3][:HEAD] + last[HEAD:]) if row[0] == "/odom" and place > 300 else row
        for place, row in enumerate(rows)
    ]
    dds.play(frozen, speed=4)
    said(dds, statuses, "/odom is frozen")
    assert 20 < len(statuses.verdicts()) < 50

    others = (row[3] for row in inputs(bags / "major") if row[0] == "/odom")
    rows = inputs(bags / "healthy", 9, 13)
    second = [(*row[:3], row[3][:HEAD] + next(others)[HEAD:]) for row in rows if row[0] == "/odom"]
    dds.play(sorted(rows + second, key=lambda row: row[2]), speed=4)
    said(dds, statuses, "second publisher")

    dds.play(inputs(bags / "healthy", 13, 15), speed=4)
    rows = inputs(bags / "healthy", 15, 25)
    dds.play([moved(row, 3600) if row[0] == "/odom" else row for row in rows], speed=4)
    statuses.next(STALE, "no data on /odom")
    verdicts = statuses.verdicts()
    assert sum(stamp > rows[-1][2] for stamp in verdicts) > 50
    assert verdicts[max(verdicts)][0] == OK
    assert not any(status.level[0] == ERROR for status in statuses.all)


def test_stamps_that_wrap_and_are_shared_lose_no_verdict_and_hide_no_fault(dds, bags):
    rows, pair = inputs(bags / "major", 0, 26), SECOND // 25
    start = WRAP - 10 * SECOND

    def restamped(topic, msgtype, time, data):
        stamp = (start + (time - rows[0][2]) // pair * pair) % WRAP or 1
        return (
            topic,
            msgtype,
            time,
            data[:4] + struct.pack("<iI", *divmod(stamp, SECOND)) + data[HEAD:],
        )

    statuses = started(dds, rows)
    dds.play([restamped(*row) for row in rows])
    statuses.next(STALE, "no data on /odom")
    levels = {(stamp - start) / SECOND: level for stamp, (level, _) in statuses.verdicts().items()}
    assert len(levels) > 230
    assert 20 < min(time for time, level in levels.items() if level == ERROR) < 24


def test_joints_from_two_publishers_give_the_scores_of_one(dds, bags):
    path = bags / "major"
    rows = [row for row in read_raw(path) if row[0] in ("/odom", "/setpoint")]
    motors = read_all(path, "/motors", [f"effort[{name}]" for name in MOTOR_NAMES])
    for half in (slice(2, 4), slice(0, 2)):
        names = MOTOR_NAMES[half]
        fields = {f"effort[{n}]": values for n, values in zip(names, motors.values.T[half])}
        encoded = encode(JOINTS, motors.stamps, {"name": names, "effort": (0.0, 0.0)}, fields)
        rows += [("/motors", JOINTS, *row) for row in zip(motors.stamps.tolist(), encoded)]
    statuses = started(dds, rows, MOTOR_MODEL)
    dds.play(sorted(rows, key=lambda row: row[2]))
    statuses.next(STALE, "no data on /odom")
    assert_as_offline(statuses, load_model(MOTOR_MODEL), path)


def test_the_node_goes_on_without_an_optional_topic_or_its_type(dds, model, bags):
    # The extra topics have no channels, so that any model can judge the rest.
    extras = (
        Source("/motors", JOINTS, cues=(f"effort[{MOTOR_NAMES[0]}]",), rate=50.0, tolerant=True),
        Source("/wings", "unbuilt_msgs/msg/Wings", cues=("angle",), rate=50.0, tolerant=True),
    )
    lead, *others = (replace(source, tolerant=True) for source in model.inputs.sources)
    wider = replace(model.inputs, sources=(lead, *others, *extras))
    save_model(replace(model, inputs=wider, fallbacks=()), dds.folder / "m.npz")
    rows = inputs(bags / "healthy", 0, 14)
    end = rows[0][2] + 8 * SECOND
    motors = [row for row in read_raw(bags / "healthy") if row[0] == "/motors" and row[2] < end]
    statuses = started(dds, rows + motors, dds.folder / "m.npz")
    dds.play(sorted(rows + motors, key=lambda row: row[2]), speed=4)
    statuses.next(STALE, "no data on /odom")
    judged = [status for status in statuses.all if status.level[0] in (OK, WARN)]
    named = [next(v.value for v in s.values if v.key == "unwatched") for s in judged]
    assert list(dict.fromkeys(named)) == ["/wings", "/motors, /wings"]
    assert max(statuses.verdicts()) > rows[-1][2] - SECOND


def test_there_is_no_ok_once_the_data_has_ended(dds, bags):
    rows = [
        row for row in read_raw(bags / "healthy") if row[0] in ("/odom", "/setpoint", "/motors")
    ]
    ends = {"/motors": 7.0, "/setpoint": 7.0, "/odom": 7.9}
    rows = [row for row in rows if row[2] - rows[0][2] < ends[row[0]] * SECOND]
    statuses = started(dds, rows, MOTOR_MODEL)
    held_back = [
        row for row in rows if row[0] == "/setpoint" and row[2] > rows[0][2] + 6.5 * SECOND
    ]
    dds.play([row for row in rows if row not in held_back], speed=2)
    statuses.next(STALE, "no data on /odom")
    levels = [status.level[0] == STALE for status in statuses.all]
    assert [stale for stale, _ in groupby(levels)] == [True, False, True]


def test_a_frame_that_the_messages_lack_is_named(dds, model, bags):
    """On /odom, as tf2_msgs is in no registry."""
    inputs_ = model.inputs.renamed({"/odom": "/odom:base_link"})
    save_model(replace(model, inputs=inputs_, fallbacks=()), dds.folder / "m.npz")
    rows = inputs(bags / "healthy", 0, 2)
    statuses = started(dds, rows, dds.folder / "m.npz")
    dds.play(rows, speed=1)
    said(dds, statuses, "no data on /odom:base_link: the messages on /odom lack base_link")
    assert not statuses.verdicts()
