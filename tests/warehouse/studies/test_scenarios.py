"""Conclusions follow from the rows, whichever way those point."""

import re
from itertools import product

import polars as pl
import pytest
from matplotlib.text import Text
from pytest import approx

from warehouse.figures.carry_over import driver_figure
from warehouse.figures.pool import opportunity_cost_figure, pool_figure
from warehouse.figures.shortage import policy_figure
from warehouse.intervals import Estimate
from warehouse.studies import carry_over, pool, shortage
from warehouse.studies.scenarios import LITTLE, estimate, estimate_share, verdict
from warehouse.style.tables import in_words

BUDGETS = (0.0, 0.025, 0.1)
WAVES = range(4)
TERMS = {"zone": "z", "source": "made up", "effort": 1.0}


def pools(costs, cvs, lows, highs):
    """Each argument has a figure for M, 1.5M and 2M."""
    sizes = zip(("M", "1.5M", "2M"), (1.0, 1.5, 2.0), costs, cvs, lows, highs, strict=True)
    names = ("pool", "pool_factor", "cost", "cv", "low_profit", "high_profit")
    return pl.DataFrame(
        dict(zip(names, size, strict=True))
        | {"wave": wave, "budget": budget, "improvement": 5 * budget}
        | TERMS
        for size, wave, budget in product(sizes, WAVES, BUDGETS)
    )


def shortages(cv_per_bonus, improvement):
    settings = [("none", None, None), ("PP", 4.0, None), ("AV", None, 0.1), ("AV", None, 0.2)]
    return pl.DataFrame(
        {"policy": policy, "penalty_per_order": penalty, "bonus": bonus}
        | {"setting": f"{policy} {bonus}", "wave": wave, "budget": budget}
        | {"cost": 10 + (penalty or bonus or 0.0), "cv": 0.5 + cv_per_bonus * (bonus or 0)}
        | {"improvement": 0.5 if policy == "none" else improvement}
        | TERMS
        for (policy, penalty, bonus), wave, budget in product(settings, WAVES, BUDGETS)
    )


def histories(without, carried):
    """Each argument lists, driver by driver, the relative profits of successive waves."""
    return pl.DataFrame(
        {"budget": 0.025, "carrying": carrying, "driver_id": f"d{driver}"}
        | {"number": number, "relative_profit": share}
        for carrying, drivers in ((False, without), (True, carried))
        for driver, shares in enumerate(drivers)
        for number, share in enumerate(shares, start=1)
    )


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        (Estimate(0.05, 0.01), "holds"),
        (Estimate(0.05, 0.1), "unclear"),
        (Estimate(0.05, None), "unclear"),
        (Estimate(None, None), "unclear"),
        (Estimate(-0.3, 0.1), "does not hold"),
    ],
)
def test_a_change_is_little_only_if_its_whole_interval_is(figure, expected):
    assert verdict([figure.within(-LITTLE, LITTLE)]) == expected


def test_an_interval_counts_waves_and_not_their_zones():
    rows = pl.DataFrame({"wave": [1, 1, 1, 2], "cost": [0.0, 1.0, 2.0, 3.0]})
    assert estimate(rows, pl.col("cost")) == approx((2, 12.706), rel=1e-4)


def test_the_six_insights_hold_on_rows_like_the_papers_and_fail_on_others():
    like = pools((10, 9, 11), (0.1, 0.2, 0.3), (0.8, 0.4, 0.2), (0.9, 0.5, 0.3))
    assert pool.conclusions(like)["verdict"].to_list() == ["holds"] * 6
    unlike = pools((10, 11, 12), (0.3, 0.2, 0.1), (0.8, 0.4, 0.2), (0.9, 1.0, 1.0)).with_columns(
        improvement=-pl.col("improvement"), low_profit=pl.col("low_profit") + 2 * pl.col("budget")
    )
    assert pool.conclusions(unlike)["verdict"].to_list() == ["does not hold"] * 6


def test_a_fleet_of_one_class_and_no_inequity_leaves_those_insights_open():
    rows = pools((10, 11, 12), (0, 0, 0), (0.8, 0.4, 0.2), (0, 0, 0))
    rows = rows.with_columns(
        pl.lit(None, pl.Float64).alias(c) for c in ("high_profit", "improvement")
    )
    assert pool.conclusions(rows)["verdict"].to_list()[1:] == ["unclear"] * 5
    assert [len(axes.lines) for axes in pool_figure(rows).axes] == [3, 3, 3, 0]
    assert [len(axes.lines) for axes in opportunity_cost_figure(rows).axes] == [1, 1]


