from dzwp_assets.studies import earnings
from tests.tiny_studies.scenarios import conduct


def fill(root):
    conduct(earnings, root)
