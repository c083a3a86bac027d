"""An OSRM server, which may be slow, limited or down. Its URL may hold a secret: never show it."""

import json
import time
from collections.abc import Callable
from typing import Any, TypeVar

import httpx
import numpy as np
import tenacity
from numpy.typing import NDArray

from dzwp_assets.roads.router import (
    NoRouteError,
    RoadsUnavailable,
    TooBigError,
    read_lines,
    read_points,
    read_table,
    table_request,
)
from dzwp_assets.workspace.settings import RoadSettings
from solver import InputError

Answer = TypeVar("Answer")

_IN_URL = {"car": "driving", "bicycle": "cycling"}
_PROFILE_OF_MODE = {
    "driving": "car",
    "cycling": "bicycle",
    "pushing bike": "bicycle",
    "walking": "foot",
}


class _PassingError(Exception):
    """Worth another try."""


class _RefusedError(Exception):
    """Another try would get the same."""


class _CannotExcludeError(Exception):
    """The server's profile has no class for motorways."""


def server_name(url: str) -> str:
    try:
        return f"OSRM at {httpx.URL(url).netloc.decode()}"
    except httpx.InvalidURL:
        raise InputError("the road server's url has a bad host or port") from None


class Server:
    def __init__(self, url: str, profile: str, settings: RoadSettings) -> None:
        self.limit = settings.table_limit
        self._name = server_name(url)
        self._url = httpx.URL(url)
        self._profile = profile
        self._settings = settings
        # OSRM closes idle connections after 5 s, and none is left open for us to close.
        limits = httpx.Limits(max_keepalive_connections=0)
        self._client = httpx.Client(timeout=settings.timeout_seconds, limits=limits)
        self._failure: str | None = None
        self._has_profile = False
        # A stock server puts stops on motorways unless they are excluded.
        self._off_motorways = {"exclude": "motorway"} if profile == "car" else {}

    def nearest(self, place: NDArray) -> NDArray:
        point = self._ask_roadside("nearest", place[None], {}, "waypoints")[0]
        self._require_profile(point)
        return point

    def snap(self, places: NDArray) -> NDArray:
        return self._ask_roadside("table", places, {"destinations": "0"}, "sources")

    def table(self, origins: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        places, sources, destinations = table_request(origins, targets)
        options = {"annotations": "duration,distance"}
        if sources != destinations:
            options["sources"] = ";".join(map(str, sources))
            options["destinations"] = ";".join(map(str, destinations))
        rows, columns = len(origins), len(targets)
        return self._ask(
            "table", places, options, lambda a: read_table(a, rows, columns), max(rows, columns)
        )

    def route(self, places: NDArray) -> list[NDArray]:
        options = {
            "steps": "true",
            "geometries": "geojson",
            "overview": "false",
            "continue_straight": "false",  # as a table has it
        }
        return self._ask("route", places, options, lambda a: read_lines(a, len(places) - 1))

    def _require_profile(self, point: NDArray) -> None:
        """OSRM ignores the profile in a URL, but a route's steps tell how they are travelled."""
        if self._has_profile:
            return
        mode = self._ask(
            "route",
            np.array([point, point]),
            {"steps": "true"},
            lambda answer: str(answer["routes"][0]["legs"][0]["steps"][0]["mode"]),
        )
        if (served := _PROFILE_OF_MODE.get(mode, mode)) != self._profile:
            setting = "url" if self._profile == "car" else "bicycle_url"
            raise InputError(
                f"{self._name} has the {served} profile, not {self._profile}: use an extract, "
                f"or a server built with {self._profile}.lua ([roads] {setting})"
            )
        self._has_profile = True

    def _ask_roadside(
        self, service: str, places: NDArray, options: dict[str, str], field: str
    ) -> NDArray:
        def read(answer: Any) -> NDArray:
            return read_points(answer[field], len(places))

        # Under a server's own default radius, one far place would fail them all.
        options = options | {"radiuses": ";".join(["unlimited"] * len(places))}
        try:
            return self._ask(service, places, options | self._off_motorways, read)
        except _CannotExcludeError:
            self._off_motorways = {}
            return self._ask(service, places, options, read)

    def _ask(
        self,
        service: str,
        places: NDArray,
        options: dict[str, str],
        read: Callable[[Any], Answer],
        size: int | None = None,
    ) -> Answer:
        if self._failure is not None:
            raise RoadsUnavailable(self._failure)
        points = ";".join(f"{lng:.6f},{lat:.6f}" for lat, lng in places)
        path = f"{self._url.path.rstrip('/')}/{service}/v1/{_IN_URL[self._profile]}/{points}"
        # OSRM's separators go unescaped, which keeps a large request within a proxy's limit.
        query = [f"{name}={value}".encode() for name, value in options.items()]
        query = [*filter(None, [self._url.query]), *query, b"generate_hints=false"]
        url = self._url.copy_with(path=path, query=b"&".join(query))
        tries = self._settings.retries + 1
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            stop=tenacity.stop_after_attempt(tries),
            wait=tenacity.wait_exponential(multiplier=0.25, max=4),
            reraise=True,
        )
        try:
            return retrying(self._try, url, read)
        except TooBigError:
            if (size := size or len(places)) > 2:
                self.limit = min(self.limit, max(2, size // 2))
                raise
            cause = "it refuses even two places as too many"
        except _PassingError as error:
            cause = f"{error}, after {tries} {'try' if tries == 1 else 'tries'}"
        except _RefusedError as error:
            cause = str(error)
        self._failure = f"{self._name} is unavailable: {cause}"
        raise RoadsUnavailable(self._failure)

    def _try(self, url: httpx.URL, read: Callable[[Any], Answer]) -> Answer:
        status, body = self._get(url)
        try:
            answer = json.loads(body)
            code = str(answer["code"])
        except (ValueError, LookupError, TypeError):
            answer, code = None, ""
        if code == "TooBig" or status in (413, 414, 431):
            raise TooBigError
        if code == "NoRoute":
            raise NoRouteError
        if status == 400 and "exclude" in url.params:
            raise _CannotExcludeError
        if status != 200:
            kind = _PassingError if status >= 500 or status in (408, 429) else _RefusedError
            raise kind(f"it answered HTTP {status} {code if code.isalpha() else ''}".strip())
        try:
            return read(answer)
        except (ValueError, LookupError, TypeError):
            raise _PassingError("its answer is not OSRM's") from None

    def _get(self, url: httpx.URL) -> tuple[int, bytes]:
        seconds = self._settings.timeout_seconds
        late = _PassingError(f"no answer within {seconds:g} s")
        # httpx times each read, so an answer that trickles would never time out.
        deadline = time.monotonic() + seconds
        try:
            with self._client.stream("GET", url) as response:
                chunks = []
                for chunk in response.iter_bytes():
                    if time.monotonic() > deadline:
                        raise late
                    chunks.append(chunk)
                return response.status_code, b"".join(chunks)
        except httpx.TimeoutException:
            raise late from None
        except httpx.HTTPError as error:
            raise _PassingError(f"the connection failed ({type(error).__name__})") from None
