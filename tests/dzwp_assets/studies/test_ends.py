import threading

import pytest

import solver
from dzwp_assets.studies.ends.cheapest import CheapestByMip
from dzwp_assets.studies.ends.fairest import MEASURES, FairestByLoads
from dzwp_assets.studies.ends.subset_sums import splits_into
from dzwp_assets.studies.trials.cases import Case


def notes(trial):
    return trial.run(threading.Event()).notes


@pytest.mark.parametrize("case", [Case(6, 2, 1, 0), Case(6, 3, 1, 0), Case(7, 2, 2, 0)], ids=str)
def test_the_mip_proves_the_exact_methods_cheapest_plan(case):
    mip = notes(CheapestByMip(case, time_limit=120))
    least = solver.solve(case.instance, method="exact").cheapest.cost
    assert mip["status"] == "optimal"
    assert not solver.check_plan(case.instance, mip["routes"]).faults
    assert (mip["cost"], mip["bound"]) == pytest.approx((least, least))


def test_out_of_time_the_mip_says_that_it_has_no_plan():
    mip = notes(CheapestByMip(Case(25, 3, 1, 0), time_limit=1e-6))
    assert (mip["status"], mip["cost"], mip["bound"]) == ("no_plan", None, None)


def test_a_stopped_mip_does_not_run_on_to_the_optimum():
    stop = threading.Event()
    stop.set()
    assert CheapestByMip(Case(12, 3, 1, 0), time_limit=120).run(stop).notes["status"] != "optimal"


@pytest.mark.parametrize("measure", MEASURES)
def test_the_fairest_loads_bound_the_exact_frontier_and_are_met_when_they_pack(measure):
    outcomes = set()
    for case in (Case(orders, 3, number, 0) for orders in (7, 12) for number in range(1, 5)):
        floor = notes(FairestByLoads(case, measure))
        least = solver.solve(case.instance, measure, method="exact").fairest.inequity
        assert floor["bound"] <= least + 1e-12
        assert not floor["is_met"] or floor["bound"] == pytest.approx(least)
        outcomes.add(floor["is_met"])
    assert outcomes == {True, False}


def test_a_split_must_make_up_each_load_exactly():
    assert splits_into([5, 4, 3, 3, 3, 2], [9, 11])
    assert not splits_into([6, 6, 6, 2], [10, 10])
