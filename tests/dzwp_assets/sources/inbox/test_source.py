from datetime import date

import pytest

from dzwp_assets.sources import source as contract
from dzwp_assets.sources.inbox.examples import EXAMPLE_ZONES, write_examples
from dzwp_assets.sources.inbox.ingest.files import listing
from dzwp_assets.workspace.calendar import Calendar
from tests.dzwp_assets.sources.inbox.clean import EIGHT, NINE, ORDERS, SIGN_UPS, ZONES, everything
from tests.support import BEFORE


def test_tables_keep_the_contract_with_rows_and_without(box):
    box.put("orders.csv", ORDERS)
    source = box.read(SIGN_UPS)
    for wave in source.waves()[0], Calendar(start=date(2026, 1, 1)).first_waves(1)[0]:
        assert source.orders(wave).schema == contract.ORDERS
        assert source.sign_ups(wave).schema == contract.SIGN_UPS


def test_an_empty_inbox_has_no_waves(box):
    assert everything(box.open()) == {}


def test_an_order_without_a_zone_goes_to_the_nearest_centre(box):
    table = ORDERS.replace("north", "").replace("Süd", "")
    assert box.column(table, "zone") == ["north", "Süd", "north"]
    zones = ZONES | {"Süd": {"depot": [52.45, 13.4], "centre": [52.5601, 13.42]}}
    assert box.column(table, "zone", zones=zones) == ["north", "north", "Süd"]


def test_a_delivery_time_goes_to_the_wave_under_way(box):
    table = ORDERS.replace("wave", "delivery time").replace("08:00", "08:59")
    assert list(everything(box.read(table))) == [EIGHT, NINE]
    assert "is not within a wave" in box.fault(table.replace("09:00", "18:00"))


def test_a_column_may_say_that_its_times_are_utc(box):
    table = ORDERS.replace("wave", "wave (UTC)")
    assert list(everything(box.read(table))) == [NINE, "2026-03-24T10:00"]


def test_an_order_larger_than_every_vehicle_is_refused_with_the_reason(box):
    box.put("drivers.csv", SIGN_UPS.replace("1400", "400"))
    *others, refusal = box.column(ORDERS, "refusal")
    assert others == [None, None] and "at most 400" in refusal


def test_hidden_and_unfinished_files_are_not_listed(box):
    for name in ".a.csv", "~$a.xlsx", "a.csv.part", "a.tmp", "README.md", "Thumbs.db", "may/a.csv":
        box.put(name, "x")
    (box.folder / "may/loop").symlink_to(box.folder)
    assert [file.name for file in listing(box.folder)] == ["may/a.csv"]


@pytest.mark.parametrize("day", [date(2026, 3, 24), date(2026, 3, 29), date(2026, 10, 25)], ids=str)
def test_the_examples_are_read_as_they_are_on_any_day(box, day):
    calendar = Calendar(start=day, timezone="Europe/Berlin", first_wave="05:00")
    write_examples(box.folder, calendar, day, BEFORE)
    source = box.open(calendar.model_dump(), EXAMPLE_ZONES)
    assert source.summary() == {"files": 2, "orders": 360, "sign-ups": 54, "faults": 0}
    assert source.waves() == calendar.first_waves(3)
