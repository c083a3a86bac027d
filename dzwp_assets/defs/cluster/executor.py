"""dagster-celery's executor, made to outlive its workers.

On Redis, Celery waits an hour before it hands a dead worker's task to another, and dagster-celery
waits for good if there is none. This asks the workers what they hold.
"""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg
from celery import Celery
from celery.exceptions import TaskRevokedError
from dagster._core.execution.retries import RetryMode
from dagster_celery.core_execution_loop import core_celery_execution_loop
from dagster_celery.defaults import broker_transport_options, task_default_queue
from dagster_celery.executor import CeleryExecutor, _submit_task

from dzwp_assets.defs.services import REDIS_VARIABLE

_REPLY_SECONDS = 1.0
_SECONDS_BETWEEN_CALLS = 3.0


def celery_options(prefix: str) -> dict[str, Any]:
    """The same for those who send work and those who do it."""
    url, keys = os.environ[REDIS_VARIABLE], {"global_keyprefix": prefix}
    settings = {
        "broker_transport_options": broker_transport_options | keys,
        "result_backend_transport_options": keys,
        # A worker takes a step only when it has a core free.
        "worker_disable_prefetch": True,
    }
    return {"broker": url, "backend": url, "config_source": settings}


class WatchfulExecutor(CeleryExecutor):
    def __init__(self, prefix: str, patience: float) -> None:
        super().__init__(RetryMode.DISABLED, **celery_options(prefix))
        self._roll = _RollCall(patience)

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        return core_celery_execution_loop(plan_context, execution_plan, self._submit)

    def _submit(self, app: Celery, context: Any, step: Any, *terms: Any) -> "_Sent":
        def send() -> Any:
            # dagster-celery defines its one task anew for each step, which Celery warns of.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Task name .* is already registered")
                return _submit_task(app, context, step, *terms)

        return _Sent(send, self._roll, context.for_step(step).log)


class _RollCall:
    """What the workers and the queue held when last asked."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self.asked = self._answered = time.monotonic()
        self._held: set[str] = set()
        self._any_queued = True

    def may_hold(self, task: Any) -> bool:
        if time.monotonic() - self.asked > _SECONDS_BETWEEN_CALLS:
            self._ask(task.app)
        return self._any_queued or task.id in self._held

    def _ask(self, app: Celery) -> None:
        with app.connection_for_read() as broker:
            queue = broker.default_channel.queue_declare(task_default_queue)
        replies = app.control.inspect(timeout=_REPLY_SECONDS).active() or {}
        self._held = {task["id"] for tasks in replies.values() for task in tasks}
        self._any_queued, self.asked = queue.message_count > 0, time.monotonic()
        if replies:
            self._answered = self.asked
        elif self.asked - self._answered > self.patience:
            app.control.purge()
            raise TimeoutError(f"no worker has answered for {self.patience:g} s; see `dzwp worker`")


class _Sent:
    """Stands in for a step's Celery result, and sends the step again if it is lost."""

    def __init__(self, send: Callable[[], Any], roll: _RollCall, log: logging.Logger) -> None:
        self._send, self._roll, self._log = send, roll, log
        self._task, self._seen, self._revoked = send(), time.monotonic(), False

    def ready(self) -> bool:
        if self._revoked or self._task.ready():
            return True
        if self._roll.may_hold(self._task):
            self._seen = max(self._seen, self._roll.asked)
        elif self._roll.asked - self._seen > self._roll.patience:
            self._log.warning("Its worker has gone, so this step is sent again.")
            self._task, self._seen = self._send(), time.monotonic()
        return False

    def get(self) -> list[str]:
        if self._revoked:
            raise TaskRevokedError
        return self._task.get()

    def revoke(self) -> None:
        """Nobody waits for a step under way: it ends its task, and stores it for the next run."""
        self._task.revoke()
        self._revoked = True
