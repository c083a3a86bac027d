"""A driver's taps, their mistakes, and offers that run out."""

import base64
from datetime import date
from io import BytesIO

import pytest
from PIL import Image

from tests.service.morning import EIGHT, photo, sign_up
from tests.support import WAVES, at, configure, holders, rows


def test_a_tap_that_is_sent_again_after_its_undo_stays_undone(planned):
    stop = {"order_id": planned.routes()["d0"][0]}
    planned.tap("d0", "delivered", key="a", **stop)
    planned.tap("d0", "undo", key="b", undoes="delivered", **stop)
    assert planned.tap("d0", "delivered", key="a", age_seconds=9, **stop).status_code == 200
    assert planned.state(**stop) == "planned"
    planned.tap("d0", "delivered", key="c", **stop)
    planned.tap("d0", "undo", key="b", undoes="delivered", **stop)
    assert planned.state(**stop) == "delivered"


def test_a_tap_made_offline_has_the_time_at_which_it_was_made(planned):
    planned.set("09:00")
    planned.tap("d0", "delivered", order_id=planned.routes()["d0"][0], age_seconds=50 * 60)
    assert planned.get("routes").json()[0]["stops"][0]["at"] == "2026-03-02T07:10:00Z"


def test_a_stop_cannot_be_reported_while_the_route_may_change(service):
    service.post_morning()
    service.plan()
    answer = service.tap("d0", "delivered", order_id=service.routes()["d0"][0])
    assert (answer.status_code, "may still change" in answer.text) == (422, True)


def test_a_failure_needs_a_reason_and_the_parcel_comes_back(planned):
    order_id = planned.routes()["d0"][0]
    assert planned.tap("d0", "failed", order_id=order_id).status_code == 422
    planned.tap("d0", "failed", order_id=order_id, reason="No access").raise_for_status()
    planned.work()
    assert f"Bring back to the depot: {order_id}" in planned.page("d0")
    assert planned.tap("d0", "delivered", order_id=order_id).status_code == 422
    planned.log_in()
    assert "No access" in planned.http.get("/board").text


@pytest.mark.parametrize("clock", ["07:30", "08:05"])
def test_a_decline_reaches_the_next_driver_with_no_run(service, clock):
    service.post_morning()
    service.plan()
    service.set(clock)
    link, declined = service.link("d2"), service.routes()["d0"]
    version = {"If-None-Match": service.http.get(link).headers["ETag"]}
    assert service.http.get(link, headers=version).status_code == 304
    service.tap("d0", "decline").raise_for_status()
    service.work()
    assert "You are called" in service.http.get(link, headers=version).text
    assert sorted(service.routes()["d2"]) == sorted(declined)


def test_a_decline_can_be_taken_back_before_anyone_is_called(planned):
    before = planned.routes()
    planned.tap("d0", "decline")
    planned.tap("d0", "undo", undoes="decline").raise_for_status()
    planned.work()
    assert planned.routes() == before


def test_after_a_breakdown_the_next_driver_fetches_the_parcels(planned):
    first, *rest = planned.routes()["d0"]
    planned.set("08:10")
    planned.tap("d0", "delivered", order_id=first)
    planned.set("08:12")
    planned.tap("d0", "breakdown", lat=52.551, lng=13.401).raise_for_status()
    planned.work()
    assert sorted(planned.routes()["d2"]) == sorted(rest)
    assert "Fetch the parcels from d0" in planned.page("d2")
    assert "Another driver fetches your parcels" in planned.page("d0")


def test_an_offer_that_is_not_accepted_in_time_goes_to_the_next_driver(service):
    configure(service.root, dispatch={"accept_minutes": 5, "cutoff_minutes": 20})
    service.post_morning()
    service.plan()
    service.tap("d1", "accept")
    assert "Accept by 07:40" in service.page("d0")
    for clock, drivers in ("07:39", ["d0", "d1"]), ("07:40", ["d1", "d2"]):
        service.set(clock)
        service.work()
        assert sorted(service.routes()) == drivers
    assert "did not accept in time" in service.page("d0")
    assert "Accept by 07:45" in service.page("d2")
    assert service.tap("d0", "accept").status_code == 422


def test_a_driver_signs_up_for_another_wave_with_their_last_vehicle(service):
    service.post("sign-ups", [sign_up("d0", skills="cold")])
    service.tap("d0", "sign_up", wave=WAVES[1], zone="south").raise_for_status()
    sql = "SELECT zone, capacity, skills, signed_up_at FROM entries WHERE wave = ?"
    [row] = service.ledger.rows(sql, WAVES[1])
    assert [*row.values()][:3] == ["south", 4, "cold"]
    service.set("08:01")
    assert service.tap("new", "sign_up", wave=EIGHT, zone="north", capacity=4).status_code == 422
    assert row["signed_up_at"].replace(microsecond=0) == at("07:00")


def test_a_photo_loses_its_metadata_and_is_erased_with_the_day(planned, command, set_clock):
    order_id, exif = planned.routes()["d0"][0], Image.Exif()
    exif[0x010E] = "where I live"
    for bad in "!", base64.b64encode(b"<svg/>").decode(), "A" * 1_500_000:
        assert planned.tap("d0", "delivered", order_id=order_id, photo=bad).status_code == 422
    planned.tap("d0", "delivered", order_id=order_id, photo=photo(exif=exif)).raise_for_status()
    [path] = planned.get(f"orders/{order_id}").json()["photos"]
    assert Image.open(BytesIO(planned.http.get(path, headers=planned.auth).content)).width == 40
    assert holders(planned.root, "where I live") == set()

    planned.plan()
    planned.set("09:00", day="2026-03-04")
    set_clock(planned.now)
    erased = command("erase", "--before", date(2026, 3, 3), "--workspace", planned.root)
    assert "1 photo" in erased.out, erased
    assert planned.http.get(path, headers=planned.auth).status_code == 404
    assert list(planned.root.rglob("*.jpg")) == []
    assert rows(planned.root, "SELECT count(name) FROM customers") == [(0,)]
