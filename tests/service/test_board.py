"""The board's actions and their previews."""

from urllib.parse import urlencode

import pytest

from tests.service.morning import EIGHT, fields_of, text_of
from tests.support import rows


def preview(service, **form):
    form = {"csrf": service.log_in(), "wave": EIGHT} | form
    return service.http.post("/board/actions", data=form)


def confirm(service, shown):
    return service.http.post("/board/actions", content=urlencode(fields_of(shown)))


def test_a_preview_changes_nothing_and_a_double_click_acts_once(planned):
    before, entries = planned.routes(), planned.entries()
    shown = preview(planned, action="record", driver_id="d0", status="no_show")
    assert "The next drivers in the queue are called for 3 orders" in text_of(shown)
    assert (planned.routes(), planned.entries()) == (before, entries)
    for _ in range(2):
        assert "Done" in text_of(confirm(planned, shown))
        planned.work()
    assert (sorted(planned.routes()), planned.entries()) == (["d1", "d2"], entries + 1)
    assert "by test board" in text_of(planned.http.get("/board"))


def test_a_move_that_breaks_a_limit_says_so_first(planned):
    shown = preview(planned, action="move", order=planned.routes()["d0"][:2], to="driver d1")
    assert "Confirm all the same" in text_of(shown)
    confirm(planned, shown).raise_for_status()
    assert len(planned.routes()["d1"]) == 5


def test_a_parcel_that_is_moved_on_the_road_is_handed_over_and_not_brought_back(planned):
    first, _, last = planned.routes()["d0"]
    planned.set("08:10")
    planned.tap("d0", "delivered", order_id=first)
    confirm(planned, preview(planned, action="move", order=last, to="driver d1"))
    assert f"Give to d1: {last}" in planned.page("d0")
    assert "Bring back" not in planned.page("d0")


def test_another_budget_holds_from_the_next_run(service):
    service.post_morning()
    service.plan()
    shown = preview(service, action="choose", zone="north", budget="40")
    assert "would change driver" in text_of(shown)
    confirm(service, shown).raise_for_status()
    service.plan()
    sql = "SELECT dispatch_budget FROM zone_waves WHERE zone = 'north'"
    assert rows(service.root, sql) == [(0.4,)]


def test_the_board_names_who_has_not_accepted_and_who_is_late(planned):
    planned.log_in()
    planned.tap("d1", "start")
    assert "Wave 08:00: d0 (has not accepted)." in text_of(planned.http.get("/board"))
    planned.set("08:40")
    assert "min late, with no report), d1 (" in text_of(planned.http.get("/board"))


@pytest.mark.parametrize(
    "form",
    [
        {"action": "nothing"},
        {"action": "move", "to": "driver d1"},
        {"action": "move", "other_order": "nothing", "to": "driver d1"},
        {"action": "move", "order": "o-0", "to": "driver nobody"},
        {"action": "move", "order": "o-0", "to": "off", "wave": "soon"},
        {"action": "choose", "zone": "north", "budget": "5"},
        {"action": "choose", "zone": "north", "budget": "nan"},
        {"action": "record", "order": "o-0", "status": "lost"},
        {"action": "record", "order": "o-0", "status": "delivered", "at": "25:00"},
        {"action": "record", "order": "o-0", "status": "delivered", "at": "23:00"},
        {"action": "undo", "entry": "999"},
        {"action": "undo", "entry": "0"},
    ],
    ids=str,
)
def test_a_mistake_is_explained_and_changes_nothing(planned, form):
    entries, answer = planned.entries(), preview(planned, confirm="1", **form)
    assert (answer.status_code, planned.entries()) == (422, entries), text_of(answer)
    assert "Nothing has changed: " in text_of(answer)


def test_any_day_or_wave_can_be_asked_for(planned):
    planned.log_in()
    for query in "wave=nothing", "wave=0001-01-01", "day=2030-01-01":
        assert planned.http.get(f"/board?{query}").status_code == 200
    assert planned.http.get("/board?day=soon").status_code == 422
