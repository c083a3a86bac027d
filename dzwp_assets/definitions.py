"""What Dagster loads."""

import dagster as dg

from dzwp_assets.defs.graph import graph
from dzwp_assets.defs.last_settings import open_despite_typos
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace
from warehouse.location import find_workspace


def build_definitions(workspace: Workspace) -> dg.Definitions:
    return graph(workspace, STUDIES.values())


@dg.definitions
def defs() -> dg.Definitions:
    # The daemon loads these again each minute. If that failed, the watchdog could post no alert.
    workspace, _ = open_despite_typos(find_workspace())
    return build_definitions(workspace)
