import shutil

import pytest

from dzwp_assets.dispatch.record import receive
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from tests.dzwp_assets.sources.inbox.clean import ORDERS, SIGN_UPS, ZONES, everything
from tests.support import BEFORE
from warehouse.store.store import Store


class Inbox:
    def __init__(self, root):
        self.root, self.folder = root, root / "inbox"
        self.folder.mkdir()

    def put(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def workspace(self, calendar=(), zones=ZONES, **inbox):
        calendar = {"start": "2026-01-01", "timezone": "Europe/Berlin", **dict(calendar)}
        settings = Settings.model_validate({"calendar": calendar, "zones": zones, "inbox": inbox})
        return Workspace(self.root, settings, Store(self.root))

    def open(self, *more, **settings):
        """The inbox as a new ledger would have it."""
        shutil.rmtree(self.root / "store", ignore_errors=True)
        workspace = self.workspace(*more, **settings)
        receive(workspace, BEFORE)
        return LedgerSource(workspace.ledger, workspace.settings)

    def read(self, content, name="t.csv", **settings):
        self.put(name, content)
        return self.open(**settings)

    def fault(self, content, name="t.csv", **settings):
        """The inbox's one fault."""
        (fault,) = self.read(content, name, **settings).faults()
        return fault

    def column(self, content, column, name="t.csv", **settings):
        """One column of the orders, or else of the sign-ups, wave after wave."""
        source = self.read(content, name, **settings)
        assert source.faults() == []
        frames = [
            read(wave) for wave in source.waves() for read in (source.orders, source.sign_ups)
        ]
        return [value for frame in frames if column in frame for value in frame[column]]


@pytest.fixture
def box(tmp_path):
    return Inbox(tmp_path)


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """What the clean tables give."""
    box = Inbox(tmp_path_factory.mktemp("clean"))
    box.put("orders.csv", ORDERS)
    return everything(box.read(SIGN_UPS))
