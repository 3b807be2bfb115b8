"""A quaternion in a flat log gives the tilt, and never the heading."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import okpca_ros
from okpca_ros.signals.quaternions import quaternion_among
from test.recordings.choosing.hops import by_role, flat, hop, plan_for, roles_of

NAMES = [f"orientation_{part}" for part in "xyzw"]


def tilted(seed=0, roll=0.0, names=NAMES):
    columns = hop(seed)
    angles = np.column_stack([columns.pop("yaw"), 0.1 * columns["vel_x"], 0.1 * columns["vel_y"]])
    angles[:, 2] += roll
    return columns | dict(zip(names, Rotation.from_euler("ZYX", angles).as_quat().T, strict=True))


@pytest.mark.parametrize(
    "names",
    ["o_x o_y o_z o_w", "qx qy qz qw", "q[1] q[2] q[3] q[0]", "Q2 Q3 Q4 Q1", "a.qx a.qy a.qz a.qw"],
)
def test_its_parts_are_put_in_order(names):
    others = ["gimbal_qx", "gimbal_qy", "gimbal_qz", "gimbal_qw", "flow", "x", "y", "z"]
    assert quaternion_among(others + sorted(names.split())) == tuple(names.split())
    assert not quaternion_among(others)


@pytest.mark.parametrize("channels", [(), ("gyro_*", "gravity.x")])
def test_it_gives_the_tilt(channels):
    log = flat(columns := tilted())
    inputs = plan_for(log, channels=channels).inputs
    pitch = (0.1 * columns["vel_x"]).reshape(-1, 5).mean(axis=1)[:-1]
    np.testing.assert_allclose(by_role(inputs, log)["gravity x"], np.sin(pitch), atol=0.01)
    assert not set(NAMES) & set(inputs.channels)


def test_joints_an_inverted_mount_and_a_log_with_angles_give_none():
    joints = tilted() | {name: hop(n)["vel_x"] for n, name in enumerate(NAMES)}
    with_angles = tilted() | {"roll": hop()["vel_x"] / 10, "pitch": hop()["vel_y"] / 10}
    for columns in (joints, tilted(roll=np.pi), with_angles):
        assert "gravity x" not in roles_of(plan_for(flat(columns)).inputs)


def test_a_stored_model_sees_a_tumble_by_it_and_can_do_without_it(tmp_path):
    okpca_ros.train([tilted(seed) for seed in range(3)]).save(tmp_path / "model.npz")
    model = okpca_ros.load(tmp_path / "model.npz")
    flipped = tilted(4, 2.0 * (hop()["time"] > 30), [name.upper() for name in NAMES])
    assert 30 < okpca_ros.score(model, flipped).alarms[0]["start"] < 33
    assert okpca_ros.score(model, hop(4)).state == "ok"
