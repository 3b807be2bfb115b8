import numpy as np
import pytest

from okpca_ros.cli.simulate import write_flight
from okpca_ros.errors import OkpcaError
from okpca_ros.sim import battery, vehicle
from okpca_ros.sim.flight import Flight
from okpca_ros.sim.settings import FAULTS, FlightSettings
from okpca_ros.sim.variety import draw_airframe
from test.sim.test_flight import flown
from test.support import read_all

CALM = {"mission": "hover", "wind": 0, "noise": 0, "variety": 1}


@pytest.mark.parametrize(
    ("fault", "east", "command"),
    [
        ("none", -0.8862248509700649, 1.4627638888084888),
        ("blade", -0.8873430437537386, 1.550343542315432),
        ("payload", -0.8944804845932617, 1.7992250244668793),
        ("gyro", -0.8861756159557672, 1.4627625319108217),
        ("wear", -0.8860827087201528, 1.47146815223259),
    ],
)
def test_without_variety_a_flight_is_as_released(fault, east, command):
    *_, last = Flight(FlightSettings(seed=5, fault=fault, fault_at=0)).until(12)
    # The tolerance is for the last digit of another machine's sine.
    assert [last.position[-1, 0], last.commands[-1, 0]] == pytest.approx([east, command], rel=1e-12)
    assert not len(last.battery)


def test_each_seed_has_its_own_trim_cargo_and_battery():
    commands = np.array([flown(1, "commands", seed=seed, **CALM)[0] for seed in range(30)])
    shares = commands / commands.mean(axis=1, keepdims=True)
    assert np.all((shares.std(axis=0) > 0.01) & (shares.std(axis=0) < 0.04))
    assert 0.03 < commands.sum(axis=1).std() / commands.sum(axis=1).mean() < 0.1
    charges = [flown(1, "battery", seed=seed, **CALM)[0, battery.CHARGE] for seed in range(30)]
    assert 0.7 <= min(charges) < 0.75 < 0.95 < max(charges) <= 1


def test_the_motors_balance_the_vehicle_that_was_drawn():
    airframe = draw_airframe(1, np.random.default_rng(4))
    share = battery.thrust_share(flown(1, "battery", seed=4, **CALM)[0])
    thrusts = flown(1, "commands", seed=4, **CALM)[0] * airframe.motor_strengths * share
    weight = (vehicle.MASS + airframe.cargo) * vehicle.GRAVITY
    assert thrusts.sum() == pytest.approx(weight, rel=1e-3)
    centre = (
        vehicle.LEVER * thrusts / weight @ np.transpose([vehicle.PITCH_SIGNS, vehicle.ROLL_SIGNS])
    )
    assert centre == pytest.approx([-airframe.centre_forward, airframe.centre_left], rel=1e-2)


def test_the_battery_empties_to_its_reserve_and_commands_rise():
    charge, voltage, current = flown(1800, "battery", rate=10, **CALM).T
    commands = flown(1800, "commands", rate=10, **CALM).sum(axis=1)
    assert charge[0] - charge[6000] == pytest.approx(
        current[:6000].mean() / 6 / battery.CAPACITY, rel=0.01
    )
    assert charge[-1] == battery.RESERVE
    assert 1.1 < commands[-1] / commands[0] < 1.4
    assert commands[-1] / commands[0] == pytest.approx((voltage[0] / voltage[-1]) ** 2, rel=0.01)


def test_the_battery_sags_under_load():
    light, heavy = (flown(1, "battery", payload=mass, **CALM)[0] for mass in (0, 0.2))
    _, volts, amperes = heavy - light
    assert amperes > 2
    assert -volts / amperes == pytest.approx(battery.RESISTANCE, rel=0.2)


@pytest.mark.parametrize(
    "defect",
    [
        {"fault": "blade", "fault_at": 0},
        {"blade_damage": 0.2},
        {"motor_efficiency": (0.8, 1, 1, 1)},
    ],
)
def test_a_defect_from_take_off_gives_no_jolt(defect):
    varied, ideal = (flown(10, "position", **CALM | defect | {"variety": v}) for v in (1, 0))
    assert np.ptp(varied, axis=0).max() < 0.005 < 0.02 < np.ptp(ideal, axis=0).max()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_varied_vehicle_stays_near_its_setpoints(fault):
    for seed in range(3):
        settings = FlightSettings(fault=fault, fault_at=0, variety=1, seed=seed)
        stretches = list(Flight(settings).until(100))[:-1]
        assert max(np.linalg.norm(s.position[-1] - s.setpoint) for s in stretches) < 2


def test_a_varied_flight_is_the_same_however_it_is_sliced():
    flight = Flight(FlightSettings(variety=1))
    sliced = [stretch.battery for cut in (0.03, 0.05, 4.44, 12) for stretch in flight.until(cut)]
    np.testing.assert_array_equal(np.concatenate(sliced), flown(12, "battery", variety=1))


def test_only_a_varied_vehicle_has_a_battery_topic(tmp_path):
    write_flight(tmp_path / "varied", FlightSettings(variety=1), 3)
    values = read_all(tmp_path / "varied", "/battery", ["voltage", "current", "percentage"]).values
    assert len(values) == 30
    assert np.all((values > [10, -15, 0.6]) & (values < [12.6, -1, 1]))
    with pytest.raises(OkpcaError, match="no battery: add --variety 1"):
        write_flight(tmp_path / "ideal", FlightSettings(), 3, ["battery"])
