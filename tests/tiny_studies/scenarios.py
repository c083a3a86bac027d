"""A tiny run of a study on scenarios of dispatch."""

from dzwp_assets.dispatch.run import publish_workspace
from dzwp_assets.ledger.plans import save_dataset
from dzwp_assets.planning.progress import silent
from dzwp_assets.studies.experiment import Experiment, Size
from dzwp_assets.workspace import Workspace


def conduct(study, root, waves=2, progress=silent):
    """Run the study's module at the workspace's own effort, publish it, and give the experiment."""
    workspace = Workspace.open(root)
    experiment = Experiment(workspace, Size(waves, quick=True), progress)
    save_dataset(workspace.ledger, f"studies/{study.STUDY.name}", study.conduct(experiment))
    publish_workspace(workspace)
    return experiment
