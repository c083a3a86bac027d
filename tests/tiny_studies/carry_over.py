from dzwp_assets.studies import carry_over
from tests.tiny_studies.scenarios import conduct


def fill(root):
    conduct(carry_over, root)
