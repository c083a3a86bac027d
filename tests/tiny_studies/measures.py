from dzwp_assets.studies import measures
from tests.trials import publish_trials


def fill(root):
    publish_trials(root, measures)
