"""What a model says of itself must hold on new flights."""

import json

import numpy as np
import pytest

import okpca_ros
from test.detection.parts import vehicle
from test.workflows.flights import flight, write_csv


def share_found(model, channel, size):
    found = []
    for seed in range(20, 30):
        columns = flight(seed, 45)
        columns[channel] += (-1) ** seed * size * (columns["time"] >= 35)
        found.append(any(alarm["start"] > 35 for alarm in okpca_ros.score(model, columns).alarms))
    return np.mean(found)


@pytest.mark.parametrize("channel", ["imu_a", "imu_b", "imu_c"])
def test_the_sensitivity_holds_on_new_flights(flat_model, channel):
    size = flat_model.sensitivity[channel]
    assert share_found(flat_model, channel, 1.5 * size) >= 0.8
    assert share_found(flat_model, channel, 0.25 * size) <= 0.2


def test_training_prints_the_sensitivity_and_warns_of_a_channel_that_nothing_predicts(okpca):
    for seed in range(3):
        columns = flight(seed, 90)
        jumps = np.repeat(np.random.default_rng(seed).normal(0, 1, 15), 300)
        write_csv(f"{seed}.csv", columns | {"imu_wild": jumps + columns["imu_a"] / 99})
    result = okpca(
        "train", "0.csv", "1.csv", "2.csv", "--channels", "imu_*", "--verbose", "-o", "m.npz"
    )
    lines = result.out.partition("sensitivity:")[2].splitlines()
    rows = {line.split()[0]: line for line in lines if line}
    assert [name for name, line in rows.items() if line.endswith("blind")] == ["imu_wild"]
    assert "blind to offsets in imu_wild: add related channels" in result.out
    stated = json.loads(okpca("inspect", "m.npz", "--json").out)["sensitivity"]
    assert float(rows["imu_b"].split()[1]) == pytest.approx(stated["imu_b"], rel=0.05)


@pytest.mark.parametrize(
    ("when", "start"), [("in_flight", vehicle.START), ("from_take_off", vehicle.TAKE_OFF)]
)
@pytest.mark.parametrize(
    ("logged", "part", "change"),
    [
        (vehicle.MOTORS, "motor 2", lambda size: vehicle.scaled("motor 2*", 1 + size / 100)),
        (vehicle.IMU, "gyro", lambda size: vehicle.offset("gyro y", size)),
    ],
    ids=["motor", "gyro"],
)
def test_the_sensitivity_of_a_part_holds_on_a_new_flight(logged, part, change, when, start):
    model = vehicle.model_of(logged)
    size = model.provenance["parts"][part][when]
    larger, smaller = (
        okpca_ros.score(model, vehicle.flight(logged, change(factor * size), start=start))
        for factor in (1.3, 0.5)
    )
    assert (larger.parts[part], smaller.state) == ("fault", "ok")
    assert larger.alarms[0]["start"] < start + 11


def test_real_faults_are_found_and_held_out_flights_are_quiet(data):
    folder = data / "crazypad" / "motor_data"
    healthy = sorted((folder / "normal_flight").iterdir())
    damaged = sorted(folder.glob("cut_propeller*/*"))[::8]
    model = okpca_ros.train(healthy[:-3])
    states = [each.state for each in okpca_ros.score_many(model, [*healthy[-3:], *damaged])]
    assert states[:3] == ["ok"] * 3
    assert states[3:].count("fault") > len(damaged) / 2, states
