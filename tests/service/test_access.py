"""Every route with no key, the wrong kind, another's, a revoked one and an expired one."""

import re
from datetime import timedelta

import pytest

from dzwp_assets.ledger.credentials import Kind, revoke
from dzwp_assets.service import api, board, driver
from dzwp_assets.service.access import RATES, SESSION_COOKIE
from tests.service.morning import EIGHT, photo, text_of
from tests.support import holders

OPEN = "/board/login"
ROUTES = [
    (method, route.path)
    for router in (api.router, board.router, driver.router)
    for route in router.routes
    for method in route.methods
    if route.path != OPEN
]
NEEDS = {"v1": Kind.API, "board": Kind.SESSION, "driver": Kind.DRIVER, "track": Kind.CUSTOMER}


@pytest.fixture
def tokens(planned):
    planned.tap("d0", "delivered", order_id=planned.routes()["d0"][0], photo=photo())
    planned.log_in()
    session = planned.http.cookies[SESSION_COOKIE]
    planned.http.cookies.clear()
    links = planned.link("d0"), planned.get("orders/o-0").json()["tracking_link"]
    own = [planned.key, planned.board_key, session, *(link.rpartition("/")[2] for link in links)]
    return dict(zip(Kind, own, strict=True))


def ask(service, method, path, token):
    """Offer the token in every way at once, and say whether it was let in."""
    service.app.state.limits = type(service.app.state.limits)()
    number = service.ledger.value("SELECT entry FROM photos")
    url = path.replace("{id:path}", "o-0").format(token=token or "none", number=number)
    headers = {"Authorization": f"Bearer {token}", "Cookie": f"{SESSION_COOKIE}={token}"}
    answer = service.http.request(method, url, headers=headers if token else {}, content=b"[]")
    assert answer.status_code < 500
    assert answer.headers["Referrer-Policy"] == "no-referrer"
    return answer.status_code not in (401, 404)


def admitted(service, tokens):
    return {
        (method, path, kind)
        for method, path in ROUTES
        for kind, token in (tokens | {"no key": None, "unknown": "dzwp_" + "x" * 43}).items()
        if ask(service, method, path, token)
    }


def test_each_route_admits_its_own_kind_of_key_alone_until_that_is_revoked(planned, tokens):
    assert admitted(planned, tokens) == {(m, p, NEEDS[p.split("/")[1]]) for m, p in ROUTES}
    holders_of = {Kind.API: "test api", Kind.BOARD: "test board", Kind.DRIVER: "d0"}
    for kind, holder in (holders_of | {Kind.CUSTOMER: "o-0"}).items():
        assert revoke(planned.ledger, kind, holder, planned.now) == 1
    assert admitted(planned, tokens) == set()


def test_everything_expires(planned, tokens):
    planned.now += timedelta(91)
    assert admitted(planned, tokens) == set()


def test_only_a_board_key_logs_in_and_logging_out_ends_the_session(planned, tokens):
    statuses = {k: planned.http.post(OPEN, data={"key": t}).status_code for k, t in tokens.items()}
    assert statuses == dict.fromkeys(Kind, 401) | {Kind.BOARD: 303}
    csrf = planned.log_in()
    planned.http.post("/board/logout", data={"csrf": csrf})
    assert planned.http.get("/board").status_code == 401


def test_keys_and_sessions_are_stored_only_as_hashes(planned, tokens):
    for kind in Kind.API, Kind.BOARD, Kind.SESSION:
        assert holders(planned.root, tokens[kind]) == set()


def test_a_driver_can_neither_read_nor_change_another_s_route(planned):
    theirs, entries = planned.routes()["d1"], planned.entries()
    for stranger in "d0", "d2", "new":
        for action in "delivered", "failed":
            assert planned.tap(stranger, action, order_id=theirs[0], reason="x").status_code == 422
        assert planned.tap(stranger, "accept", driver_id="d1").status_code == 422
        pages = " ".join(planned.page(stranger, more) for more in ("", "/why", "/statement"))
        assert not re.search("|".join([*theirs, "d1"]), pages)
    assert planned.entries() == entries
    planned.tap("d1", "delivered", order_id=theirs[0])
    assert planned.tap("d0", "undo", undoes="delivered", order_id=theirs[0]).status_code == 422
    assert planned.state(theirs[0]) == "delivered"


def test_a_driver_loses_the_customers_details_after_the_day(planned):
    assert "Test Street" in planned.page("d0")
    planned.set("00:01", day="2026-03-03")
    pages = (planned.page("d0", more) for more in ("", "/why?day=2026-03-02", "/statement"))
    assert not re.search("Test Street|Customer", " ".join(pages))


def test_a_customer_sees_nothing_of_the_driver_or_of_other_stops(planned):
    own, *others = planned.routes()["d0"]
    answer = planned.http.get(planned.get(f"orders/{own}").json()["tracking_link"])
    assert "Expected at about 08:0" in text_of(answer)
    assert not re.search("|".join([*others, "d0", "Street"]), text_of(answer))


def test_a_form_from_elsewhere_is_refused(planned):
    form = {"action": "record", "wave": EIGHT, "driver_id": "d0", "status": "no_show", "confirm": 1}
    other_session, csrf, entries = planned.log_in(), planned.log_in(), planned.entries()
    for token, site in ("", "same-origin"), (other_session, "same-origin"), (csrf, "same-site"):
        headers = {"Sec-Fetch-Site": site}
        answer = planned.http.post("/board/actions", data=form | {"csrf": token}, headers=headers)
        assert (answer.status_code, planned.entries()) == (403, entries)


def test_too_many_requests_are_refused_for_that_link_alone(planned, monkeypatch):
    monkeypatch.setitem(RATES, Kind.DRIVER, (0.001, 3))
    answers = [planned.http.get(planned.link("d0")) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert int(answers[-1].headers["Retry-After"]) > 0
    assert planned.http.get(planned.link("d1")).status_code == 200
