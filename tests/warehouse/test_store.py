import polars as pl
import pytest

from warehouse.store.bundles import Bundle
from warehouse.store.store import Store

WAVE = "2026-10-25T01:00"


def bundle(number):
    return Bundle({"numbers": pl.DataFrame({"n": [number]})})


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def test_waves_are_listed_by_time_through_the_hour_that_dst_repeats(store):
    day = WAVE[:11]
    keys = [WAVE, *(day + t for t in ("02:00", "02:30", "02:00+0100", "02:30+0100", "03:00"))]
    for key in reversed(keys):
        store.seal("base", key, bundle(1))
    assert store.sealed_waves("base") == keys
    assert not any(":" in path.name for path in store.root.rglob("*"))


def test_stray_files_are_not_taken_for_waves(store):
    store.seal("base", WAVE, bundle(1))
    [file] = store.editions()
    sealed = store.root / file
    for name in (f"{sealed.stem} (1).parquet", f"._{sealed.name}", "../.DS_Store"):
        (sealed.parent / name).write_bytes(sealed.read_bytes())
    assert store.sealed_waves("base") == [WAVE] and list(store.editions()) == [file]


def test_a_search_is_kept_until_its_wave_is_sealed(store):
    store.drafts.keep_search("base", WAVE, "1f", bundle(7).tables)
    assert [kept["numbers"].item() for kept in store.drafts.kept_searches("base", WAVE)] == [7]
    store.seal("base", WAVE, bundle(7))
    assert list(store.drafts.kept_searches("base", WAVE)) == []


def test_damaged_drafts_and_searches_count_as_absent(store):
    store.drafts.save("base", WAVE, bundle(1))
    store.drafts.keep_search("base", WAVE, "1f", bundle(1).tables)
    for path in store.root.rglob("*.parquet"):
        path.write_bytes(b"")
    assert (
        store.drafts.read("base", WAVE) is None
        and list(store.drafts.kept_searches("base", WAVE)) == []
    )


def test_each_replaced_plan_is_kept_once(store):
    kept_as = [store.keep_replaced(WAVE, bundle(number)) for number in (1, 2, 2)]
    assert kept_as == ["replaced-1", "replaced-2", "replaced-2"]


def test_a_sealing_is_remembered_until_it_has_ended_and_been_published(store):
    journal = store.journal
    with pytest.raises(KeyboardInterrupt), journal.sealing("base", WAVE):
        raise KeyboardInterrupt
    journal.note_publication()
    assert (journal.half_sealed(), journal.unfinished_from("base")) == ({"base"}, WAVE)
    with journal.sealing("base", WAVE):
        pass
    assert (journal.half_sealed(), journal.unfinished_from("base")) == (set(), WAVE)
    journal.note_publication()
    assert journal.unfinished_from("base") is None
