"""A sign-up's vehicle and shift, as they are read."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from dzwp_assets.sources.inbox.parse.faults import describe
from dzwp_assets.sources.inbox.parse.reading import read_file
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import Calendar
from dzwp_assets.workspace.settings import InboxSettings, VehicleSettings

BIKE = {"capacity": 40, "max_weight": 15, "profile": "bicycle", "speed_kmh": 14}
BIKE |= {"cost_per_km": 0.1, "max_stops": 8}
RULES = Rules(
    InboxSettings(capacities={"e-bike": 99, "van": 900}),
    ZoneInfo("UTC"),
    (Zone("north", (0, 0), (0, 0)),),
    Calendar(start="2026-01-01", timezone="UTC", waves_per_day=15),
    vehicles={"e-bike": VehicleSettings(**BIKE), "car": VehicleSettings(cost_per_km=0)},
)


@pytest.fixture
def read(tmp_path):
    def contents(header, *cells, wave="08:00", rules=RULES):
        rows = (f"d{n},2026-03-02 {wave},2026-03-01 18:00,{own}\n" for n, own in enumerate(cells))
        (path := tmp_path / "t.csv").write_text(
            f"driver,wave,signed up,{header}\n{''.join(rows)}", encoding="utf-8"
        )
        return read_file(path, "t.csv", rules)

    return contents


def test_a_vehicle_fills_the_cells_that_its_row_leaves_blank(read):
    found = read("vehicle,capacity,cost per km", "E Bike,,", "ebike,25,0", "VAN,,", "car,200,-")
    plain, own, van, car = found.rows.select("vehicle", *BIKE).to_dicts()
    assert describe(found.rows) == []
    assert plain == {"vehicle": "e-bike", **BIKE}
    assert own == plain | {"capacity": 25, "cost_per_km": 0}
    assert van == dict.fromkeys(BIKE) | {"vehicle": "van", "capacity": 900}
    assert car == dict.fromkeys(BIKE) | {"vehicle": "car", "capacity": 200, "cost_per_km": 0}
    assert "t.csv: profile is taken from the vehicle: bicycle for e-bike (2)" in found.notes


def test_an_unknown_vehicle_is_a_fault_with_no_capacity_and_else_is_noted(read):
    found = read("vehicle,capacity", "Bkie,", "Moped,50", "car,")
    unknown, no_room = describe(found.rows)
    assert "vehicle 'Bkie' is not one of car, e-bike, van; correct it, or add" in unknown
    assert no_room.endswith("add to [vehicles.car] in dzwp.toml: capacity = 100")
    assert any(note.endswith("speed and refund: 'moped' (1)") for note in found.notes)


def test_with_no_types_set_the_vehicle_is_only_a_label(read):
    rules = replace(RULES, settings=InboxSettings(), vehicles={})
    found = read("vehicle type,transport,capacity", "Moped,x,50", rules=rules)
    assert describe(found.rows) == [] and found.rows["vehicle"].to_list() == ["moped"]


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Speed (mph)", "10", "speed_kmh", 16.09344),
        ("Average speed", "15 km/h", "speed_kmh", 15),
        ("Rate per km (EUR)", '"0,25"', "cost_per_km", 0.25),
        ("cost_per_km", "€0.30", "cost_per_km", 0.3),
        ("Max. stops", "12.0", "max_stops", 12),
        ("Road profile", " Bicycle", "profile", "bicycle"),
    ],
)
def test_a_sign_up_may_state_its_own_values(read, header, cell, column, value):
    rows = read(f"capacity,{header}", f"9,{cell}").rows
    assert describe(rows) == [] and rows[column].to_list() == [value]


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("max_stops", "2.5", "max_stops '2.5' should be a valid integer"),
        ("max_stops", "0", "should be greater than or equal to 1"),
        ("speed_kmh", "0", "should be greater than or equal to 0.1"),
        ("cost_per_km", "-1", "should be greater than or equal to 0"),
        ("profile", "horse", "profile 'horse' is not one of car, bicycle"),
        ("shift start,shift end", "09:00,08:30", "'08:30' is before available_from, '09:00'"),
        ("shift end", "90", "is not a clock time such as 09:30"),
    ],
)
def test_a_bad_value_is_a_fault(read, header, cell, cause):
    [fault] = describe(read(f"capacity,{header}", f"9,{cell}").rows)
    assert cause in fault


@pytest.mark.parametrize(
    ("wave", "cells", "shift"),
    [
        ("08:00", "08:00,08:30", ["02 08:00", "02 08:30"]),
        ("08:00", "9:00,5:00", ["02 09:00", "02 17:00"]),
        ("08:00", ",2:30", [None, "02 14:30"]),
        ("08:00", ",07:30", [None, "02 07:30"]),
        ("12:00", "11:00,00:30", ["02 11:00", "03 00:30"]),
        ("22:00", ",01:00", [None, "03 01:00"]),
        ("17:00", "7:00,", ["02 07:00", None]),
    ],
)
def test_a_shift_is_read_near_its_wave(read, wave, cells, shift):
    rows = read("capacity,Shift Start,Shift End", f"9,{cells}", wave=wave).rows
    ends = rows["available_from", "available_until"].row(0)
    assert describe(rows) == [] and [end and f"{end:%d %H:%M}" for end in ends] == shift
