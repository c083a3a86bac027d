"""The queries of the studies on synthetic instances, on rows that can be checked by hand."""

from itertools import product

import polars as pl
import pytest

from dzwp_assets.ledger.plans import save_dataset
from tests.warehouse.stored import ledger_of, publish
from warehouse.sql.schema import table_schemas
from warehouse.studies import measures, performance
from warehouse.studies.trials import difference, mean_of

TERMS = {"quick": True, "seed": 0, "effort": 1, "solver_version": "1", "orders": 25, "drivers": 3}
SEARCH = TERMS | {"instance": "a", "measure": "cv", "method": "auto"}


def frame(**values):
    return pl.DataFrame(
        [(name, value) for name, own in values.items() for value in own],
        ["instance", "value"],
        orient="row",
    )


def test_an_instance_counts_once_however_many_rows_it_has():
    assert mean_of(frame(a=[1, 1, 1], b=[3]), "value", ".1f") == "2.0 ± 12.7"


def test_a_difference_is_paired_so_that_a_steady_lead_shows_among_unlike_instances():
    first, second = frame(a=[11], b=[101], c=[51]), frame(c=[50], a=[10], b=[100])
    assert difference(first, second, "value", ".0f") == "1 ± 0 (higher)"


@pytest.mark.parametrize(("best", "second"), [("cv", "gini"), ("mad", "cv")])
def test_the_recommended_measure_is_the_one_of_least_mean_gap(best, second):
    gap_of = {"range": 0.2, "mad": 0.1, "cv": 0.1, "gini": 0.1} | {best: 0.01, second: 0.03}
    pairs = pl.DataFrame(
        {"instance": name, "orders": 25, "searched": a, "judged_by": b}
        | dict.fromkeys(("gap", "budget_gap"), 0.0 if a == b else gap_of[a])
        for name, a, b in product("xy", gap_of, gap_of)
    )
    assert measures.ranking(pairs)["searched"][:2].to_list() == [best, second]
    assert measures.conclusions(pairs)["measured here"][0].startswith(
        f"{best} has the least mean gap, 1.00% ± 0.00%. {second}'s less {best}'s: 2.00%"
    )


def test_a_search_holds_its_last_known_state_between_moments(tmp_path):
    states = [
        SEARCH | {"seconds": seconds, "cardinality": count, "hypervolume_ratio": ratio}
        for seconds, count, ratio in [(2.5, 1, 0.5), (9.5, 4, 0.895), (25.0, 6, 0.9)]
    ]
    run = states[-1] | {"cheapest_cost": 1, "fairest_inequity": 0}
    tables = {"performance_runs": [run], "performance_history": states}
    frames = {name: pl.DataFrame(rows, table_schemas()[name]) for name, rows in tables.items()}
    with ledger_of(tmp_path) as ledger:
        save_dataset(ledger, "studies/performance", frames)
    publish(tmp_path)
    curve = performance.convergence("cv", workspace=tmp_path)
    assert curve["seconds"].to_list() == list(range(1, 26))
    assert curve["cardinality"].to_list() == [0] * 2 + [1] * 7 + [4] * 15 + [6]
    assert performance.runs(workspace=tmp_path)["seconds_to_99"].to_list() == [9.5]
