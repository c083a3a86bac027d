"""The parts of HybridNSGAII, each on its own."""

import numpy as np
import pytest

from solver.kernels.breeding import Rates, breed
from solver.kernels.reassign import reassign
from solver.kernels.rng import new_stream
from solver.kernels.splitting import new_splitter, slide_breakpoints
from solver.kernels.structs import NODE
from solver.methods.constructions import CONSTRUCTIONS, at_random, by_balancing
from solver.methods.effort import Effort
from solver.methods.encoding import encode
from solver.methods.population import BY_COST, BY_EQUITY, Member, Population
from solver.methods.search import Search
from solver.model.legs import road_km


def search_of(instance):
    problem = encode(instance, road_km(instance), "cv").problem
    return Search(problem, np.zeros(0), Effort(1, None, False), seed=0)


def status_of(search, genes):
    search.load(genes)
    return search.solution.status[0].copy()


def assert_well_formed(genes, orders):
    assert sorted(genes[:orders]) == list(range(1, orders + 1))
    assert (np.diff(genes[orders:].astype(int), prepend=0) > 0).all()
    assert genes[-1] == orders


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize(("orders", "drivers"), [(1, 1), (6, 6), (9, 1), (40, 7)])
def test_constructions_serve_each_order_once_with_no_route_empty(
    random_wave, construction, orders, drivers
):
    search = search_of(random_wave(0, orders, drivers))
    for _ in range(5):
        assert_well_formed(construction(search.problem, search.rng), orders)


def test_constructions_beat_chance_at_what_they_are_for(random_wave):
    search = search_of(random_wave(0, 80, 6))
    built = {c: status_of(search, c(search.problem, search.rng)) for c in CONSTRUCTIONS}
    chance = built.pop(at_random)
    assert all(status["cost"] < 0.6 * chance["cost"] for status in built.values())
    assert built[by_balancing]["inequity"] < 0.2 * chance["inequity"]


@pytest.mark.parametrize(
    "rates", [Rates(1.0, 1.0, 0.0), Rates(1.0, 0.0, 0.0), Rates(0.0, 0.0, 1.0)], ids=str
)
def test_crossovers_and_mutation_give_new_and_whole_tours(random_wave, rates):
    search = search_of(random_wave(0, 30, 4))
    parents = np.array([at_random(search.problem, search.rng) for _ in range(8)])
    children = np.zeros((100, 34), NODE)
    breed(parents, np.zeros(8), children, rates, np.zeros(31, int), new_stream(0))
    for child in children:
        assert_well_formed(child, 30)
    assert len(np.unique(children, axis=0)) > 40


def test_a_binary_tournament_picks_the_fitter_of_two_three_times_in_four():
    parents, children = np.array([[1, 2, 2], [2, 1, 2]], NODE), np.zeros((2000, 3), NODE)
    copy_only = Rates(0.0, 0.0, 0.0)
    breed(parents, np.array([0.0, 1.0]), children, copy_only, np.zeros(3, int), new_stream(0))
    assert np.mean(children[:, 0] == 1) == pytest.approx(0.75, abs=0.03)


def test_sliding_breakpoints_finds_the_best_cut_nearby(random_wave):
    search = search_of(random_wave(0, 9, 2, ["asymmetric", "bonus", "timed"]))

    def value(genes):
        status = status_of(search, np.array(genes, NODE))
        return status["cost"] + 2.0 * (status["overload"] + status["overtime"])

    rows = np.array([[*search.rng.permutation(9) + 1, 4, 9] for _ in range(10)], NODE)
    slide_breakpoints(search.problem, rows, new_splitter(search.problem), 2.0)
    for row in rows:
        assert value(row) == pytest.approx(min(value([*row[:9], cut, 9]) for cut in range(1, 9)))


def test_reassignment_lowers_inequity_and_keeps_true_figures(random_wave):
    search = search_of(random_wave(0, 40, 5, ["asymmetric", "pay", "bonus", "carry_over"]))
    before = search.solution.status[0].copy()
    reassign(search.problem, search.solution, search.archive, 1e3, 2000)
    after, genes = search.solution.status[0].copy(), search.genes()
    assert after["inequity"] < 0.5 * before["inequity"]
    assert_well_formed(genes, 40)
    for figure in ("cost", "inequity"):
        assert after[figure] == pytest.approx(status_of(search, genes)[figure])


def population_of(size, *figures, penalty=0.0):
    population = Population(size, 2)
    population.admit([Member(np.array([1, 2, 2], NODE), *row) for row in figures], penalty)
    return population


def test_the_dominated_the_cloned_and_the_most_crowded_die_first():
    rows = [(0, 10, 0), (0, 10, 0), (1, 9, 0), (5, 5, 0), (6, 6, 0), (10, 0, 0)]
    assert [member.cost for member in population_of(3, *rows).members] == [0, 10, 5]


@pytest.mark.parametrize(("penalty", "survivor"), [(0.1, 1), (10, 2)])
def test_the_penalty_decides_among_overloaded_plans(penalty, survivor):
    assert population_of(1, (1, 0, 3), (2, 0, 1), penalty=penalty).members[0].cost == survivor


def test_fitness_follows_the_generations_criterion():
    population = population_of(3, (0, 10, 0), (5, 5, 0), (10, 0, 0))
    best = [population.members[population.fitness(c, 0.0).argmin()] for c in (BY_COST, BY_EQUITY)]
    assert [member.cost for member in best] == [0, 10]
