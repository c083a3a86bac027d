"""A server that is limited, slow or down."""

import numpy as np
import pytest

from dzwp_assets.retry_after import retry_after_seconds
from dzwp_assets.roads.router import RoadsUnavailable
from solver import InputError
from tests.roads import DEPOT, corner, down, needs_engine

PAIR = [DEPOT, corner(-3, 4)]
MANY = [DEPOT, *(corner(n % 9 - 4, n * 5 % 13 - 6.5) for n in range(22))]


def test_a_limit_is_kept_to_or_found_out(town, server, tmp_path):
    told = town.roads(tmp_path / "told", url=server.url, table_limit=10).legs(MANY)
    tables = [path for path in server.asked if "annotations" in path]
    assert len(tables) == 9
    found_out = town.roads(tmp_path / "found", url=server.url).legs(MANY)
    assert np.array_equal(told.km, found_out.km) and np.isfinite(told.km).all()


@needs_engine
def test_tiles_agree_with_the_embedded_engine(town, osrm_routed, tmp_path):
    served, own = (town.roads(tmp_path, **how).legs(MANY) for how in ({"url": osrm_routed}, {}))
    assert served.minutes == pytest.approx(own.minutes, abs=0.01)
    assert served.km == pytest.approx(own.km, rel=0.01)


def test_a_proxy_that_refuses_long_urls_gets_shorter_ones(town, server, tmp_path):
    server.fault = lambda path: 414 if len(path) > 300 else None
    assert np.isfinite(town.roads(tmp_path, url=server.url).legs(MANY[:9]).km).all()


def test_a_passing_failure_is_retried(town, server, tmp_path):
    server.fault = lambda path: 503 if len(server.asked) == 1 else None
    assert town.roads(tmp_path, url=server.url).legs(PAIR).km[0, 1] > 0.8
    assert server.asked[0] == server.asked[1]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        ("silence", "no answer within 0.2 s", 2),
        ("trickle", "no answer within 0.2 s", 2),
        ("nonsense", "its answer is not OSRM's", 2),
        (429, "HTTP 429", 2),
        (403, "HTTP 403", 1),
    ],
)
def test_retries_are_bounded_and_a_failed_server_is_left_alone(
    town, server, tmp_path, fault, cause, tries
):
    server.fault = lambda path: fault
    seconds = 0.2 if "0.2" in cause else 30
    roads = town.roads(tmp_path, url=server.url, retries=1, timeout_seconds=seconds)
    for _ in range(2):
        with pytest.raises(RoadsUnavailable, match=cause):
            roads.legs(PAIR)
    assert len(server.asked) <= tries and len(set(server.asked)) == 1


def test_a_server_that_is_down_is_named_without_its_secrets(town, tmp_path):
    with down() as url, pytest.raises(RoadsUnavailable, match="connection failed") as failure:
        secret = url.replace("//", "//me:secret@") + "/osrm?key=secret"
        town.roads(tmp_path, url=secret, retries=0).legs(PAIR)
    assert url.removeprefix("http://") in str(failure.value) and "secret" not in str(failure.value)


def test_a_car_server_does_not_pass_for_a_bicycle_one(town, osrm_routed, tmp_path):
    with pytest.raises(InputError, match="has the car profile, not bicycle"):
        town.roads(tmp_path, url=osrm_routed).legs(PAIR, "bicycle")


def with_cells(change, names=("distances", "durations")):
    """A fault that changes each figure of a table, but for those from a place to itself."""

    def rewrite(answer):
        for name in names:
            answer[name] = [[cell and change(cell) for cell in row] for row in answer[name]]
        return answer

    return lambda path: rewrite if "annotations" in path else None


def no_route(service):
    return lambda path: (lambda answer: {"code": "NoRoute"}) if service in path else None


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        *((no_route(service), "NoRoute") for service in ("nearest", "route", "annotations")),
        (with_cells(lambda cell: 214_748_364.7, ["distances"]), "absurd: 214,748.4 km"),
        (with_cells(lambda cell: float("inf")), "absurd"),
        (with_cells(lambda cell: cell * 30), "absurd"),
        (with_cells(lambda cell: -cell), "absurd"),
        (with_cells(lambda cell: 0), "absurd"),
        (with_cells(lambda cell: 1e6, ["durations"]), "absurd"),
        (with_cells(lambda cell: None), "empty"),
        (with_cells(lambda cell: cell if cell < 800 else None, ["distances"]), "lacks a leg"),
    ],
)
def test_an_answer_that_cannot_be_right_is_a_fault_and_is_not_kept(
    town, server, tmp_path, fault, cause
):
    server.fault, places = fault, [*PAIR, corner(-1, 0)]
    with pytest.raises(RoadsUnavailable, match=cause):
        town.roads(tmp_path, url=server.url).legs(places)
    server.fault = lambda path: None
    legs = town.roads(tmp_path, url=server.url).legs(places)
    assert not legs.refusals and 0.8 < legs.km[0, 1] < 1


def test_retry_after_is_waited_for_unless_it_is_too_long(town, server, tmp_path, monkeypatch):
    slept = []
    monkeypatch.setattr("tenacity.nap.time", type("Clock", (), {"sleep": slept.append}))
    server.fault = lambda path: (429, {"Retry-After": "7"}) if len(server.asked) == 1 else None
    assert town.roads(tmp_path, url=server.url).legs(PAIR).km[0, 1] > 0.8
    server.fault = lambda path: (503, {"Retry-After": "3600"})
    with pytest.raises(RoadsUnavailable, match="asked for a wait of 3,600 s"):
        town.roads(tmp_path, url=server.url).legs(MANY[:3])
    assert slept == [7]


@pytest.mark.parametrize(
    ("value", "seconds"),
    [("Tue, 02 Mar 2027 08:00:30 GMT", 30), ("Tue, 02 Mar 2027 07:00:00 GMT", 0), ("soon", None)],
)
def test_a_date_in_retry_after_is_read_by_the_servers_clock(value, seconds):
    headers = {"Retry-After": value, "Date": "Tue, 02 Mar 2027 08:00:00 GMT"}
    assert retry_after_seconds(headers) == seconds
