"""This module imitates drivers' phones, which tap at a steady rate and keep pages open."""

import http.client
import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import cycle, takewhile
from typing import Any, NamedTuple

_THREADS = 100


class Answer(NamedTuple):
    """An answer is the service's response. Its status is 0 if the connection failed."""

    status: int
    text: str = ""
    version: str = ""


class Phones:
    """Phones send requests to a service on loopback, and remember each page's version."""

    def __init__(self, port: int) -> None:
        self._port, self._versions = port, dict[str, str]()

    def post(self, path: str, body: Any, headers: dict[str, str]) -> Answer:
        """Post a body as JSON, and return the answer."""
        return self._ask("POST", path, json.dumps(body), headers)

    def look(self, path: str) -> Answer:
        """Ask for a page as its own script does, so that an unchanged one is not sent."""
        answer = self._ask("GET", path, None, {"If-None-Match": self._versions.get(path, "")})
        self._versions[path] = answer.version
        return answer

    @contextmanager
    def pages_open(self, paths: Sequence[str], seconds: float) -> Iterator[None]:
        """Have each page ask for itself at this interval, while the block lasts."""
        ended = threading.Event()
        due = takewhile(lambda _: not ended.is_set(), cycle(paths))
        thread = threading.Thread(target=at_rate, args=[len(paths) / seconds, self.look, due])
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _ask(self, method: str, path: str, body: str | None, headers: dict[str, str]) -> Answer:
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=120)
        with closing(connection), suppress(OSError, http.client.HTTPException):
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Answer(response.status, response.read().decode(), response.getheader("ETag", ""))
        return Answer(0)


def at_rate(rate: float, send: Callable[[Any], object], items: Iterable[Any]) -> list[float]:
    """Send each item on time, whatever is unanswered. Return how many seconds each took."""

    def timed(item: Any, due: float) -> float:
        send(item)
        return time.perf_counter() - due

    began, futures = time.perf_counter(), []
    with ThreadPoolExecutor(_THREADS) as pool:
        for number, item in enumerate(items):
            time.sleep(max((due := began + number / rate) - time.perf_counter(), 0))
            futures.append(pool.submit(timed, item, due))
    return [future.result() for future in futures]
