import pytest

from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK, SMALL, SMALL_QUICK, Case


@pytest.mark.parametrize(
    ("full", "quick", "count"), [(LARGE, LARGE_QUICK, 80), (SMALL, SMALL_QUICK, 60)]
)
def test_a_design_has_the_papers_count_and_holds_the_quick_one(full, quick, count):
    assert len(set(full.cases(0))) == count
    assert set(quick.cases(0)) < set(full.cases(0))


def test_an_instance_follows_from_its_class_number_and_seed():
    instance = Case(25, 3, 1, 0).instance
    assert instance == Case(25, 3, 1, 0).instance
    assert instance.orders != Case(25, 3, 2, 0).instance.orders
    assert instance.orders != Case(25, 3, 1, 1).instance.orders


@pytest.mark.parametrize(("orders", "drivers"), [(8, 2), (8, 3), (100, 16)])
def test_an_instance_has_its_size_and_both_classes_of_vehicle(orders, drivers):
    instance = Case(orders, drivers, 1, 0).instance
    assert (len(instance.orders), len(instance.drivers)) == (orders, drivers)
    assert {driver.capacity for driver in instance.drivers} == {200, 400}
