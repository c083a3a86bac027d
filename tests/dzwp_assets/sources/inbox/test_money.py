"""Amounts are read by their currency, or refused."""

from dataclasses import replace

import pytest

from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader
from dzwp_assets.sources.inbox.parse.notes import survey
from dzwp_assets.sources.inbox.parse.units import find_unit
from tests.dzwp_assets.sources.inbox.one_file import faults, inbox_rules


@pytest.fixture(params=["pay", "tip"])
def read(tmp_path, request):
    def first_amount(*cells, currency=None, **settings):
        column = request.param
        rows = "".join(f'o{n},52.5,13.4,2.5,"{cell}"\n' for n, cell in enumerate(cells))
        (path := tmp_path / "t.csv").write_text(f"order_id,lat,lng,size,{column}\n{rows}", "utf-8")
        rules = replace(inbox_rules(**settings), currency=currency)
        (table,) = survey(path, rules).tables
        assert faults(table) == []
        if unit := table.header.units.get(column):
            assert find_unit(unit.name) == unit  # the ledger keeps only its name
        return CellReader(table, rules).number(table.cells[column][0], column)

    return first_amount


@pytest.mark.parametrize(
    ("cell", "currency", "amount"),
    [
        ("Rp 15.000", None, 15_000),
        ("Rp. 15.000,-", None, 15_000),
        ("Rp15,000", None, 15_000),
        ("15.000", "IDR", 15_000),
        ("25.000đ", None, 25_000),
        ("¥1,500", None, 1500),
        ("1,500円", "JPY", 1500),
        ("$2.500", "CLP", 2500),
        ("$2.500", "USD", 2.5),
        ("$1,250", None, 1250),
        ("KD 1.250", None, 1.25),
        ("1.250", "KWD", 1.25),
        ("R35.50", None, 35.5),
        ("R 35,50", "ZAR", 35.5),
        ("R35.50", "R", 35.5),
        ("RM8", "MYR", 8),
        ("KSh 250/=", "KES", 250),
        ("S/. 12.50", "PEN", 12.5),
        ("1 500 Ft", "HUF", 1500),
        ("12,50 ден.", None, 12.5),
        ("Fr. 12.50", "CHF", 12.5),
        ("K25", None, 25),
        ("د.إ. 12.50", "AED", 12.5),
        ("$ 90", "UYU", 90),
        ("$.50", None, 0.5),
        ("$3.50 CAD", "CAD", 3.5),
    ],
)
def test_an_amount_is_read(read, cell, currency, amount):
    assert read(cell, currency=currency) == amount


@pytest.mark.parametrize(
    ("cell", "currency"),
    [("15.000", None), ("$2.500", None), ("€1.250", None), ("986.440", "JPY"), ("1,250", "KWD")],
)
def test_a_mark_that_nothing_settles_is_refused(read, cell, currency):
    with pytest.raises(CellError, match=r"may be .* decimal_mark"):
        read(cell, currency=currency)


def test_other_amounts_or_the_setting_settle_the_mark(read):
    assert read("€1.125", "€3.50") == read("€1.125", decimal_mark=".") == 1.125
    assert read("1.250", "1.250.000") == 1250


@pytest.mark.parametrize("cell", ["350 cents", "350p", "350¢", "15K", "Rp 15k", "5 km", "$3 EUR"])
def test_what_is_no_currency_is_refused(read, cell):
    with pytest.raises(CellError, match="is not a number"):
        read(cell)
