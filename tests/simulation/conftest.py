import pytest

from tests.simulation.morning import Morning


@pytest.fixture
def morning(tmp_path):
    return Morning(tmp_path)
