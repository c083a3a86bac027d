"""What a driver is told of why they were or were not called, on their page and by `dzwp why`."""

import re
from datetime import date

import pytest

from dzwp_assets.cli.terminal.why import why_lines
from dzwp_assets.dispatch.steering import move_orders
from dzwp_assets.exports.drivers.explanations import in_drivers_words
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import EIGHT, NINE, TEN, TODAY, routes
from tests.support import DAY, at, configure_inbox, drop, inserter_at, orders, plan, sign_ups

NOW = at("08:30")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """At 08:00 d0 and d1 drive, and a dispatcher moves an order. At 09:00 d2 and d3 drive."""
    root = configure_inbox(
        tmp_path_factory.mktemp("explained"),
        dispatch={"pay_rate": 2, "currency": "EUR", "selection": "rotation"},
        carry_over={"enabled": True},
        pay_floor={"per_route": 7, "rates": [{"zone": "south", "per_hour": 19}]},
    )
    queue = sign_ups(EIGHT, [4, 4, 4, 4, 4], bonuses=[0, 0, 0, 0, 0.2])
    drop(
        root,
        orders=[order for wave in TODAY for order in orders(wave, [1] * 6)],
        drivers=queue + sign_ups(NINE, [4] * 4) + sign_ups(TEN, [4] * 2),
    )
    plan(root, TODAY)
    order = routes(root)["north-d0"][0]
    move_orders(inserter_at(root, at("08:00")), [order], "north-d1", reason="north-d1 asked")
    drop(root, later=sign_ups("2026-03-03T08:00", [4]))
    plan(root, TODAY, NOW)
    refresh_exports(Workspace.open(root), {date.fromisoformat(DAY)}, NOW)
    return root


def why(root, driver_id, day=None):
    return "\n".join(why_lines(Workspace.open(root), driver_id, day, NOW))


def page(root, name):
    return (root / "exports" / DAY / f"{name}.html").read_text()


@pytest.mark.parametrize(
    ("driver_id", "words"),
    [
        ("north-d0", "Wave 08:00 in north: You were called."),
        ("north-d0", "A dispatcher moved orders off your route: north-08-"),
        ("north-d0", "That includes a top-up of 3.00 EUR"),
        ("north-d0", "you had less than this wave's other drivers"),
        ("north-d0", "Wave 08:00: Your sign-up has been received, but no plan"),
        ("north-d1", "A dispatcher moved orders onto your route"),
        ("north-d1", "Yours pays 8.00 EUR before mileage and tips, which is"),
        ("north-d1", "The median route in this wave has 3 stops"),
        ("north-d2", "The drivers ahead of you in the queue took all the orders"),
        ("north-d2", "You were number 3 of 4 in the queue, and 2 drivers have a route."),
        ("north-d2", "Yours was +0.50."),
        ("north-d2", "The wave is not locked yet"),
        ("north-d4", "You asked for a bonus, and this zone does not pay one."),
    ],
)
def test_why_says_it(root, driver_id, words):
    assert words in why(root, driver_id)


@pytest.mark.parametrize("driver_id", [f"north-d{n}" for n in range(5)])
def test_every_driver_has_a_page_that_says_the_same_and_names_nobody_else(root, driver_id):
    html, said = page(root, f"manifests/{driver_id}"), why(root, driver_id, date.fromisoformat(DAY))
    assert set(re.findall(r"north-d\d", html + said)) == {driver_id}
    sentences = [line.strip() for line in said.splitlines() if line.startswith("  ")]
    assert sentences
    assert [s for s in sentences if s.replace("'", "&#39;") not in html] == []


def test_a_wrong_id_or_day_is_named(root):
    with pytest.raises(InputError, match="no driver 'north-d9' has signed up"):
        why(root, "north-d9")
    with pytest.raises(
        InputError, match=f"did not sign up for 2026-03-09; their first day is {DAY}"
    ):
        why(root, "north-d1", date(2026, 3, 9))


@pytest.mark.parametrize(
    ("reason", "sentence"),
    [
        (
            "their shift ends at 08:00, before they could leave",
            "Your shift ends at 08:00, before you could leave.",
        ),
        (
            "could not take what was left: pinned to driver 'x'",
            "The orders left over did not suit your vehicle or shift.",
        ),
        ("came after the wave was locked", "Your sign-up came after the wave was locked."),
    ],
)
def test_a_reason_is_put_in_the_drivers_words(reason, sentence):
    assert in_drivers_words(reason) == sentence


@pytest.mark.parametrize("name", ["report", "notice"])
def test_the_notice_follows_the_settings_of_each_zone(root, name):
    html = page(root, name)
    assert "The queue goes by turns." in html and "first come" not in html
    assert "In north: On each route you earn at least 7 EUR a route." in html
    assert "In south: On each route you earn at least 19 EUR an hour, and at least 7 EUR" in html


def test_the_report_has_pay_per_hour_and_those_who_were_never_called(root):
    html = page(root, "report")
    assert "<h2>Pay per hour</h2>" in html and "Hours are as planned." in html
    assert "1 of 5 were never called" in html
    assert 'href="manifests/north-d4.html"' in html
