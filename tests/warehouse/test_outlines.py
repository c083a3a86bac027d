"""Outlines are kept in the cache, and are always those of the files asked for."""

import polars as pl
import pytest

from warehouse.store import outlines as module
from warehouse.store.outlines import hashed, order_hash, outlines
from warehouse.store.revisions import Revision
from warehouse.store.store import Store


class Shelves:
    def __init__(self, root):
        self.store, self.read = Store(root), []

    def of(self, **files):
        """Each file is named for its letters, and lies on the shelf that is given."""
        self.read = []
        shelves = {Revision(name, file=name): shelf for name, shelf in files.items()}
        return ["".join(own["letter"]) for own in outlines(self.store, shelves, self._outline)]

    def _outline(self, revision):
        self.read.append(revision.file)
        return pl.DataFrame({"letter": [*revision.file.strip("_")]}, {"letter": pl.String})


@pytest.fixture
def shelves(tmp_path):
    shelves = Shelves(tmp_path)
    assert shelves.of(ab="x", _="x", cde="x", f="y") == ["abcde", "f"]
    return shelves


def test_a_file_is_read_once(shelves):
    assert shelves.of(ab="x", _="x", cde="x", f="y") == ["abcde", "f"]
    assert shelves.read == []


def test_only_new_files_are_read_and_those_that_are_gone_leave_no_row(shelves):
    assert shelves.of(gh="x", cde="x", f="y", i="y") == ["ghcde", "fi"]
    assert shelves.read == ["gh", "i"]
    assert shelves.of(cde="x") == ["cde"]
    assert shelves.read == []


def test_a_damaged_shelf_is_made_again(shelves):
    path = shelves.store.outlines / "x.parquet"
    path.write_bytes(path.read_bytes()[:-40])
    assert shelves.of(ab="x", f="y") == ["ab", "f"]
    assert shelves.read == ["ab"]


def test_hashes_from_another_build_of_polars_are_not_used(shelves, monkeypatch):
    monkeypatch.setattr(module, "_terms", lambda: "other")
    shelves.of(ab="x", f="y")
    assert shelves.read == ["ab", "f"]


def test_a_text_has_one_hash_however_it_is_made_and_a_null_has_none():
    ids = ["7", "a long id, past what polars keeps inline", None]
    keys = pl.Series("key", [id_ and f"order {id_}" for id_ in ids])
    expected = [*keys.drop_nulls().hash(), None]
    assert pl.DataFrame({"order_id": ids}).select(order_hash()).to_series().to_list() == expected
    assert keys.to_frame().select(hashed(pl.col("key"))).to_series().to_list() == expected
