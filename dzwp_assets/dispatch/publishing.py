"""Publishing for those who have not just dispatched: studies, and `dzwp rebuild`."""

from pathlib import Path

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from warehouse.layout import BASE
from warehouse.store import Store
from warehouse.store.publication import publish


def settle_and_publish(root: Path, anew: bool = False) -> int:
    """As ``publish``, once what a failed run left agrees with what was driven."""
    if Store(root).journal.unfinished_from(BASE):
        Run(Workspace.open(root), []).seal()
    return publish(root, anew)
