"""This module erases customers' details from the ledger, the warehouse and the drivers' pages."""

from collections.abc import Iterator
from datetime import date, datetime

import polars as pl

from dzwp_assets.dispatch.record import receive, settle_subjects
from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.exports.files.refresh import exported_days, refresh_exports
from dzwp_assets.exports.text.phrases import counted
from dzwp_assets.ledger.erasure import (
    erase_bad_rows,
    erase_copies,
    erase_details,
    erase_service_data,
)
from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.sql.queries import reading

_CUSTOMERS = """
SELECT order_id, is_due: coalesce(wave[:10]::DATE, max(day)) < $before, state, file,
    is_new: NOT bool_and(erased)
FROM customers JOIN order_states USING (order_id) GROUP BY order_id, wave, state, file
"""
_PAGES = """
SELECT DISTINCT wave[:10]::DATE FROM route_stops WHERE scenario = 'base' AND order_id IN ?
"""
_FILES = """
SELECT file, is_due: bool_or(coalesce(wave[:10]::DATE < $before, status = 'rejected')),
    is_done: bool_and(coalesce(wave[:10]::DATE < $before, false)) AND min(len(faults)) = 0
FROM (FROM record QUALIFY row_number() OVER (PARTITION BY key ORDER BY entry DESC) = 1)
JOIN (SELECT file, faults FROM inbox_files WHERE has_details OR len(faults) > 0) USING (file)
GROUP BY file HAVING is_due ORDER BY file
"""


def erase_customers(
    workspace: Workspace, before: date, with_inbox: bool, now: datetime
) -> Iterator[str]:
    """Erase the details of orders from before a day, and yield lines on what was erased or kept.

    If the erasure is interrupted, a second call finishes it.
    """
    store, ledger = workspace.store, workspace.ledger
    if not workspace.is_live:
        raise InputError(f"{workspace.root} simulates its waves, so it has no customers")
    if before > workspace.settings.calendar.day_of(now):
        raise InputError(f"--before {before} is after today, and drivers still need those details")
    receive(workspace, now)
    publish_workspace(workspace)
    with reading(store.database) as connection:
        due = connection.sql(_CUSTOMERS, params={"before": before}).pl().filter("is_due")
        erased = due.filter(pl.col("state") != "waiting")
        on_pages = connection.sql(_PAGES, params=[erased["order_id"].to_list()]).fetchall()
        files = connection.sql(_FILES, params={"before": before}).pl()
    with store.named_lock("inbox"), ledger.writing():
        erase_details(ledger, erased["order_id"].to_list())
        settle_subjects(ledger, bad_rows := erase_bad_rows(ledger, before), now)
    photos, webhooks = erase_service_data(ledger, before)
    erase_copies(ledger, workspace.settings.calendar.day_of(now))
    # The warehouse is built anew, as a DuckDB file keeps deleted rows in its free blocks.
    publish_workspace(workspace, anew=True)
    days = {day for (day,) in on_pages if (workspace.exports / str(day) / "manifests").exists()}
    # Any day's report may quote a bad row.
    refresh_exports(workspace, days | exported_days(workspace), now)
    yield f"Erased the details of {counted(len(erased.filter('is_new')), 'order')} before {before}."
    if bad_rows:
        yield f"Erased the cells of {counted(len({e['key'] for e in bad_rows}), 'bad row')}."
    if photos or webhooks:
        yield f"Erased {counted(photos, 'photo')} and {counted(webhooks, 'webhook')}."
    if waiting := len(due) - len(erased):
        yield f"Kept, as they are still waiting to go out: {counted(waiting, 'order')}."
    for name, _, is_done in files.iter_rows():
        if is_done and with_inbox:
            (workspace.inbox / name).unlink()
            yield f"Deleted {workspace.inbox / name}"
        else:
            remedy = "--inbox deletes it" if is_done else "it has later or bad rows too, so edit it"
            yield f"Still in your own file {workspace.inbox / name}: {remedy}."
    yield "Backups, and exports that were written or copied elsewhere, are not touched."
