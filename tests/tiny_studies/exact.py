from dzwp_assets.studies import exact
from dzwp_assets.studies.trials.cases import Design
from tests.trials import publish_trials


def fill(root):
    publish_trials(root, exact, Design({8: (2,), 10: (3,)}, per_class=1))
