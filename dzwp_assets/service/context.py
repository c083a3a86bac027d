"""This module gives the service's processes the workspace under its current settings."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.clock import advance_clock, read_clock, utc_now
from dzwp_assets.ledger.credentials import Kind, link_token
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.entries import acting
from dzwp_assets.service.links import base_url
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings
from solver import InputError
from warehouse.location import SETTINGS_FILE

_TRACKING_LIFETIME = timedelta(days=30)
# Threads queue here in turn. At the ledger's own lock they would poll, and any might win.
_WRITER = threading.RLock()


class UnavailableError(Exception):
    """This error means that the service cannot work for now, although the request is valid."""


@dataclass(frozen=True)
class Context:
    """A context is a workspace under one version of its settings."""

    run: Run

    @property
    def workspace(self) -> Workspace:
        """Return the workspace that is being served."""
        return self.run.workspace

    @property
    def ledger(self) -> Ledger:
        """Return the workspace's ledger."""
        return self.workspace.ledger

    @property
    def settings(self) -> Settings:
        """Return the settings as they were when this context was opened."""
        return self.workspace.settings

    def now(self) -> datetime:
        """Return the ledger's time.

        Raise ``UnavailableError`` if the clock has gone back too far.
        """
        try:
            return read_clock(self.ledger, self.run.clock())
        except InputError as error:
            raise UnavailableError(str(error)) from None

    def today(self) -> date:
        """Return the local day."""
        return self.settings.calendar.day_of(self.now())

    @contextmanager
    def writing(self, channel: str, author: str | None) -> Iterator[datetime]:
        """Make the block one transaction, whose entries come from this author. Yield its time."""
        with _WRITER, self.ledger.writing(), acting(channel, author):
            yield advance_clock(self.ledger, self.now())

    def driver_link(self, driver_id: str) -> str:
        """Return the address of a driver's page."""
        lifetime = timedelta(self.settings.service.link_days)
        token = link_token(self.ledger, Kind.DRIVER, driver_id, self.now(), lifetime)
        return f"{base_url(self.workspace)}/driver/{token}"

    def tracking_link(self, order_id: str) -> str:
        """Return the address of an order's page for its customer."""
        token = link_token(self.ledger, Kind.CUSTOMER, order_id, self.now(), _TRACKING_LIFETIME)
        return f"{base_url(self.workspace)}/track/{token}"


class Contexts:
    """This class opens a new context when dzwp.toml changes, and keeps the last if it is bad."""

    def __init__(self, root: Path, clock: Callable[[], datetime] = utc_now) -> None:
        self._root, self._clock = root, clock
        self._version, self._context = self._settings_version(), self._open()
        self.fault: str | None = None

    def current(self) -> Context:
        """Return the context for the settings as they are now."""
        if (version := self._settings_version()) != self._version:
            self._version = version
            try:
                self._context, self.fault = self._open(), None
            except InputError as error:
                self.fault = f"{error}. The service goes on with the settings from before."
        return self._context

    def _open(self) -> Context:
        if not (workspace := Workspace.open(self._root)).is_live:
            raise InputError(f'{self._root} has no real drivers, as its source is not "inbox"')
        return Context(Run(workspace, [], named=False, clock=self._clock))

    def _settings_version(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = (self._root / SETTINGS_FILE).stat()
            return status.st_mtime_ns, status.st_size
        return None
