from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from warehouse.store.revisions import wave_slot

from warehouse.store.store import Store

START = datetime(2026, 10, 25, tzinfo=UTC)
SLOT = wave_slot("base", "2026-10-25T02:00", START)


def numbers(number):
    return {"numbers": pl.DataFrame({"n": [number]})}


def held(store):
    return [store.read(r)["numbers"].item() for r in store.current().revisions.values()]


def files(store):
    return {path.name for path in store.root.glob("waves/base/*")}


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def test_a_revision_counts_only_once_it_is_committed(store):
    first = store.write(SLOT, numbers(1))
    assert held(store) == []
    store.commit([first])
    second = store.write(first, numbers(2))
    assert held(store) == [1]
    store.commit([second])
    assert (held(store), second.revision) == ([2], 2)
    assert store.read(first)["numbers"].item() == 1


def test_waves_are_listed_by_time_through_the_hour_that_dst_repeats(store):
    clocks = ("02:00", "02:30", "02:00+0100", "02:30+0100", "03:00")
    for n, clock in reversed(list(enumerate(clocks))):
        slot = wave_slot("base", f"2026-10-25T{clock}", START + n * timedelta(minutes=30))
        store.commit([store.write(slot, numbers(n))])
    assert held(store) == [0, 1, 2, 3, 4]
    assert not any(":" in path.name for path in store.root.rglob("*"))


def test_a_sweep_leaves_only_what_counts(store):
    first = store.write(SLOT, numbers(1))
    store.commit([second := store.write(first, numbers(2))])
    store.write(second, numbers(3))
    store.sweep("waves/base")
    assert held(store) == [2] and len(files(store)) == 1


def test_stray_files_are_neither_taken_for_waves_nor_swept_away(store):
    store.commit([revision := store.write(SLOT, numbers(1))])
    file = store.root / revision.file
    strays = {f"{file.stem} (1).parquet", f"._{file.name}", ".DS_Store", "notes.part"}
    for name in strays:
        file.with_name(name).write_bytes(file.read_bytes())
    store.manifest.unlink()
    store.sweep("waves/base")
    assert store.current().revisions == {SLOT.slot: revision}
    assert files(store) == {file.name, *strays}


def test_with_no_list_and_no_warehouse_each_slots_latest_file_counts(store):
    first = store.write(SLOT, numbers(1))
    store.commit([store.write(first, numbers(2))])
    store.manifest.write_bytes(b"")
    assert held(store) == [2]


def test_the_latest_started_wave_never_moves_back(store):
    store.commit([], started_until=START)
    store.commit([], started_until=START - timedelta(hours=1))
    assert store.current().started_until == START


def test_a_lost_list_still_knows_which_waves_had_started_at_the_last_plan(store):
    later = wave_slot("base", "2026-10-25T04:00", START + timedelta(hours=2))
    later = replace(later, issued_at=START + timedelta(hours=1))
    store.commit([store.write(slot, numbers(1)) for slot in (SLOT, later)], started_until=START)
    store.manifest.unlink()
    assert (
        store.current().started_until == Store(store.root.parent).current().started_until == START
    )
