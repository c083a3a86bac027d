"""This module queues posted events, so that those that wait together share a transaction.

Judging one row takes nearly as long as judging a hundred, and events come one at a time.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime
from typing import NamedTuple

import polars as pl

from dzwp_assets.dispatch.record import record_judged
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_API, acting
from dzwp_assets.ledger.requests import RequestId, ReusedKeyError, once
from dzwp_assets.service.access import MOST_ROWS
from dzwp_assets.service.context import Context
from dzwp_assets.service.posting import results_of
from dzwp_assets.sources.inbox.ingest.receiving import judge_rows
from dzwp_assets.sources.inbox.parse.columns import EVENT
from dzwp_assets.sources.inbox.parse.reading import Contents


class Posted(NamedTuple):
    """A ``Posted`` holds one request's events and their sender."""

    author: str
    request: RequestId | None
    objects: int
    contents: Contents


class EventQueue:
    """The queue records posted events in its own thread, in the order in which they came."""

    def __init__(self) -> None:
        self._waiting = deque[tuple[Posted, Future[Row]]]()
        self._thread = ThreadPoolExecutor(1)

    def record(self, context: Context, posted: Posted) -> Row:
        """Return a request's answer, once its events are on disk."""
        self._waiting.append((posted, answer := Future[Row]()))
        self._thread.submit(self._record_waiting, context)
        return answer.result()

    def _record_waiting(self, context: Context) -> None:
        batch, seen = [], set[str]()
        # Two requests about one order or driver must be judged one after the other.
        while self._waiting and seen.isdisjoint(ids := self._waiting[0][0].contents.rows["id"]):
            seen.update(ids)
            batch.append(self._waiting.popleft())
        try:
            answers = _record_together(context, [posted for posted, _ in batch]) if batch else []
        except Exception as error:
            answers = [error] * len(batch)
        for (_, future), own in zip(batch, answers, strict=True):
            future.set_exception(own) if isinstance(own, Exception) else future.set_result(own)


def _record_together(context: Context, batch: list[Posted]) -> list[Row | Exception]:
    # Each request's rows are numbered from another start, by which they are told apart again.
    starts = range(0, len(batch) * MOST_ROWS, MOST_ROWS)
    frames = (
        posted.contents.rows.with_columns(pl.col("row") + start)
        for posted, start in zip(batch, starts, strict=True)
    )
    with context.writing(BY_API, None) as now:
        rows, entries = judge_rows(context.workspace, pl.concat(frames), now)
        answers = []
        for posted, start in zip(batch, starts, strict=True):
            own = rows.with_columns(pl.col("row") - start)
            own = own.filter(pl.col("row").is_between(1, MOST_ROWS))
            new = [entry for entry in entries if start < entry["row"] <= start + MOST_ROWS]
            answers.append(_record_one(context, posted, own, new, now))
    return answers


def _record_one(
    context: Context, posted: Posted, rows: pl.DataFrame, entries: list[Row], now: datetime
) -> Row | Exception:
    def act() -> Row:
        recorded = record_judged(context.ledger, rows, entries, now)
        return results_of(context, EVENT, posted.objects, recorded, posted.contents.notes)

    try:
        with acting(BY_API, posted.author):
            return once(context.ledger, posted.request, now, act)
    except ReusedKeyError as error:  # Nothing of this request was written, so the others go on.
        return error
