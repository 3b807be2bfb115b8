"""The gate's rules, on bins that are drawn by hand."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from okpca_ros.signals.gating.airborne import IN_AIR, Airborne, Drive, Height
from okpca_ros.signals.gating.flight import FlightGate
from okpca_ros.signals.samples import SECOND, Bins

LANDED, THRUST, HEIGHT, LOAD, GYRO = range(5)
TIME = np.arange(600) / 10
GATE = Airborne(
    (Drive(IN_AIR, (LANDED,), 0.5, inverted=True), Drive.thrust([THRUST], 0.0, 0.5)),
    Height(HEIGHT, 1.0, usual_ground=0.0),
    motion=(GYRO,),
    usual_steps=(0.1,),
    rest=0.1,
    accelerometer=(LOAD,),
    weight=9.8,
    up=(1.0,),
)


def flight(*waypoints):
    """It idles from 2 s, lifts off at 5 s, touches down at 50 s, and says "landed" at 52.5 s."""
    table = np.empty((len(TIME), 5))
    table[:, LANDED] = (TIME < 2) | (TIME >= 52.5)
    table[:, THRUST] = np.interp(TIME, [1, 2, 4, 5, 50, 52], [0, 0.1, 0.1, 0.5, 0.5, 0.1])
    route = waypoints or ((10, 5), (40, 5), (50, 0))
    table[:, HEIGHT] = np.interp(TIME, *zip((5, 0), *route))
    table[:, LOAD] = 9.8
    table[:, GYRO] = 0.05 * (-1) ** np.arange(len(TIME)) * ((TIME > 5) & (TIME < 50))
    return table


def as_bins(table, kept=slice(None)):
    index, nothing = np.arange(len(table)), np.empty((len(table), 0))
    return Bins(index, index, table, nothing, np.ones(len(table), bool), nothing)[kept]


def inside(table, kept=slice(None), gate=GATE):
    """The first and the last second inside the gate, which must not have shut between them."""
    bins = FlightGate(gate, SECOND // 10).push(as_bins(table, kept), final=True)
    rows = np.flatnonzero(bins.open)
    assert len(bins) == len(TIME[kept]) and (np.diff(rows) == 1).all()
    return TIME[bins.index[rows[0]]], TIME[bins.index[rows[-1]]]


@pytest.mark.parametrize("lacking", [[], [LANDED], [LOAD, GYRO], [LANDED, LOAD, GYRO]])
def test_idling_and_the_touchdown_are_outside(lacking):
    table = flight()
    table[:, lacking] = np.nan
    first, last = inside(table)
    assert 5 < first < 5.5 and 48.5 < last < 50


@pytest.mark.parametrize("lacking", [[THRUST], [HEIGHT], [LANDED, THRUST], [LANDED, THRUST, GYRO]])
def test_the_flight_is_found_by_what_is_left(lacking):
    table = flight()
    table[:, lacking] = np.nan
    first, last = inside(table)
    assert 4.8 < first < 6 and 48 < last < 52


def test_a_slow_climb_is_a_take_off_where_only_the_height_tells():
    table = flight((30, 5), (40, 5), (50, 0))
    table[:, [LANDED, THRUST, GYRO]] = np.nan
    assert 6 < inside(table)[0] < 7


def test_with_no_cue_at_all_it_judges_unless_it_had_landed():
    assert inside(np.where(TIME[:, None] > 55, np.nan, flight())) == inside(flight())
    assert inside(flight() * np.nan) == (0, 59.9)


@pytest.mark.parametrize("lacking", [[], [LANDED]])
def test_passing_the_height_of_take_off_is_no_landing(lacking):
    table = flight((10, 5), (30, -6), (35, -6), (44, 3), (50, 0))
    table[:, lacking] = np.nan
    assert inside(table)[1] > 48.5


@pytest.mark.parametrize("sign", ["full thrust", "fast", "overturned"])
def test_a_crash_is_no_landing(sign):
    table = flight((10, 5), (48, 5), (50, 0)) if sign == "fast" else flight()
    table[TIME >= 50, THRUST] = 0
    if sign == "full thrust":
        table = flight((10, 5), (44, 5), (50, 0))
        table[TIME > 44, THRUST] = 0.9 * (TIME[TIME > 44] < 50)
    if sign == "overturned":
        table[TIME >= 50, LOAD] = -9.8
    assert 53 < inside(table)[1] < 59


@pytest.mark.parametrize("lacking", [[], [HEIGHT], [LOAD]])
def test_a_fall_after_disarming_is_judged_at_once(lacking):
    table, after = flight(), (TIME - 30).clip(0)
    table[TIME >= 30, LANDED], table[TIME >= 30, THRUST] = 1, 0
    table[:, HEIGHT] = np.minimum(table[:, HEIGHT], (5 - 4.9 * after**2).clip(0))
    table[(TIME >= 30) & (TIME < 31), LOAD], table[TIME >= 31, GYRO] = 0, 0
    table[:, lacking] = np.nan
    assert 34 < inside(table)[1] < 37
    assert len(FlightGate(GATE, SECOND // 10).push(as_bins(table, TIME < 30.7))) == 307


@pytest.mark.parametrize("start", [0, 25], ids=["from the ground", "from the glide"])
def test_a_glide_at_no_throttle_is_flight_also_across_holes(start):
    table = flight((10, 60), (20, 60), (40, 30), (50, 30))
    table[(TIME > 20) & (TIME < 40), THRUST], table[:, LANDED] = 0, np.nan
    kept = (start <= TIME) & (TIME < 45) & (TIME % 10 < 8)
    first, last = inside(table, kept)
    assert first < max(start + 0.05, 6) and last == 44.9


def test_what_is_carried_after_a_hole_that_hid_the_landing_is_outside():
    table = flight()
    table[:, GYRO], table[TIME > 53, HEIGHT] = (
        0.05 * (-1) ** np.arange(len(TIME)),
        TIME[TIME > 53] % 2,
    )
    assert inside(table, (TIME < 45) | (TIME > 53))[1] == 44.9


def test_verdicts_keep_coming_on_the_way_down_and_chunks_do_not_matter():
    bins, gate = as_bins(flight((10, 5), (30, -6), (50, -6))), FlightGate(GATE, SECOND // 10)
    parts = [gate.push(bins[row : row + 1]) for row in range(len(bins))]
    counts = np.array([len(part) for part in parts])[10:500]
    assert (counts[:-2] + counts[1:-1] + counts[2:]).min() > 0
    pieced = Bins.concatenate([*parts, gate.push(Bins.empty(), final=True)])
    whole = FlightGate(GATE, SECOND // 10).push(bins, final=True)
    assert pieced.open.tolist() == whole.open.tolist()


def test_flags_thrust_and_height_alone_make_a_gate_that_can_be_stored():
    gate = Airborne(GATE.drives, Height(HEIGHT, 1.0))
    assert Airborne.from_card(json.loads(json.dumps(asdict(gate))), 5) == gate
    assert inside(flight(), gate=gate) == inside(flight())
    with pytest.raises(ValueError, match="gate is wrong"):
        Airborne.from_card(asdict(replace(GATE, up=(1.0, 0.0))), 5)
