"""This module opens the source that a workspace's settings name."""

from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.sources.source import Source
from dzwp_assets.workspace import Workspace


def open_source(workspace: Workspace) -> Source:
    """Return the workspace's source.

    For an inbox, the source reads the ledger, so it lacks the rows that no run has received yet.
    """
    settings = workspace.settings
    if workspace.is_live:
        return LedgerSource(workspace.ledger, settings)
    folder = settings.source.folder if settings.source.kind == "amazon" else None
    folder = folder and workspace.root / folder.expanduser()
    cache = workspace.root / "cache" / "amazon"
    return AmazonSource(folder, cache, settings.simulation, settings.calendar)