@pytest.mark.parametrize(
    ("cv_per_bonus", "improvement", "others"),
    [(1, 0.55, "holds"), (-1, 0.9, "does not hold"), (0, None, "unclear")],
)
def test_the_shortage_findings_follow_the_rows(cv_per_bonus, improvement, others):
    rows = shortages(cv_per_bonus, improvement)
    verdicts = shortage.conclusions(rows)["verdict"].to_list()
    assert verdicts == [others, "holds", "holds", others, others, others]
    assert len(policy_figure(rows, "AV").axes[2].lines) == (3 if improvement else 1)


def test_horizon_inequity_is_the_cv_of_drivers_means_so_far():
    driven = histories([[1.5, 1.3], [0.5, 0.7]], [[1.5, 0.7], [0.5, 1.3]])
    [row] = carry_over.horizon_inequity(driven).select("without", "with", "ratio").rows()
    assert row == approx((0.4, 0.1, 0.25))
    assert carry_over.horizon_by_wave(driven)["inequity"].to_list() == approx([0.5, 0.4, 0.5, 0.1])
    assert carry_over.over_the_horizon(driven)["at most half"].to_list() == ["holds"]
    assert carry_over.worst_off_regular(driven, 0.025) == "d1"


def test_a_lone_driver_has_no_horizon_inequity_to_halve():
    table = carry_over.over_the_horizon(histories([[1.0]], [[1.0]]))
    assert table.select("with", "ratio", "at most half").rows() == [("0.000", "n/a", "unclear")]


@pytest.mark.parametrize("study", [pool, shortage, carry_over])
def test_findings_are_tables_that_name_their_source(studied, study):
    findings = study.findings(studied("pool", "shortage", "carry-over"))
    assert all(len(table) for table in findings.values())
    assert any("synthetic" in title for title in findings)


def test_no_table_or_figure_shows_a_bare_symbol_of_the_paper(studied):
    root = studied("pool", "shortage", "carry-over")
    sizes = pool.outcomes(workspace=root)
    rows, driven = carry_over.outcomes(workspace=root), carry_over.routes(workspace=root)
    driver = carry_over.worst_off_regular(driven, 0.025)
    tables = {"": carry_over.history(driven, driver, 0.025)}
    for study in (pool, shortage, carry_over):
        tables |= study.findings(root)
    figures = [pool_figure(sizes), opportunity_cost_figure(sizes)]
    figures.append(driver_figure(rows, driven, driver, 0.025))

    texts = [*tables, *(in_words(table).write_csv() for table in tables.values())]
    texts += [text.get_text() for figure in figures for text in figure.findobj(Text)]
    assert re.findall(r"\b(?:[\d.]*M|N|u|ū|PP|AV)\b", "\n".join(texts)) == []


def test_programs_still_get_the_papers_symbols(studied):
    table = pool.by_pool(pool.outcomes(workspace=studied("pool")))
    assert set(table["pool"]) == {"M", "1.5M", "2M"}
    assert "mean u, low capacity" in table.columns


def test_a_share_lost_is_a_ratio_of_means_so_a_tiny_profit_cannot_reverse_it():
    rows = pools((10, 11, 12), (0.1, 0.2, 0.3), (0.8, 0.3, 0.3), (0.9, 0.5, 0.3))
    is_tiny = (pl.col("wave") == 0) & (pl.col("pool") == "M")
    rows = rows.with_columns(low_profit=pl.when(is_tiny).then(0.004).otherwise("low_profit"))
    lost = 100 * (1 - 4 * 0.3 / (3 * 0.8 + 0.004))
    assert opportunity_cost_figure(rows).axes[0].lines[0].get_ydata() == approx([lost] * 3)
    assert f"{lost:.1f}% ± " in pool.conclusions(rows)[5, 1]


def test_a_share_weighs_waves_alike_and_has_the_delta_methods_interval():
    rows = pl.DataFrame(
        {"wave": [1, 1, 1, 2, 3], "part": [0, 2, None, 3, None], "whole": [1, 3, 9, 4, 9]}
    )
    # The ratio is 2 / 3, and the waves' residuals are -1 / 3 and 1 / 3 on a mean whole of 3.
    figure = estimate_share(rows, pl.col("part"), pl.col("whole"))
    assert figure == approx((2 / 3, 12.706 / 9), rel=1e-4)
