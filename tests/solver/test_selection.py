"""First come, first served, with real bin packing."""

from itertools import product

import numpy as np
import pytest

from benchmarks.solver.packing import KINDS, planted_fleet
from solver import InputError, NoPlanError, check_plan, read_instance, select_drivers, solve
from solver.selection.packing import pack
from tests.support import SHARED, needs_shared


def can_pack(sizes, capacities):
    return any(
        (np.bincount(homes, sizes, len(capacities)) <= capacities).all()
        for homes in product(range(len(capacities)), repeat=len(sizes))
    )


def test_enough_room_in_total_is_not_enough(line):
    selection = select_drivers(line([6, 6, 6], [10, 10, 10, 10]))
    assert list(selection.routes) == ["d0", "d1", "d2"]
    assert selection.proved_shortest


def test_a_packing_that_greed_misses_is_found(line):
    assert len(select_drivers(line([5, 4, 4, 3, 2, 2], [10, 10, 10])).routes) == 2


def test_a_later_larger_vehicle_does_not_jump_the_queue(line):
    assert list(select_drivers(line([5, 5], [5, 5, 100])).routes) == ["d0", "d1"]


def test_as_few_as_possible_are_released_latest_first_with_the_reason(line):
    selection = select_drivers(line([5, 50], [1, 10, 10, 100, 100]))
    assert selection.routes == {"d1": ["o0"], "d3": ["o1"]}
    assert list(selection.released) == ["d0", "d2"]
    assert selection.released["d0"] == "no order fits the vehicle"


@pytest.mark.parametrize(("at_least", "count"), [(0, 1), (2, 2), (9, 3)])
def test_a_larger_pool_goes_on_down_the_queue_while_there_are_orders(line, at_least, count):
    selection = select_drivers(line([1, 1, 1], [5] * 5), at_least=at_least)
    assert list(selection.routes) == [f"d{n}" for n in range(count)]


def test_a_pool_size_is_a_whole_number(road):
    with pytest.raises(InputError, match="at_least"):
        select_drivers(road, at_least=1.5)


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ([11, 1], "order 'o0': its size of 11 is more than the largest vehicle's 10"),
        ([9, 9, 9], "the orders total 27, and the vehicles hold 20"),
        ([6, 6, 6], "no packing"),
        ([8, 5, 4, 3], "no packing"),
    ],
)
@pytest.mark.parametrize("step", [select_drivers, solve])
def test_what_is_impossible_is_proved_so_with_the_cause(line, sizes, cause, step):
    if step is solve and sizes == [8, 5, 4, 3]:
        cause = "breaks a limit"
    with pytest.raises(NoPlanError, match=f"^proved impossible: .*{cause}") as caught:
        step(line(sizes, [10, 10]))
    assert caught.value.proved


def test_a_packing_that_was_only_not_found_is_not_called_impossible(line):
    """Even sizes cannot fill odd capacities, which no bound here sees and no search exhausts."""
    sizes = 2 * np.random.default_rng(0).integers(200, 900, 60)
    capacities = np.full(10, sizes.sum() // 20 * 2 - 1)
    capacities[0] += sizes.sum() - capacities.sum() + 2
    with pytest.raises(NoPlanError, match=r"^no plan found, though one may exist") as caught:
        solve(line(sizes.tolist(), capacities.tolist()))
    assert not caught.value.proved


@pytest.mark.parametrize("seed", range(40))
def test_the_prefix_is_the_shortest_that_brute_force_finds(line, seed):
    chance = np.random.default_rng(seed)
    sizes, queue = chance.integers(1, 10, 5), chance.integers(2, 16, 4)
    instance = line(sizes.tolist(), queue.tolist())
    shortest = next((n for n in range(1, 5) if can_pack(sizes, queue[:n])), None)
    if shortest is None:
        with pytest.raises(NoPlanError, match="proved impossible"):
            select_drivers(instance)
    else:
        selection = select_drivers(instance)
        assert {*selection.routes, *selection.released} == {f"d{n}" for n in range(shortest)}
        assert selection.proved_shortest
        assert check_plan(selection.instance, selection.routes).valid


@pytest.mark.parametrize("seed", range(10))
def test_vehicles_that_must_be_filled_to_the_brim_are_packed(seed):
    chance = np.random.default_rng(seed)
    sizes = chance.integers(5, 90, 120).astype(float)
    capacities = np.bincount(chance.permutation(120) % 15, sizes)
    homes = pack(
        np.c_[sizes, 0 * sizes], np.c_[capacities, capacities], np.ones((15, 120), bool), 2
    )
    assert (np.bincount(homes, sizes) == capacities).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fill", [0.9, 0.98])
def test_a_planted_packing_is_found(kind, fill):
    selection = select_drivers(planted_fleet(KINDS[kind], fill, 120, seed=0))
    assert check_plan(selection.instance, selection.routes).valid


@needs_shared
@pytest.mark.parametrize("name", ["tight-fleet", "tight-fleet-and-spares"])
def test_a_published_fleet_with_vehicles_too_small_for_most_orders_has_a_plan(assert_sound, name):
    instance = read_instance(SHARED / "cases" / f"{name}.json")
    assert_sound(instance, solve(instance, effort=0.01))
    selection = select_drivers(instance)
    assert check_plan(selection.instance, selection.routes).valid
