"""Customers' details. They are kept apart from the record, a file a day, to be erasable."""

from collections.abc import Iterator

import polars as pl

from warehouse.schema import table_schemas
from warehouse.store.revisions import Revision
from warehouse.store.store import Store

DETAILS = ("address", "name", "phone", "notes")
_SLOT = "record/customers-"


def write_details(store: Store, told: pl.DataFrame) -> Iterator[Revision]:
    """The files that these rows change. What has been erased is not taken in again."""
    current = store.current().revisions if len(told) else {}
    for (day,), rows in told.group_by("day", maintain_order=True):
        slot = Revision(f"{_SLOT}{day}", part=int(f"{day:%Y%m%d}"))
        kept = table_schemas()["customers"].to_frame().drop("part")
        if slot.slot in current:
            kept = store.read(slot := current[slot.slot])["customers"]
        new = rows.join(kept.filter("erased"), "order_id", "anti")
        new = new.join(kept, ["order_id", *DETAILS], "anti", nulls_equal=True)
        if len(new):
            both = pl.concat([kept, new.with_columns(erased=False)], how="diagonal")
            both = both.unique("order_id", keep="last").sort("order_id")
            yield store.write_file(slot, {"customers": both})


def erase_details(store: Store, order_ids: pl.Series) -> None:
    """The caller holds the store's lock, and then builds the warehouse anew."""
    written, theirs = [], pl.col("order_id").is_in(order_ids.implode())
    for slot, revision in store.current().revisions.items():
        if slot.startswith(_SLOT):
            kept = store.read(revision)["customers"]
            left = kept.with_columns(
                *(pl.when(~theirs).then(column) for column in DETAILS),
                erased=pl.col("erased") | theirs,
            )
            if not left.equals(kept):
                written.append(store.write(revision, {"customers": left}))
    store.commit(written)
    for copy in store.root.glob(f"damaged/{_SLOT}*"):
        copy.unlink()
