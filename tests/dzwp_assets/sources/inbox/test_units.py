"""Units in headers and in cells count."""

from typing import get_args

import pytest

from dzwp_assets.sources.inbox.parse.cells import CellError
from dzwp_assets.sources.inbox.parse.unit_checks import unit_faults
from dzwp_assets.sources.inbox.parse.units import UNITS
from dzwp_assets.workspace.settings import SizeUnit
from tests.dzwp_assets.sources.inbox.one_file import faults, inbox_rules, notes, table_of, values


@pytest.fixture
def orders(tmp_path):
    def read(header, *cells, **settings):
        rows = "".join(f"o{n};52.5;13.4;{cell}\n" for n, cell in enumerate(cells))
        settings = {"size_unit": "metric", "default_size": 1} | settings
        return table_of(tmp_path, f"order_id;lat;lng;{header}\n{rows}", **settings)

    return read


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Weight (lb)", "10", "size", 4.5359237),
        ("weight_g", "1500", "size", 1.5),
        ("Weight in grams", "1500", "size", 1.5),
        ("weightOz", "16", "size", 0.45359237),
        ("Volume [m³]", "0,02", "size", 20),
        ("Volume (cu. ft)", "1", "size", 28.316846592),
        ("size", "500 ml", "size", 0.5),
        ("size", "0.5m3", "size", 500),
        ("Weight (kg)", "250 g", "size", 0.25),
        ("Service (seconds)", "90", "service_minutes", 1.5),
        ("service_time_s", "90", "service_minutes", 1.5),
        ("Service (h)", "0.25", "service_minutes", 15),
        ("service", "90 sec", "service_minutes", 1.5),
        ("Service (min)", "0:01:30", "service_minutes", 1.5),
        ("pay_inr", "40", "pay", 40),
        ("Payout (R$)", "R$ 4,50", "pay", 4.5),
        ("$ pay", "4 USD", "pay", 4),
        ("pay", "Rs. 40", "pay", 40),
    ],
)
def test_a_unit_is_converted(orders, header, cell, column, value):
    assert values(orders(header, cell), column) == [value]


def test_a_row_of_units_counts(tmp_path):
    table = table_of(tmp_path, "order_id,lat,lng,size,service\n,deg,deg,g,s\na,1,2,500,30\n")
    assert (values(table, "size"), values(table, "service_minutes")) == ([0.5], [0.5])


@pytest.mark.parametrize("name", ["Gross wt (lb)", "gross_lbs", "LbsGross"])
def test_so_does_the_unit_of_ones_own_header(orders, name):
    table = orders(name, "10", columns={"size": name})
    assert (values(table, "size"), table.header.size_unit.dimension) == ([4.5359237], "mass")
    assert f"{name!r} is converted from lb to kg" in notes(table)


def test_a_plural_is_not_seconds(orders):
    assert "service_minutes" not in orders("services", "2").cells


@pytest.mark.parametrize(
    ("header", "cells", "fault"),
    [
        ("pay", ["$3", "€4"], "pay is in both $ (a currency) and € (a currency)"),
        ("pay_usd", ["CAD 3"], "pay is in both USD"),
        ("pay_usd;pay_eur", ["3;4"], "could each be pay"),
        ("Weight (kg)", ["3 l"], "size is in both kg (mass) and l (volume)"),
        ("size", ["3 kg", "3 g", "3"], "some of its cells name none"),
        ("Volume (gal)", ["3"], "'Volume (gal)' looks like size"),
        ("pay_cents", ["3"], "'pay_cents' looks like pay"),
    ],
)
def test_what_cannot_be_compared_is_refused(orders, header, cells, fault):
    (found,) = faults(orders(header, *cells))
    assert fault in found


def test_a_unit_of_something_else_is_no_size(orders):
    with pytest.raises(CellError, match="in a unit of size"):
        values(orders("size", "20%"), "size")


def test_a_workspace_in_pounds_must_say_what_its_pay_rate_is_per(orders):
    (fault,) = faults(orders("Weight (lb)", "10", size_unit=None))
    assert fault.endswith('set [inbox] size_unit = "lb" or "metric" in dzwp.toml')
    assert values(orders("Weight (lb)", "10", size_unit="lb"), "size") == [10]
    assert values(orders("Weight (oz)", "32", size_unit="lb"), "size") == [2]
    assert "planned in lb (mass)" in faults(orders("Volume (l)", "10", size_unit="lb"))[0]


@pytest.mark.parametrize(
    ("one", "other", "fault"),
    [
        ("Weight (lb)", "Weight (kg)", None),
        ("Weight (kg)", "size", None),
        ("Pay ($)", "pay_cad", None),
        ("Weight (kg)", "Volume (l)", "a is in kg (mass) and b in l (volume)"),
        ("Weight (lb)", "size", "b names no unit, beside a table in lb"),
        ("pay_inr", "Pay (€)", "a pays in INR and b in €"),
    ],
)
def test_tables_are_compared(orders, one, other, fault):
    headers = [("a", orders(one, "1").header), ("b", orders(other, "1").header)]
    found = unit_faults(headers, inbox_rules(size_unit="metric"))
    assert [text[: len(fault)] for text in found] == [fault] if fault else found == []


def test_the_setting_offers_every_unit_of_size():
    names = {unit.name for unit in UNITS.values() if unit.dimension in ("mass", "volume")}
    assert set(get_args(SizeUnit)) == {"metric", *names}
