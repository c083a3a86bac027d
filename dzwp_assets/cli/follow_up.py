"""This module brings routes, pay and pages up to date after a command has recorded an entry."""

from collections.abc import Iterator
from datetime import datetime

from dzwp_assets.cli.terminal.bars import progress_bars
from dzwp_assets.cli.terminal.changes import changed_routes, corrections, unreported_since
from dzwp_assets.cli.terminal.whereabouts import whereabouts
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.exports.text.notices import notices
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.location import Folder
from warehouse.sql.queries import reading


def open_live(given: Folder) -> Workspace:
    """Open a workspace that has real drivers, and refuse one that simulates them."""
    if not (workspace := open_upgraded(given)).is_live:
        raise InputError(
            f"{workspace.root} simulates its waves; this command is for real drivers, "
            "in a workspace that `dzwp init` makes"
        )
    return workspace


def follow_up(workspace: Workspace, since: datetime, order_id: str | None = None) -> Iterator[str]:
    """Call replacements, replan open waves, publish and export. Yield sentences on the changes."""
    unreported = unreported_since(workspace, since)
    with progress_bars("Updating routes and pay") as progress:
        run = Run(workspace, [], named=False, progress=progress)
        run.plan()
        run.publish()
        refresh_exports(workspace, run.days, run.clock())
    with reading(workspace.store.database) as connection:
        yield from changed_routes(connection, unreported)
        yield from corrections(workspace.ledger, since)
        yield from whereabouts(workspace, order_id) if order_id else ()
        yield from notices(connection, workspace.settings.calendar, run.clock())
    # Dagster takes seconds to import, so the dispatcher gets the answer first.
    from dzwp_assets.defs.jobs import report_changes

    report_changes(run)
