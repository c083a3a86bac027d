"""The platform's API."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from dzwp_assets.service.access import MOST_BYTES, MOST_ROWS
from tests.service.morning import EIGHT, sign_up, six_orders
from tests.support import configure_inbox, drop, orders, plan, rows, sign_ups


def results(response, *names):
    return [tuple(row.get(name) for name in names) for row in response.json()["results"]]


def test_each_row_gets_the_result_and_the_message_that_it_would_in_a_table(service, tmp_path):
    good, *others = orders(EIGHT, [1] * 5)
    faults = {"lat": 95}, {"size": "big"}, {"zone": "west"}, {"wave": "soon"}
    posted = [good, *(order | fault for order, fault in zip(others, faults, strict=True))]
    answer = service.post("orders", posted)
    drop(root := configure_inbox(tmp_path / "files"), orders=posted)
    plan(root, [EIGHT])
    sql = "SELECT order_id, reason FROM order_states WHERE state = 'rejected' ORDER BY 1"
    assert answer.status_code == 200
    assert results(answer, "id", "reason") == [(good["order_id"], None), *rows(root, sql)]
    assert (answer.json()["accepted"], answer.json()["rejected"]) == (1, 4)
    assert service.post("orders", posted[1:]).status_code == 422


def test_a_key_that_is_not_used_is_named(service):
    answer = service.post("orders", [six_orders()[0] | {"colour": "red"}])
    assert "colour" in " ".join(answer.json()["notes"])


def test_a_sign_up_is_told_its_place_and_keeps_it_when_it_is_posted_again(service):
    service.post("orders", six_orders())
    answer = service.post("sign-ups", [sign_up(id_) for id_ in ("zoe", "max", "ann")])
    assert results(answer, "place", "needed") == [(1, True), (2, True), (3, False)]
    service.set("07:30")
    again = service.post("sign-ups", [sign_up("zoe", capacity=6)])
    assert results(again, "place", "needed") == [(1, True)]
    service.plan()
    assert list(service.routes()) == ["zoe"]


def test_a_retry_gets_the_first_answer_and_another_body_is_refused(service):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: service.post("orders", six_orders(), "k"), range(4)))
    assert {answer.text for answer in answers} == {answers[0].text}
    assert results(answers[0], "is_new") == [(True,)] * 6
    other = service.post("orders", six_orders()[:1], "k")
    assert (other.status_code, service.entries()) == (422, 6)
    assert "Idempotency-Key" in other.json()["detail"]


def test_events_that_come_at_once_each_get_their_own_result(planned):
    def post(number):
        event = {"order_id": f"o-{number % 6}", "status": "delivered", "at": "2026-03-02 08:00"}
        return planned.post("events", [{"status": "lost"}] * (number % 2) + [event], f"k{number}")

    planned.post("events", [], "k17")
    before = planned.entries()
    with ThreadPoolExecutor(18) as pool:
        *answers, reused = pool.map(post, range(18))
    own = [results(answer, "id", "status", "is_new")[-1] for answer in answers]
    assert [row[:2] for row in own] == [(f"o-{n % 6}", "accepted") for n in range(17)]
    assert sum(is_new for *_, is_new in own) == planned.entries() - before == 6
    assert "Idempotency-Key" in reused.json()["detail"]


def test_the_inbox_and_the_api_fill_one_wave(service):
    service.post("orders", six_orders())
    drop(service.root, orders=orders(EIGHT, [1]), drivers=sign_ups(EIGHT, [9]))
    service.plan()
    service.plan()
    assert len(service.routes()["north-d0"]) == 7


def test_an_order_has_the_fields_of_its_view_and_statements_match_the_warehouse(planned):
    order_id = planned.routes()["d0"][0]
    planned.set("08:20")
    planned.post("events", [{"order_id": order_id, "status": "failed", "at": "2026-03-02 08:10"}])
    planned.work()
    statements = {row["driver_id"]: float(row["total"]) for row in planned.get("statements").json()}
    planned.plan()
    columns = {name for name, *_ in rows(planned.root, "DESCRIBE order_states")}
    assert columns <= set(planned.get(f"orders/{order_id}").json())
    owed = rows(planned.root, "SELECT driver_id, sum(amount)::DOUBLE FROM pay_lines GROUP BY 1")
    assert statements == pytest.approx(dict(owed))
    assert planned.get("orders/nothing").status_code == 404
    assert planned.get("statements", **{"from": "2020-01-01"}).status_code == 422


def test_an_event_that_does_not_count_says_why(planned):
    event = {"order_id": "nothing", "status": "delivered", "at": "2026-03-02 07:59"}
    [(reason,)] = results(planned.post("events", [event]), "reason")
    assert "order" in reason


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"{", 400),
        (b"{}", 400),
        (b"[1]", 400),
        (b"[{}]", 422),
        (b"[" * 100_000, 400),
        (b'[{"order_id": "\\ud800", "lat": NaN, "lng": 1e999, "size": {"a": []}}]', 422),
        (json.dumps([{}] * (MOST_ROWS + 1)).encode(), 413),
        (b" " * (MOST_BYTES + 1), 413),
    ],
    ids=range(8),
)
def test_a_bad_body_is_refused_and_nothing_is_stored(service, body, status):
    for content in body, iter([body]):
        answer = service.http.post("/v1/orders", content=content, headers=service.auth)
        assert (answer.status_code, service.entries()) == (status, 0)


def test_settings_that_cannot_be_read_stop_nothing_and_the_board_says_so(planned):
    (planned.root / "dzwp.toml").write_text("[calendar")
    planned.log_in()
    assert planned.tap("d0", "accept").status_code == 200
    assert "goes on with the settings from before" in planned.http.get("/board").text
