"""Making Dagster's SQLite event log quick, for the length of one run."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_INDEX = "index"
_BUSY_SECONDS = 30


@contextmanager
def reusing_connections(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Dagster makes new engines for each event, so it compiles the same SQL and syncs each time.

    That is half the work of a run that has nothing to solve.
    """
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    instance.all_logs(run_id)  # creates the run's file
    engines = {shard: _engine(storage.conn_string_for_shard(shard)) for shard in (_INDEX, run_id)}
    lock, connect_anew = Lock(), storage.run_connection

    @contextmanager
    def connect(run_id: str = _INDEX) -> Iterator[Any]:
        with lock, engines[run_id].begin() if run_id in engines else connect_anew(run_id) as opened:
            yield opened

    vars(storage).update(run_connection=connect, index_connection=connect)
    try:
        yield
    finally:
        del vars(storage)["run_connection"], vars(storage)["index_connection"]
        for engine in engines.values():
            engine.dispose()


def _engine(url: str) -> sqlalchemy.Engine:
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": _BUSY_SECONDS})
    # With a write-ahead log, a power cut can then lose the last events but cannot damage the file.
    sqlalchemy.event.listen(engine, "connect", lambda c, _: c.execute("PRAGMA synchronous=NORMAL"))
    return engine
