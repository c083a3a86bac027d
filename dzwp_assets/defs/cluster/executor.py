"""This module extends dagster-celery's executor, so that a run survives the loss of a worker.

On Redis, Celery waits an hour before it hands a dead worker's task to another worker, and
dagster-celery waits for good if there is no other. This executor asks the workers which tasks they
hold, and sends a lost step again.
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

from dzwp_assets.defs.runtime.servers import REDIS_VARIABLE

_REPLY_SECONDS = 1.0
_SECONDS_BETWEEN_CALLS = 3.0


def celery_options(prefix: str) -> dict[str, Any]:
    """Return Celery's options, which are the same for the sender and for the workers."""
    url, keys = os.environ[REDIS_VARIABLE], {"global_keyprefix": prefix}
    settings = {
        "broker_transport_options": broker_transport_options | keys,
        "result_backend_transport_options": keys,
        # A worker takes a step only when it has a core free.
        "worker_disable_prefetch": True,
    }
    return {"broker": url, "backend": url, "config_source": settings}


class ResendingExecutor(CeleryExecutor):
    """This executor sends a step again once no worker has held it for ``patience`` seconds."""

    def __init__(self, prefix: str, patience: float) -> None:
        super().__init__(RetryMode.DISABLED, **celery_options(prefix))
        self._poll = _WorkerPoll(patience)

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        """Send a run's steps to the workers, and yield their events."""
        return core_celery_execution_loop(plan_context, execution_plan, self._submit)

    def _submit(self, app: Celery, context: Any, step: Any, *arguments: Any) -> "_StepResult":
        def send() -> Any:
            # dagster-celery defines its one task anew for each step, which Celery warns of.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Task name .* is already registered")
                return _submit_task(app, context, step, *arguments)

        return _StepResult(send, self._poll, context.for_step(step).log)


class _WorkerPoll:
    """A poll holds what the workers and the queue had when they were last asked."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self.asked = self._answered = time.monotonic()
        self._held: set[str] = set()
        self._any_queued = True

    def may_hold(self, task: Any) -> bool:
        """Say whether a worker holds a task, or the task may still be in the queue."""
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


class _StepResult:
    """This class stands in for a step's Celery result, and sends the step again if it is lost."""

    def __init__(self, send: Callable[[], Any], poll: _WorkerPoll, log: logging.Logger) -> None:
        self._send, self._poll, self._log = send, poll, log
        self._task, self._seen, self._revoked = send(), time.monotonic(), False

    def ready(self) -> bool:
        """Say whether the step has ended. Send it again if its worker has gone."""
        if self._revoked or self._task.ready():
            return True
        if self._poll.may_hold(self._task):
            self._seen = max(self._seen, self._poll.asked)
        elif self._poll.asked - self._seen > self._poll.patience:
            self._log.warning("Its worker has gone, so this step is sent again.")
            self._task, self._seen = self._send(), time.monotonic()
        return False

    def get(self) -> list[str]:
        """Return the step's serialised events."""
        if self._revoked:
            raise TaskRevokedError
        return self._task.get()

    def revoke(self) -> None:
        """Cancel the step without waiting. A step under way still stores its results."""
        self._task.revoke()
        self._revoked = True
