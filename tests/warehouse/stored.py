"""A dispatched wave's place in the store."""

from warehouse.store.store import Store


def revision_of(root, wave):
    revisions = Store(root).current().revisions.values()
    [revision] = [r for r in revisions if (r.scenario, r.wave) == ("base", wave)]
    return revision


def stored_file(root, wave):
    return root / "store" / revision_of(root, wave).file


def revise(root, wave, change):
    """Commit a revision whose table of orders is ``change`` of the current one's."""
    store, revision = Store(root), revision_of(root, wave)
    tables = store.read(revision)
    store.commit([store.write(revision, tables | {"orders": change(tables["orders"])})])
