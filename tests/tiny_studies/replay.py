from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.ledger.plans import save_dataset
from dzwp_assets.planning.progress import alone, silent
from dzwp_assets.studies import replay
from dzwp_assets.workspace import Workspace


def fill(root):
    workspace = Workspace.open(root)
    save_dataset(workspace.ledger, "studies/replay", replay.run(workspace, True, silent, alone))
    publish_workspace(workspace)
