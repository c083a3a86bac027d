"""This module is the code location that Dagster loads.

Dagster stores the state of schedules and sensors under this module's name, so the name must stay.
"""

import dagster as dg

from dzwp_assets.defs.jobs import workspace_definitions
from dzwp_assets.defs.resources import open_with_last_good_settings
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace
from warehouse.location import find_workspace


def build_definitions(workspace: Workspace) -> dg.Definitions:
    """Return a workspace's Dagster definitions, with every study."""
    return workspace_definitions(workspace, STUDIES.values())


@dg.definitions
def defs() -> dg.Definitions:
    """Return the definitions of the current workspace, even if its dzwp.toml has an error."""
    # The daemon loads these again each minute. If that failed, the watchdog could post no alert.
    workspace, _ = open_with_last_good_settings(find_workspace())
    return build_definitions(workspace)
