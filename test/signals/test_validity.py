"""An estimate counts only while it is valid, and a setpoint while it is in force."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from okpca_ros.recordings.messages.decoding import Decoder
from okpca_ros.recordings.messages.layout import SINGLE, TAKES_SETPOINTS
from okpca_ros.signals.frontend import Frontend
from okpca_ros.signals.sources import Source
from test.recordings.choosing.hops import Memory, hop, mavros, plan_for, px4, read_whole
from test.recordings.rewriting import store_with

STATE = "mavros_msgs/msg/State"
TIME = hop()["time"]
LAPSE = (TIME >= 20) & (TIME < 30)
LOCAL, ODOMETRY = "/fmu/out/vehicle_local_position", "/fmu/out/vehicle_odometry"


def unknown(topics, trained_on):
    """The channels that are NaN in the lapse, and the topics that are named for it."""
    inputs, chunk = read_whole(Memory(topics), plan_for(Memory(trained_on)).inputs)
    frontend = Frontend(inputs)
    bins = frontend.push(chunk, final=True)
    flown = (bins.index > 150) & (bins.index < 450)
    assert bins.open[flown].sum() == 299 and np.isfinite(bins.levels[bins.index == 330]).all()
    lacks = np.isnan(bins.levels[bins.index == 260][0])
    return [name for name, nan in zip(inputs.channels, lacks) if nan], frontend.lapses


def with_flags(valid):
    topics = px4(hop())
    msgtype, columns = topics[LOCAL]
    return topics | {LOCAL: (msgtype, columns | {"v_xy_valid": valid, "v_z_valid": 1})}


def test_an_invalid_estimate_is_nan_and_its_topic_is_named():
    channels, lapses = unknown(with_flags(~LAPSE), with_flags(1))
    assert channels == [f"{ODOMETRY}:velocity[0]", f"{ODOMETRY}:velocity[1]"]
    assert lapses == {ODOMETRY: pytest.approx(10, abs=0.2)}


def test_a_flag_that_is_absent_or_never_held_denies_nothing():
    assert unknown(px4(hop()), with_flags(1)) == ([], {})
    assert unknown(with_flags(0), with_flags(0)) == ([], {})


def commanded(takes_setpoints):
    columns = hop()
    target = {f"pose.position.{axis}": np.roll(columns[f"pos_{axis}"], -5) for axis in "xyz"}
    return mavros(columns) | {
        "/mavros/setpoint_position/local": ("geometry_msgs/msg/PoseStamped", target),
        "/mavros/state": (STATE, {TAKES_SETPOINTS: takes_setpoints}),
    }


def test_a_setpoint_counts_only_in_a_mode_that_follows_it():
    channels, lapses = unknown(commanded(~LAPSE), commanded(1))
    assert channels == [f"/mavros/setpoint_position/local:error.{axis}" for axis in "xyz"]
    assert list(lapses) == ["/mavros/setpoint_position/local"]


def test_the_mode_is_read_from_its_text():
    store = store_with(STATE, "bool guided\nstring mode")
    schema = {STATE: [("guided", "bool", SINGLE), ("mode", "string", SINGLE)]}
    modes = ("GUIDED", "LOITER", "OFFBOARD", "AUTO.RTL", "GUIDED", "")  # in pairs of one length
    messages = [bytes(store.serialize_cdr(store.types[STATE](True, m), STATE)) for m in modes]
    samples = Decoder(schema, STATE, [TAKES_SETPOINTS]).decode(messages, range(6))
    np.testing.assert_array_equal(samples.values[:, 0], [1, 0, 1, 0, 1, np.nan])


def test_flags_are_stored_and_follow_a_renamed_topic():
    inputs = plan_for(Memory(with_flags(1))).inputs.renamed({ODOMETRY: "/odometry"})
    (source,) = (each for each in inputs.sources if each.flags)
    card = json.loads(json.dumps(asdict(source)))
    assert Source("", flags=card["flags"]).flags == source.flags
    assert "/odometry" in {flag.topic for flag in source.flags}
