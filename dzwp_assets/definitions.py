"""What Dagster loads."""

import dagster as dg

from dzwp_assets.defs.graph import graph
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace


def build_definitions(workspace: Workspace) -> dg.Definitions:
    return graph(workspace, STUDIES.values())


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Workspace.open())
