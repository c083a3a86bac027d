"""Amounts in each currency's minor unit, and statements that can be checked by hand."""

import re
import zipfile
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest

from dzwp_assets.exports.days import DispatchDays
from dzwp_assets.exports.files.writer import PARTS, export
from dzwp_assets.exports.pay import pay_files
from dzwp_assets.planning.progress import silent
from dzwp_assets.workspace import Workspace
from tests.dzwp_assets.exports.test_report import text_of
from tests.support import AFTER, DAY, WAVES, configure_inbox, drop, orders, plan, sign_ups
from warehouse.sql.queries import reading


def planned(root, currency):
    terms = {"currency": currency, "pay_rate": 33.3335, "cost_per_km": 977.7}
    drop(
        configure_inbox(root, dispatch=terms),
        orders=orders(WAVES[0], [1, 2, 4]),
        drivers=sign_ups(WAVES[0], [9]),
    )
    plan(root, WAVES[:1])
    return reading(root / "warehouse.duckdb")


def day_of(connection, root):
    day = date.fromisoformat(DAY)
    return DispatchDays(connection, day, day, AFTER, Workspace.open(root).settings.calendar)


@pytest.mark.parametrize(("currency", "unit"), [("JPY", "1"), ("KWD", "0.001")])
def test_a_statement_can_be_worked_out_from_what_it_prints(tmp_path, currency, unit):
    with planned(tmp_path, currency) as connection:
        export(day_of(connection, tmp_path), tmp_path / "out", PARTS, "xlsx", silent)
    folder = tmp_path / "out" / DAY
    text = re.sub(r"(?<=\d),(?=\d)", "", text_of(folder / "pay" / "north-d0.html"))
    each = re.findall(r"north-08-\d (\d) × ([\d.]+) = ([\d.]+)", text)
    assert len(each) == 3 and all(Decimal(a) * Decimal(b) == Decimal(c) for a, b, c in each)
    km, rate = map(Decimal, re.search(r"([\d.]+) km \(estimated\) × ([\d.]+)", text).groups())
    pay, mileage = (
        amount.quantize(Decimal(unit), ROUND_HALF_UP)
        for amount in (sum(Decimal(own) for *_, own in each), km * rate)
    )
    assert f" {pay} Mileage" in text and f" {mileage} Total {pay + mileage} {currency}" in text
    for page in "report.html", "manifests/north-d0.html":
        assert f" {pay + mileage:,} {currency}" in text_of(folder / page)
    styles = zipfile.ZipFile(folder / "pay.xlsx").read("xl/styles.xml")
    assert (b"#,##0.000" in styles) == (currency == "KWD") and b'"#,##0.00"' not in styles


def test_cents_of_yen_from_before_an_upgrade_are_not_hidden(tmp_path):
    with planned(tmp_path, "EUR") as connection:
        days = day_of(connection, tmp_path)
        vars(days)["pay_lines"] = days.pay_lines.with_columns(currency=pl.lit("JPY"))
        files = pay_files(days, "csv")
    assert b"<td>233.33</td>" in files["pay/north-d0.html"]
    assert b",233.33," in files["pay-items.csv"]
