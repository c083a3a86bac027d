"""This module checks a cluster's Redis and PostgreSQL servers.

Their URLs may hold passwords, so the URLs come from the environment.
"""

import hashlib
import os
import re
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode

import solver
from solver import InputError

REDIS_VARIABLE = "DZWP_REDIS_URL"
POSTGRES_VARIABLE = "DZWP_POSTGRES_URL"
PREFIX_VARIABLE = "DZWP_REDIS_PREFIX"  # set by `dzwp worker`, for Celery
_CONNECT_SECONDS = 10


def key_prefix(workspace: Path) -> str:
    """Return the prefix of a workspace's keys in Redis.

    The prefix names the folder and the release, so work goes only to workers that have both in
    common with the sender.
    """
    folder = hashlib.sha256(bytes(workspace)).hexdigest()[:12]
    return f"dzwp:{version('dzwp')}:{solver.VERSION}:{folder}:"


def require_servers() -> None:
    """Raise ``InputError`` unless the cluster extra is installed and both servers answer."""
    if not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise InputError("cluster.enabled in dzwp.toml needs dzwp installed with its cluster extra")
    _require(REDIS_VARIABLE, "redis://HOST:6379/0", _connect_to_redis)
    _require(POSTGRES_VARIABLE, "postgresql://USER:PASSWORD@HOST/DATABASE", _connect_to_postgres)


def _require(variable: str, form: str, connect: Callable[[str], None]) -> None:
    if not (url := os.environ.get(variable)):
        raise InputError(f"cluster.enabled in dzwp.toml needs {variable} set, as {form}")
    try:
        connect(url)
    except Exception as error:  # each client has errors of its own, for the URL and the server
        cause = str(error).replace(url, "its URL").strip().partition("\n")[0]
        raise InputError(f"cannot use the server in {variable}: {cause}") from None


def _connect_to_redis(url: str) -> None:
    from redis import Redis

    if url.startswith("rediss:"):
        url = os.environ[REDIS_VARIABLE] = _with_certificate_check(url)
    with Redis.from_url(url, socket_connect_timeout=_CONNECT_SECONDS) as server:
        server.ping()


def _with_certificate_check(url: str) -> str:
    """Return a Redis URL that states whether to check the certificate. The default is to check.

    Celery needs this option, and the value is spelled so that the Redis client accepts it too.
    """
    server, _, query = url.partition("?")
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(query))
    options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    return f"{server}?{urlencode(options, quote_via=quote)}"


def _connect_to_postgres(url: str) -> None:
    from dagster_postgres.utils import create_pg_engine

    # dagster-postgres brings psycopg2, which is no longer SQLAlchemy's default. Dagster, in this
    # process and its children, reads the variable.
    url = os.environ[POSTGRES_VARIABLE] = re.sub("^postgres(ql)?:", "postgresql+psycopg2:", url)
    engine = create_pg_engine(url, connect_args={"connect_timeout": _CONNECT_SECONDS})
    engine.connect().close()
    engine.dispose()
