import numpy as np
import pytest

from okpca_ros.recordings.roles.motors import other_vehicle
from test.recordings.choosing import hops
from test.recordings.choosing.hops import MOTORS, Memory, by_role, hop, plan_for, roles_of

FLIGHT, OTHER = hop(), hop(1)
ROTORS = [1000 + 1000 * flight[name] for flight in (FLIGHT, OTHER) for name in MOTORS]
SURFACES = [1500 + size * FLIGHT[f"gyro_{a}"] for size, a in zip((600, 250, 90), "xyz")]
PUSHER = np.where(abs(FLIGHT["time"] - 30) < 8, ROTORS[7], 1000)


def sending(outputs, rows=slice(None), more=None):
    pulses = {f"channels[{n - 1}]": outputs.get(n, 0 * PUSHER) for n in range(1, 15)}
    topics = {
        "/mavros/imu/data": hops.imu(FLIGHT),
        "/mavros/rc/out": ("mavros_msgs/msg/RCOut", pulses),
    }
    topics |= more or {}
    return Memory(
        {t: (kind, {n: v[rows] for n, v in c.items()}) for t, (kind, c) in topics.items()}
    )


def motors(recording):
    found = roles_of(plan_for(recording).inputs).items()
    return {int(r[6:]): int(c[:-1].split("[")[1]) + 1 for r, c in found if r.startswith("motor")}


@pytest.mark.parametrize("rows", [slice(None), slice(600, 2300)], ids=["whole", "in the air"])
@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        (dict(enumerate(ROTORS[:4], 1)), {1: 1, 2: 2, 3: 3, 4: 4}),
        (dict(enumerate(ROTORS[:6], 9)) | {1: SURFACES[0]}, {n: n + 8 for n in range(1, 7)}),
        ({1: SURFACES[0], 2: SURFACES[1], 3: ROTORS[0], 4: SURFACES[2]}, {}),
    ],
    ids=["quadrotor", "another bank and a gimbal", "plane"],
)
def test_only_lifting_motors_are_motors(outputs, expected, rows):
    assert motors(sending(outputs, rows)) == expected


def test_a_quadplanes_pusher_and_a_tricopters_servo_are_none():
    quadplane = {1: SURFACES[0], 2: SURFACES[1], 3: PUSHER} | dict(enumerate(ROTORS[:4], 5))
    assert motors(sending(quadplane)) == {1: 5, 2: 6, 3: 7, 4: 8}
    tricopter = {1: ROTORS[0], 2: ROTORS[1], 4: ROTORS[2], 7: SURFACES[0]}
    assert motors(sending(tricopter)) == {1: 1, 2: 2, 4: 4}


def test_a_plane_has_a_throttle_and_servos_though_it_starts_without_pulses():
    outputs = {1: SURFACES[0], 2: SURFACES[1], 3: ROTORS[0], 4: SURFACES[2]}
    inputs = plan_for(sending({n: v * (FLIGHT["time"] > 5) for n, v in outputs.items()})).inputs
    assert roles_of(inputs)["thrust"].endswith("channels[2]")
    assert len(inputs.channels) - len(inputs.roles) == 3


@pytest.mark.parametrize("name", ["wheel_{}", "joint{}"])
def test_wheels_and_joints_have_no_role(name):
    speeds = {f"velocity[{name.format(n)}]": FLIGHT[motor] for n, motor in enumerate(MOTORS)}
    inputs = plan_for(
        sending({}, more={"/joint_states": ("sensor_msgs/msg/JointState", speeds)})
    ).inputs
    assert len(inputs.channels) - len(inputs.roles) == 4


def test_a_stopped_motor_reads_zero():
    recording = sending(dict(enumerate(ROTORS[:4], 1)))
    commands = by_role(plan_for(recording).inputs, recording)["motor 2"]
    assert (commands[20], commands[300]) == (0, pytest.approx(0.5, abs=0.06))


def test_more_running_motors_are_another_vehicle_and_fewer_are_not():
    quadrotor = dict(enumerate(ROTORS[:4], 1))
    inputs = plan_for(sending(quadrotor)).inputs
    assert "6 motors" in other_vehicle(sending(dict(enumerate(ROTORS[:6], 1))), inputs)
    assert not other_vehicle(sending(quadrotor | {5: SURFACES[0], 6: SURFACES[1]}), inputs)
    assert not other_vehicle(sending(quadrotor | {4: 0 * PUSHER}), inputs)
    assert not other_vehicle(Memory({"/mavros/imu/data": hops.imu(FLIGHT)}), inputs)


def test_a_flat_log_with_more_motors_is_another_vehicle():
    inputs = plan_for(hops.flat(FLIGHT)).inputs
    six = FLIGHT | {"motor_5": OTHER["motor_1"], "motor_6": OTHER["motor_2"]}
    assert "6 motors" in other_vehicle(hops.flat(six), inputs)
    assert not other_vehicle(hops.flat(OTHER), inputs)
