"""A workspace that a newer release has written is refused, and left untouched."""

from contextlib import contextmanager

import pytest

from tests.support import WAVES, configure
from tests.warehouse.stored import ledger_of, publish, revise, stored_file
from warehouse import FORMAT_VERSION, WarehouseError, versions
from warehouse.store.bundles import read_bundle, write_bundle


@contextmanager
def later_release():
    with pytest.MonkeyPatch.context() as release:
        release.setattr(versions, "FORMAT_VERSION", FORMAT_VERSION + 1)
        yield


def files_of(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.mark.parametrize("evidence", ["store", "warehouse"])
def test_a_newer_workspace_is_refused_and_left_as_it_is(planned, command, evidence):
    with later_release():
        if evidence == "store":
            revise(planned, WAVES[5], lambda orders: orders)
        else:
            publish(planned)
    configure(planned, a_later_section={"setting": 1})
    before = files_of(planned)
    for name in ("run", "rebuild", "export"):
        result = command(name, "--workspace", planned)
        assert result.status == 2 and "Upgrade dzwp" in result.err
        assert f"format {FORMAT_VERSION + 1}; this one reads up to {FORMAT_VERSION}" in result.err
    assert files_of(planned) == before


def test_a_newer_ledger_is_refused_and_not_mistaken_for_a_damaged_one(planned, command):
    with ledger_of(planned) as ledger:
        ledger.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = ledger.path.read_bytes()
    result = command("rebuild", "--drop-damaged", "--workspace", planned)
    assert result.status == 2 and "Upgrade dzwp" in result.err
    assert ledger.path.read_bytes() == before


def test_a_newer_file_is_refused_and_not_mistaken_for_a_damaged_one(planned):
    file = stored_file(planned, WAVES[0])
    with later_release():
        write_bundle(file, read_bundle(file))
    with pytest.raises(WarehouseError, match="written by a newer dzwp"):
        publish(planned, anew=True)
    assert not (planned / "store" / "damaged").exists()
