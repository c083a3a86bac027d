"""The store's files, and the ledger's list of those that count."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from dzwp_assets.ledger.plans import Plan, add_plan, current_plans, sweep_plans, write_plan_file
from tests.warehouse.stored import ledger_of

START = datetime(2026, 10, 25, tzinfo=UTC)


@pytest.fixture
def ledger(tmp_path):
    with ledger_of(tmp_path) as ledger:
        ledger.check()
        yield ledger


def written(ledger, number, start=START, wave="2026-10-25T02:00", **more):
    """A plan that is not in the ledger yet, whose file holds this number."""
    file = write_plan_file(ledger, "base", start, {"numbers": pl.DataFrame({"n": [number]})})
    return Plan("base", start, wave, file, **more)


def number_in(ledger, plan):
    return ledger.store.read(plan.file)["numbers"].item()


def held(ledger):
    return [number_in(ledger, plan) for plan in current_plans(ledger).values()]


def files(ledger):
    return {path.name for path in ledger.store.root.glob("waves/base/*")}


def test_a_file_counts_only_once_a_plan_names_it(ledger):
    first = written(ledger, 1)
    assert held(ledger) == []
    add_plan(ledger, first)
    second = written(ledger, 2)
    assert held(ledger) == [1]
    add_plan(ledger, second)
    assert (held(ledger), current_plans(ledger)[START].revision) == ([2], 2)
    assert number_in(ledger, first) == 1


def test_waves_are_listed_by_time_through_the_hour_that_dst_repeats(ledger):
    clocks = ("02:00", "02:30", "02:00+0100", "02:30+0100", "03:00")
    for n, clock in reversed(list(enumerate(clocks))):
        start = START + n * timedelta(minutes=30)
        add_plan(ledger, written(ledger, n, start, f"2026-10-25T{clock}"))
    assert held(ledger) == [0, 1, 2, 3, 4]
    assert not any(":" in path.name for path in ledger.store.root.rglob("*"))


@pytest.mark.parametrize(("issued_at", "kept"), [(None, 1), (START, 2)])
def test_a_sweep_leaves_only_the_current_plan_and_those_that_were_issued(ledger, issued_at, kept):
    for number in 1, 2:
        add_plan(ledger, written(ledger, number, issued_at=issued_at))
    written(ledger, 3)
    sweep_plans(ledger, "base")
    assert held(ledger) == [2] and len(files(ledger)) == kept


def test_stray_files_are_neither_taken_for_waves_nor_swept_away(ledger):
    add_plan(ledger, plan := written(ledger, 1))
    file = ledger.store.root / plan.file
    strays = {f"{file.stem} (1).parquet", f"._{file.name}", ".DS_Store", "notes.part"}
    for name in strays:
        file.with_name(name).write_bytes(file.read_bytes())
    sweep_plans(ledger, "base")
    assert held(ledger) == [1]
    assert files(ledger) == {file.name, *strays}
