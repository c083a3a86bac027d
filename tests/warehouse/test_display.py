import re
from decimal import Decimal

import polars as pl
import pytest

from dzwp_assets.cli.terminal.tables import print_findings
from warehouse import display


def test_names_are_shown_as_written_in_tables_and_in_markdown(monkeypatch):
    shown = []
    monkeypatch.setattr(display, "display", lambda thing: shown.append(thing.data))
    table = pl.DataFrame({"<id>": ["007", "<b>"], "share": [0.25, None]})
    display.show(table, f"**{display.verbatim('*a_$1* <b>')}**")
    assert all(f">{text}</t" in shown[0] for text in ("&lt;id&gt;", "007", "&lt;b&gt;", "0.250"))
    assert shown[1] == "**&#42;a&#95;&#36;1&#42; &#60;b&#62;**"


@pytest.fixture(params=["notebook", "terminal"])
def cells(request, monkeypatch, capsys):
    """The headings and cells of a table, as a notebook or a study's command shows them."""

    def in_notebook(table):
        shown = []
        monkeypatch.setattr(display, "display", lambda thing: shown.append(thing.data))
        display.show(table)
        return re.findall(r">([^<]+)</t[hd]>", shown[0].replace("<wbr>", ""))

    def in_terminal(table):
        print_findings("", {"": table})
        return capsys.readouterr().out.split()

    return in_notebook if request.param == "notebook" else in_terminal


def test_money_has_two_decimals_in_every_column_whatever_its_size(cells):
    table = pl.DataFrame(
        {
            "pay": [3.14159, 1250.5],
            "bonus_pay": [0.0, 2.0],
            "sum(mileage)": [17.456, 20.0],
            "cost without": [0.004, 9.1],
            "amount": [Decimal("1234.50"), Decimal("1.00")],
        }
    )
    assert cells(table)[-10:] == [
        *("3.14", "0.00", "17.46", "0.00", "1,234.50"),
        *("1,250.50", "2.00", "20.00", "9.10", "1.00"),
    ]


def test_rates_and_shares_of_money_are_not_cut_to_the_cent(cells):
    table = pl.DataFrame(
        {"pay_rate": [0.2, 1.0], "cost_per_km": [0.4525, 1.0], "cost_increase": [0.025, 0.1]}
    )
    assert cells(table)[-6:] == ["0.20", "0.4525", "0.025", "1.00", "1.0000", "0.100"]


def test_the_papers_symbols_are_shown_as_words(cells):
    table = pl.DataFrame({"pool": ["M", "1.5M"], "mean u": [1, 2], "u / ū with": [3, 4]})
    shown = " ".join(re.sub("─", "", " ".join(cells(table))).split())
    assert shown == "pool mean adjusted profit relative profit with fewest 1 3 1.5 × fewest 2 4"
