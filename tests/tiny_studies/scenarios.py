"""A tiny run of a study on scenarios of dispatch."""

from dzwp_assets.planning.progress import silent
from dzwp_assets.studies.experiment import Experiment, Size
from dzwp_assets.workspace import Workspace
from warehouse.publication import publish


def conduct(study, root, waves=2, progress=silent):
    """Run the study's module at the workspace's own effort, publish it, and give the experiment."""
    workspace = Workspace.open(root)
    experiment = Experiment(workspace, Size(waves, quick=True), progress)
    workspace.store.save_study(study.STUDY.name, study.conduct(experiment))
    publish(workspace.store)
    return experiment
