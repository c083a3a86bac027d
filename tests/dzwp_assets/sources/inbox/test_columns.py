"""A platform's own headers, columns that stand in for others, statuses and ids."""

from typing import get_args

import pytest

from dzwp_assets.sources.inbox.formats.sheets import UnreadableError
from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.statuses import is_skipped
from dzwp_assets.workspace.settings import Column, InboxSettings
from tests.dzwp_assets.sources.inbox.one_file import faults, notes, table_of, values

OWN = "Booking Ref;Drop Y;Drop X;Kolli;Shop\nb1;52,5;13,4;3;Mitte\n"
NAMES = {"order_id": "booking ref", "lat": "Drop Y", "lng": "Drop X", "size": ("Colli", "Kolli")}
BY_VEHICLE = "driver_id,Vehicle type,signed_up_at\na,E-Bike,7:00\nb,van,7:05\n"


def test_own_headers(tmp_path):
    table = table_of(tmp_path, OWN, columns=NAMES)
    assert (values(table, "order_id"), values(table, "size")) == (["b1"], [3])
    assert notes(table) == ["columns not used: 'Shop'"]


def test_they_outrank_known_names_and_an_empty_one_turns_a_column_off(tmp_path):
    text = "order_id,lat,lng,size,weight,pay\na,1,2,3,4,5\n"
    table = table_of(tmp_path, text, columns={"size": "weight", "pay": ""})
    assert (values(table, "size"), table.header.unused) == ([4], ["size", "pay"])


def test_unknown_headers_are_listed_with_the_line_to_paste(tmp_path):
    with pytest.raises(UnreadableError) as refusal:
        table_of(tmp_path, "Export\n" + OWN)
    assert "headers are 'Booking Ref', 'Drop Y', 'Drop X', 'Kolli', 'Shop'" in str(refusal.value)
    assert '[inbox.columns] in dzwp.toml: order_id = "Booking Ref"' in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("location", "34.05, -118.25"),
        ("Coordinates", "(34.05,-118.25)"),
        ("lat/lng", "34,05 -118,25"),
        ("lng_lat", "[-118.25, 34.05]"),
        ("GPS", "34.05° N, 118.25° W"),
        ("geom", "POINT (-118.25 34.05)"),
        ("wkt", "SRID=4326;POINT Z(-118.25 34.05 12)"),
    ],
)
def test_coordinates_in_one_column(tmp_path, header, cell):
    table = table_of(tmp_path, f'order_id\t{header}\na\t"{cell}"\n')
    assert (values(table, "lat"), values(table, "lng")) == ([34.05], [-118.25])


@pytest.mark.parametrize("header", ["id,Address,size", "id,location,size", "ref,street,n"])
def test_addresses_are_to_be_geocoded(tmp_path, header):
    try:
        (fault,) = faults(table_of(tmp_path, f"{header}\na,1 Main St,3\n"))
    except UnreadableError as error:
        fault = str(error)
    assert "geocode them first" in fault


def test_with_no_size_each_order_is_one(tmp_path):
    table = table_of(tmp_path, "order_id,lat,lng,Phone,shop\na,1,2,5550123,x\n")
    assert values(table, "size") == [1]
    assert "no size is given for the orders, so each is taken as 1" in notes(table)


def test_unless_another_column_might_be_the_size(tmp_path):
    text = "order_id,lat,lng,Kolli\na,1,2,3\n"
    (fault,) = faults(table_of(tmp_path, text))
    assert 'size = "Kolli"' in fault and "default_size = 1" in fault
    assert values(table_of(tmp_path, text, default_size=2), "size") == [2]


def test_a_default_fills_blanks_and_is_not_converted(tmp_path):
    text = "order_id,lat,lng,weight_g\na,1,2,\nb,1,2,2\n"
    assert values(table_of(tmp_path, text, default_size=2), "size") == [2, 0.002]


def test_capacity_by_vehicle(tmp_path):
    table = table_of(tmp_path, BY_VEHICLE, capacities={"ebike": 40, "Van": 900})
    assert values(table, "capacity") == [40, 900]
    assert notes(table) == ["capacity is taken from the vehicle: 40 for ebike (1), 900 for Van (1)"]
    (fault,) = faults(table_of(tmp_path, BY_VEHICLE, capacities={"ebike": 40}))
    assert fault.endswith("add to [inbox.capacities] in dzwp.toml: van = 100")


def test_a_stated_capacity_outranks_the_vehicles(tmp_path):
    text = "driver_id,vehicle,capacity,signed_up_at\na,van,5,7:00\nb,van,,7:05\n"
    assert values(table_of(tmp_path, text, capacities={"van": 900}), "capacity") == [5, 900]


@pytest.mark.parametrize(
    "status",
    ["Cancelled", "CANCELED", "cancel", "cancelled_by_shop", "UserCancelled", "Annulée", "on-hold"],
)
def test_statuses_that_are_skipped(status):
    assert is_skipped(status, InboxSettings(skip_statuses=("On hold",)))


@pytest.mark.parametrize("status", ["", "open", "not cancelled", "cancellation requested", 3.0])
def test_statuses_that_are_not(status):
    assert not is_skipped(status, InboxSettings(skip_statuses=("On hold",)))


@pytest.mark.parametrize(
    "id_",
    [
        "Jose\u0301 A-1",
        "José\u00a0A-1",
        "José  A\u20111",
        "Jo\u200bsé \u202aA-1\u202c",
        "Jose\u00ad\u0301 \uff21-\uff11\ufe0f\u3164",
    ],
)
def test_ids_that_look_the_same_are(id_):
    assert clean_id(id_) == "José A-1"


def test_every_column_can_be_named_in_the_settings():
    columns = {c for kind in (ORDER, SIGN_UP, EVENT) for c in kind.required + kind.optional}
    assert set(get_args(Column)) == columns
