import re
from datetime import date
from decimal import Decimal
from io import BytesIO

import polars as pl
import pytest

from dzwp_assets.exports.days import MONEY, DispatchDays
from dzwp_assets.exports.pay import pay_files
from tests.support import AFTER, BEFORE, rows
from warehouse.sql.queries import reading


def statements(platform, first=2, last=3, now=AFTER):
    with reading(platform.root / "warehouse.duckdb") as connection:
        days = DispatchDays(
            connection, date(2026, 3, first), date(2026, 3, last), now, platform.calendar
        )
        return pay_files(days, "parquet")


def table(files, name):
    return pl.read_parquet(BytesIO(files[f"pay-{name}.parquet"]))


@pytest.fixture(scope="module")
def files(platform):
    return statements(platform)


def test_parts_add_up_exactly_across_and_down(files):
    lines, drivers, total = (table(files, name) for name in ("lines", "drivers", "total"))
    for *parts, whole in pl.concat(t.select(MONEY) for t in (lines, drivers, total)).rows():
        assert sum(parts) == whole == round(whole, 2)
    for driver in drivers.iter_rows(named=True):
        own = lines.filter(driver_id=driver["driver_id"])
        assert all(sum(own[part]) == driver[part] for part in MONEY)
    assert all(sum(drivers[part]) == total[part].item() > 0 for part in MONEY)


def test_each_part_is_the_warehouses_amount_to_the_cent_with_halves_rounded_up(platform, files):
    """At 0.335 a unit, an odd load ends in half a cent, which a float holds only nearly."""
    sql = """
        SELECT load, bonus_pay, mileage FROM dispatched_routes ORDER BY driver_id, starts_at
    """
    routes = rows(platform.root, sql)
    assert any(load % 2 for load, *_ in routes)
    for (load, *others), line in zip(routes, table(files, "lines").to_dicts(), strict=True):
        assert line["delivery_pay"] == Decimal((335 * int(load) + 5) // 10) / 100
        rounded = [float(line["bonus_pay"]), float(line["mileage"])]
        assert rounded == pytest.approx(others, abs=0.005001)


def test_a_range_owes_the_sum_of_its_days(platform, files):
    days = [table(statements(platform, day, day), "total")["total"].item() for day in (2, 3)]
    assert sum(days) == table(files, "total")["total"].item() > max(days)


def test_a_drivers_page_shows_the_amounts_of_the_tables(files):
    items, lines = (table(files, name).filter(driver_id="north-d0") for name in ("items", "lines"))
    page = files["pay/north-d0.html"].decode()
    amounts, totals = (re.findall(rf"<{cell}>([\d.]+)</{cell}>", page) for cell in ("td", "th"))
    assert list(map(Decimal, amounts)) == [*items["amount"], lines["total"].sum()]
    assert list(map(Decimal, totals)) == lines["total"].to_list()
    assert items["amount"].sum() == lines["total"].sum()
    assert "may still change" not in page


def test_pay_for_a_wave_that_has_not_started_is_marked(platform):
    early = statements(platform, now=BEFORE)
    assert not table(early, "lines")["started"].any()
    assert b"may still change" in early["pay/north-d0.html"]
