"""Older workspaces open, and newer ones are refused untouched."""

import shutil
import zipfile

import polars as pl
import pytest
from warehouse.layout import wave_file

from tests.support import AFTER, WAVES, configure, contents, plan, rows, searches
from tests.warehouse.formats.write import FIRST, FOLDER, KEYS, SECOND
from warehouse import FORMAT_VERSION, WarehouseError, versions
from warehouse.store.bundles import read_bundle
from warehouse.store.publication import publish
from warehouse.store.store import Store

ROUTES = "SELECT scenario, wave, driver_id, order_ids, pay FROM dispatched_routes ORDER BY ALL"
SIZES = "SELECT sum(size) FROM orders"


def later_release(monkeypatch, *factors):
    """Stand in for a release with one more format for each factor, which scales orders' sizes."""
    for step, factor in enumerate(factors, FORMAT_VERSION):

        def scale(tables, factor=factor):
            return tables | {"orders": tables["orders"].with_columns(pl.col("size") * factor)}

        monkeypatch.setitem(versions.MIGRATIONS, step, scale)
    monkeypatch.setattr(versions, "FORMAT_VERSION", FORMAT_VERSION + len(factors))


def files_of(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture(params=range(1, FORMAT_VERSION + 1), ids="format-{}".format)
def archived(request, tmp_path):
    """The workspaces that a release of each format so far wrote."""
    with zipfile.ZipFile(FOLDER / f"format-{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_an_archived_workspace_keeps_its_rows_and_takes_a_new_wave(archived):
    root = archived / "simulated"
    before = rows(root, ROUTES)
    (root / "warehouse.duckdb").unlink()
    assert searches(plan(root, [WAVES[2]])) == 2
    assert {wave for _, wave, *_ in before} == set(KEYS)
    assert [route for route in rows(root, ROUTES) if route[1] in KEYS] == before


def test_an_archived_inbox_keeps_its_frozen_and_replaced_plans(archived):
    root = configure(archived / "live", dispatch={"pay_rate": 9})
    before = rows(root, ROUTES)
    run = plan(root, KEYS, AFTER)
    assert (searches(run), run.frozen_zone_waves()) == (0, 2)
    assert rows(root, ROUTES) == before
    pay = (
        "SELECT scenario, wave, round(sum(pay), 2) FROM dispatched_routes GROUP BY ALL ORDER BY ALL"
    )
    assert rows(root, pay)[:3] == [
        ("base", FIRST, 3.0),
        ("base", SECOND, 1.8),
        ("replaced-1", FIRST, 2.8),
    ]


def test_every_earlier_format_has_its_step():
    assert sorted(versions.MIGRATIONS) == list(range(1, FORMAT_VERSION))


def test_each_file_takes_the_steps_that_it_lacks_once(planned, monkeypatch):
    [(total,)] = rows(planned, SIZES)
    later_release(monkeypatch, 2)
    store = Store(planned)
    store.seal("base", WAVES[0], store.sealed("base", WAVES[0]))
    later_release(monkeypatch, 2, 5)
    stored = files_of(planned / "store" / "waves")
    assert publish(planned) == len(WAVES) and publish(planned) == 0
    assert rows(planned, SIZES) == [(10 * total,)]
    assert rows(planned, "SELECT version FROM format") == [(FORMAT_VERSION + 2,)]
    assert files_of(planned / "store" / "waves") == stored


def test_a_wave_mended_from_an_older_warehouse_is_migrated_too(planned, monkeypatch):
    [(total,)] = rows(planned, SIZES)
    (planned / "store" / wave_file("base", WAVES[0])).write_bytes(b"")
    later_release(monkeypatch, 2)
    publish(planned)
    assert rows(planned, SIZES) == [(2 * total,)]


def test_a_step_that_fails_changes_nothing(planned, monkeypatch):
    before = contents(planned)
    with monkeypatch.context() as release:
        later_release(release, "not a number")
        with pytest.raises(pl.exceptions.PolarsError):
            publish(planned)
    assert publish(planned) == 0 and contents(planned) == before


@pytest.mark.parametrize("evidence", ["draft", "warehouse"])
def test_a_newer_workspace_is_refused_and_left_as_it_is(planned, monkeypatch, command, evidence):
    with monkeypatch.context() as release:
        later_release(release, 1)
        if evidence == "draft":
            Store(planned).drafts.save("base", WAVES[5], Store(planned).sealed("base", WAVES[5]))
        else:
            publish(planned)
    configure(planned, a_later_section={"setting": 1})
    before = files_of(planned)
    for name in ("run", "rebuild", "export"):
        result = command(name, "--workspace", planned)
        assert result.status == 2 and "Upgrade dzwp" in result.err
        assert f"format {FORMAT_VERSION + 1}; this one reads up to {FORMAT_VERSION}" in result.err
    assert files_of(planned) == before


def test_a_newer_file_is_refused_and_not_mistaken_for_a_damaged_one(planned, monkeypatch, tmp_path):
    file = wave_file("base", WAVES[0])
    wave = read_bundle(planned / "store" / file)
    with monkeypatch.context() as release:
        later_release(release, 1)
        Store(tmp_path).seal("base", WAVES[0], wave)
    shutil.copy(tmp_path / "store" / file, planned / "store" / file)
    with pytest.raises(WarehouseError, match="written by a newer dzwp"):
        publish(planned)
    assert not (planned / "store" / "damaged").exists()
