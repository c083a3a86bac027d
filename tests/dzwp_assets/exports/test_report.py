import re
from html import unescape
from urllib.parse import unquote

import polars as pl
import pytest

from tests.browser import CHROMIUM, new_page
from tests.support import DAY, rows


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_the_headline_figures_are_the_warehouses(platform, exported):
    [(extra, increase, improvement)] = rows(
        platform.root,
        """
        SELECT sum(d.cost - c.cost), avg(d.cost_increase), avg(d.improvement)
        FROM equity_reports d JOIN equity_reports c USING (zone, wave)
        WHERE d.dispatched AND c.budget = 0 AND wave LIKE ?
        """,
        f"{DAY}%",
    )
    lines = pl.read_excel(exported / f"{DAY}_2026-03-03" / "pay.xlsx", sheet_name="lines")
    owed = lines.filter(pl.col("wave").str.starts_with(DAY))["total"].sum()
    text = text_of(exported / DAY / "report.html")
    assert extra > 0
    assert f"Cost of equity {extra:.2f} {increase:.1%} above" in text
    assert f"Inequity removed {improvement:.0%}" in text
    assert f"Owed to drivers {owed:.2f}" in text
    assert "Orders sent out 21" in text


def test_it_says_what_went_unserved_and_why(exported):
    text = text_of(exported / DAY / "report.html")
    assert "0 waiting, 1 undeliverable; 10 more sent late" in text
    assert re.search(r"Undeliverable north it is larger .* north-08-10", text)
    assert "no driver signed up" in text
    assert "Not served 2 2 waiting" in text_of(exported / "2026-03-03" / "report.html")


def test_with_carry_over_it_gives_horizon_inequity_and_balances(platform, exported):
    [(inequity,)] = rows(platform.root, "SELECT horizon_inequity FROM horizon_equity")
    sql = "SELECT driver_id, waves, mean_relative_profit, balance FROM driver_totals ORDER BY 4, 1"
    text = text_of(exported / DAY / "report.html")
    assert f"Horizon inequity is {inequity:.3f}" in text
    standings = ("{} {} {:.2f} {:+z.2f}".format(*row) for row in rows(platform.root, sql))
    assert " ".join(standings) in text


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_it_fetches_nothing_shows_ids_as_text_and_switches_waves(platform, exported):
    address = (exported / DAY / "report.html").as_uri()
    requests, complaints = [], []
    with new_page(offline=True, viewport={"width": 390, "height": 800}) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address, timeout=120_000)
        assert (requests, complaints) == ([address], [])
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        names = set(page.locator("bdi").all_text_contents())
        assert names >= {platform.zone, *platform.drivers, *platform.orders}

        page.fill("#search", "{=a1}")
        [(driver_id,)] = rows(
            platform.root, "SELECT driver_id FROM route_stops WHERE order_id = '{=A1}'"
        )
        link = page.locator(".driver-list tbody:visible a")
        assert link.inner_text() == driver_id
        assert (exported / DAY / unquote(link.get_attribute("href"))).exists()

        panel = page.locator("article:visible")
        assert panel.locator("h3").inner_text() == "north · 08:00"
        page.locator(".grid tbody tr", has_text="O'Hare").locator("a").nth(1).click()
        assert panel.locator("h3").inner_text() == f"{platform.zone} · 09:00"
        assert panel.locator("svg").count() == 3
        assert panel.locator("svg .route").count() == 2 * len(platform.drivers)
        panel.locator("tbody tr").nth(2).hover()
        looks = panel.locator(".route").evaluate_all(
            "all => all.map(r => getComputedStyle(r).opacity)"
        )
        assert [n for n, look in enumerate(looks) if look == "1"] == [2, 2 + len(platform.drivers)]
