from dzwp_assets.studies.ends import study
from dzwp_assets.studies.trials.cases import Design
from tests.trials import publish_trials


def fill(root):
    publish_trials(root, study, Design({4: (2,), 25: (3,)}, per_class=2))
