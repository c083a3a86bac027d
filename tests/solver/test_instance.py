"""Bad instances are refused with the place and the cause."""

import math
import pickle

import numpy as np
import pytest

from solver import Driver, InputError, Instance, Order
from solver.model.instance import MAX_DRIVERS, MAX_ORDERS
from solver.model.legs import road_km


def refusal(document):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(document, source="wave.json")
    return str(caught.value)


@pytest.mark.parametrize("field", ["distances", "minutes"])
@pytest.mark.parametrize(
    ("leg", "fault"), [(None, "null"), (math.nan, "null"), (-1, "negative"), (math.inf, "infinite")]
)
def test_a_bad_leg_is_named_by_both_its_ends(document, field, leg, fault):
    matrix = np.ones((5, 5)).tolist()
    matrix[1][3] = leg
    assert refusal(document | {field: matrix}) == (
        f"wave.json: {field}[1][3], the leg from order 'a' to order 'c', is {fault}"
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"distances": [[0, 1], [1, 0]]}, "should be 5 × 5"),
        ({"distances": [[0, 1], [1]]}, "all of one length"),
        ({"distances": [[10**400]]}, "rows of numbers"),
        ({"orders": []}, "there are no orders"),
        ({"drivers": []}, "there are no drivers"),
        ({"depot": {}}, "the depot needs lat and lng"),
        ({"depot": {"lat": 1, "lng": 2}}, "order 'a' needs lat and lng"),
        ({"depot": {"lat": 118, "lng": 34}}, "depot.lat"),
        ({"payrate": 2}, "payrate: unknown name"),
        ({"carry_over": 1.5}, "carry_over"),
        ({"drivers": [{"id": "d", "capacity": 1e-200}]}, "too small"),
        ({"drivers": [{"id": "d", "capacity": 9, "max_minutes": 5}]}, "needs speed_kmh"),
    ],
)
def test_the_cause_is_named(document, changes, cause):
    assert cause in refusal(document | changes)


@pytest.mark.parametrize(("field", "id_"), [("orders", "a"), ("drivers", "small")])
def test_a_repeated_id_is_named(document, field, id_):
    document[field][1]["id"] = id_
    assert f"repeated {field[:-1]} id {id_!r}" in refusal(document)


def test_all_bad_rows_are_named_at_once_by_id(document):
    for order, size in zip(document["orders"], [-1, None, True, math.nan], strict=True):
        order["size"] = size
    del document["drivers"][1]["capacity"]
    message = refusal(document)
    assert all(f"orders[id {id_!r}].size" in message for id_ in "abcd")
    assert "drivers[id 'large'].capacity: missing" in message


@pytest.mark.parametrize(("field", "most"), [("orders", MAX_ORDERS), ("drivers", MAX_DRIVERS)])
def test_too_many_rows_are_refused_unread(document, field, most):
    assert refusal(document | {field: ["unread"] * (most + 1)}) == (
        f"wave.json: {most + 1:,} {field} are more than the limit of {most:,}"
    )


def test_constructors_raise_the_same_error_as_files():
    with pytest.raises(InputError, match="Order: size"):
        Order(id="a", size=-1)
    with pytest.raises(InputError, match="Instance: there are no orders"):
        Instance(orders=[], drivers=[Driver(id="d", capacity=1)])


def test_an_instance_survives_json_and_pickling(random_wave):
    instance = random_wave(0, 6, 2, ("asymmetric", "pay", "bonus", "timed", "carry_over"))
    assert Instance.from_dict(instance.to_dict()) == instance
    assert pickle.loads(pickle.dumps(instance)) == instance


def test_a_degree_across_the_date_line_is_a_degree(document):
    places = {
        "depot": {"lat": 0, "lng": 179.5},
        "orders": [{"id": "a", "lat": 0, "lng": -179.5, "size": 1}],
    }
    km = road_km(Instance.from_dict(document | places | {"detour_factor": 2}))[""]
    assert km[0, 1] == pytest.approx(2 * 6371.0088 * math.pi / 180)
