import pytest

from tests.service.morning import serving
from tests.support import configure_inbox


@pytest.fixture
def service(tmp_path):
    """A service with nothing posted yet, at 07:00."""
    with serving(configure_inbox(tmp_path / "live")) as service:
        yield service


@pytest.fixture
def planned(service):
    """The same at 08:00: d0 and d1 share six orders, and d2 is not called."""
    service.post_morning()
    service.plan()
    service.set("08:00")
    return service
