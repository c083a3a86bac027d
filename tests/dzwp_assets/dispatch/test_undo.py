"""Any event can be withdrawn, and states, routes and pay then follow."""

import pytest

from dzwp_assets.dispatch.decisions import close_pay, undo
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    entry_of,
    faults,
    happen,
    of_driver,
    of_order,
    owed,
    pay,
    routes,
    state,
    take_back,
)
from tests.support import (
    at,
    contents,
    inserter_at,
    rows,
)


def as_driven(root):
    return contents(root) | {
        "pay": rows(root, "FROM pay_lines ORDER BY ALL"),
        "states": rows(root, "FROM order_states ORDER BY ALL"),
    }


@pytest.mark.parametrize("status", ["delivered", "failed", "cancelled"])
@pytest.mark.parametrize("named", ["", "north-d1", "north-d3"])
def test_an_undone_event_leaves_no_trace_in_routes_pay_or_states(morning, status, named):
    before, order = as_driven(morning), routes(morning)["north-d0"][1]
    happen(morning, "08:10", of_order(order, status, "08:05", driver_id=named))
    assert as_driven(morning) != before
    take_back(morning, "08:11", entry_of(morning, status))
    assert as_driven(morning) == before and rows(morning, "FROM events") == []


def test_a_replacement_who_has_been_called_stays_called(morning):
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05"))
    after, paid = routes(morning), owed(morning)
    take_back(morning, "08:11", entry_of(morning, "no_show"))
    assert (routes(morning), owed(morning)) == (after, paid)
    assert rows(morning, "SELECT selected, reason FROM drivers WHERE driver_id = 'north-d0'") == [
        (False, "their orders were given to other drivers")
    ]


def test_what_nobody_took_over_goes_back_to_its_driver(morning):
    before, paid = routes(morning), owed(morning)
    others = (of_driver(f"north-d{n}", "withdrawn", "07:00") for n in (2, 3))
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05"), *others)
    assert routes(morning, NINE).keys() == {"at-09"}
    take_back(morning, "08:11", entry_of(morning, "no_show"))
    assert (routes(morning), routes(morning, NINE), owed(morning)) == (before, {}, paid)
    sql = "SELECT revision, change, order_ids FROM route_changes WHERE driver_id = 'north-d0'"
    assert rows(morning, f"{sql} ORDER BY 1") == [
        (1, "new", before["north-d0"]),
        (2, "removed", []),
        (3, "new", before["north-d0"]),
    ]


def test_an_order_that_has_gone_out_again_stays_with_its_second_driver(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:10", of_order(order, "failed", "08:05"))
    take_back(morning, "09:05", entry_of(morning, "failed"))
    assert state(morning, order) == ("planned", NINE, "at-09")
    assert pay(morning, "north-d0") == [("planned", "plan", 4)]


def test_an_undone_event_stays_so_when_its_file_is_read_again(morning):
    order = routes(morning)["north-d0"][0]
    wrong = of_order(order, "delivered", "08:05", driver_id="north-d1")
    happen(morning, "08:10", wrong)
    take_back(morning, "08:11", entry_of(morning, "delivered"))
    happen(morning, "08:12", wrong, of_order("another", "cancelled", "08:06"))
    assert state(morning, order) == ("planned", EIGHT, "north-d0")
    happen(morning, "08:13", wrong | {"driver_id": "north-d0"})
    assert state(morning, order) == ("delivered", EIGHT, "north-d0") and faults(morning) == []


def test_what_cannot_be_undone_is_refused_with_the_reason(morning):
    happen(morning, "08:10", of_order(routes(morning)["north-d0"][0], "failed", "08:05"))
    ledger, entry, now = Workspace.open(morning).ledger, entry_of(morning, "failed"), at("11:00")
    undone, _ = undo(inserter_at(morning, now), entry)
    closed = close_pay(ledger, now.date(), now.date(), now)
    refusals = {
        entry: "undone already",
        undone: "an undo itself",
        closed: "closed pay never changes",
        0: "correct that table",
        999: "there is no entry 999",
    }
    for number, reason in refusals.items():
        with pytest.raises(InputError, match=reason):
            undo(inserter_at(morning, now), number)
