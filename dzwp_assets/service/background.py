"""This module is the service's second process. It amends routes, calls drivers and sends webhooks.

It is apart from the web server, so that a search or a compile never delays an answer. All that it
has to do is in the ledger, so it can be killed at any moment.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from multiprocessing import get_context

import httpx

from dzwp_assets.dispatch.offers import end_lapsed_offers
from dzwp_assets.ledger.credentials import drop_expired
from dzwp_assets.ledger.entries import last_entry
from dzwp_assets.ledger.outbox import drop_sent
from dzwp_assets.ledger.requests import drop_old_requests
from dzwp_assets.ledger.routes import waves_to_amend
from dzwp_assets.service.context import Context, Contexts
from dzwp_assets.service.webhooks import TIMEOUT_SECONDS, send_due
from solver.solving import load_all_kernels
from warehouse.location import find_workspace

FAULT_FILE = "service-fault"
_POLL_SECONDS, _PAUSE_AFTER_FAULT = 0.1, 5.0
_LOOK_EVERY, _TIDY_EVERY = timedelta(seconds=1), timedelta(hours=1)
_WANTED = """
SELECT 1 FROM attempts INDEXED BY attempts_to_take_over
WHERE take_over IS NOT NULL AND take_over = 'wanted' LIMIT 1
"""
_log = logging.getLogger("dzwp")


class Upkeep:
    """This class keeps routes and pay up to date with the ledger. Call ``step`` often."""

    def __init__(self, contexts: Contexts) -> None:
        self._contexts, self._stack = contexts, ExitStack()
        self._use(contexts.current())
        self._began = self._context.run.clock()
        self._looked_at: datetime | None = None
        self._tidied_at: datetime | None = None
        self._entry = -1

    def step(self) -> float:
        """Do what is due, and return how many seconds to wait. A take-over is due at once."""
        if (context := self._contexts.current()) is not self._context:
            self._use(context)
        ledger, now = context.ledger, context.now()
        if _is_due(self._looked_at, _LOOK_EVERY, now) or ledger.value(_WANTED):
            self._looked_at = now
            end_lapsed_offers(ledger, context.settings, self._began, now)
            if (entry := last_entry(ledger)) != self._entry or waves_to_amend(ledger):
                context.run.call_replacements(self._planner)
                self._entry = entry
        if _is_due(self._tidied_at, _TIDY_EVERY, now):
            self._tidied_at = now
            for drop in drop_expired, drop_sent, drop_old_requests:
                drop(ledger, now)
        return _POLL_SECONDS

    def close(self) -> None:
        """End the planner's threads."""
        self._stack.close()

    def _use(self, context: Context) -> None:
        self._stack.close()
        self._context, self._planner = context, self._stack.enter_context(context.run.planner())


def _is_due(last: datetime | None, interval: timedelta, now: datetime) -> bool:
    return last is None or abs(now - last) >= interval


def _repeat(step: Callable[[], float], on_fault: Callable[[str | None], None]) -> None:
    """Call ``step`` for ever. Report each new fault, and its end, once to ``on_fault``."""
    reported: str | None = ""
    while True:
        try:
            pause, fault = step(), None
        except Exception as error:
            pause, fault = _PAUSE_AFTER_FAULT, f"{error}" or type(error).__name__
            if fault != reported:
                _log.exception("The service will try again")
        if fault != reported:
            on_fault(reported := fault)
        time.sleep(pause)


def _prepare_solver(method: str) -> None:
    """Compile the solver in another process, and then load it from the cache.

    Compiling in this process would slow its transactions, and so every writer.
    """
    compiler = get_context("spawn").Process(target=load_all_kernels, args=[method], daemon=True)
    compiler.start()
    compiler.join()
    load_all_kernels(method)


def main() -> None:
    """Work on the workspace that the environment names, until the process is ended."""
    contexts = Contexts(root := find_workspace())
    path = contexts.current().workspace.store.root / FAULT_FILE

    def note_fault(fault: str | None) -> None:
        with suppress(OSError):  # The disk may be the fault, and the log has it.
            path.write_text(fault, "utf-8") if fault else path.unlink(missing_ok=True)

    def send() -> None:
        own = Contexts(root)
        with httpx.Client(timeout=TIMEOUT_SECONDS) as client:
            _repeat(lambda: send_due(own.current(), client), lambda _: None)

    settings = contexts.current().settings
    threading.Thread(target=send, daemon=True).start()
    threading.Thread(target=_prepare_solver, args=[settings.search.method], daemon=True).start()
    _repeat(Upkeep(contexts).step, note_fault)


if __name__ == "__main__":
    main()
