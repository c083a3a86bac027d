from dzwp_assets.studies import performance
from tests.trials import publish_trials


def fill(root):
    publish_trials(root, performance)
