from dzwp_assets.studies import pool
from tests.tiny_studies.scenarios import conduct


def fill(root):
    conduct(pool, root)
