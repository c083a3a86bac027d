"""Tiny runs of the studies on synthetic instances."""

from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.ledger.plans import save_dataset
from dzwp_assets.planning.progress import silent
from dzwp_assets.studies.trials.cases import Design
from dzwp_assets.studies.trials.lab import Lab
from dzwp_assets.workspace import Workspace

# Just too large for the default method to be exact.
TINY = Design({20: (3,), 25: (3,)}, per_class=1)


def publish_trials(root, module, design=TINY):
    """Run a study's module on another design, as its asset would."""
    workspace = Workspace.open(root)
    tables = module.tables(Lab(workspace, True, silent), design.cases(0))
    save_dataset(workspace.ledger, f"studies/{module.STUDY.name}", tables)
    publish_workspace(workspace)
