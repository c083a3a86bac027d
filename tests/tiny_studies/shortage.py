from dzwp_assets.studies import shortage
from tests.tiny_studies.scenarios import conduct


def fill(root):
    conduct(shortage, root)
