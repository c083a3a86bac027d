"""This module queries an OSRM server. The server's URL may hold a secret, so never show it."""

import json
import time
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import httpx
import numpy as np
import tenacity
from numpy.typing import NDArray

from dzwp_assets.retry_after import retry_after_seconds
from dzwp_assets.roads.plausibility import table_fault
from dzwp_assets.roads.router import (
    CannotExcludeError,
    NoRouteError,
    RoadsUnavailable,
    TooBigError,
    TracedLeg,
    read_legs,
    read_matrix,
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
_BY_LAND = {"exclude": "ferry"}
# A longer wait would hold up the waves of other zones.
_LONGEST_WAIT_SECONDS = 60
_BACKOFF = tenacity.wait_exponential(multiplier=0.25, max=4)


class _TransientError(Exception):
    """This error means that a request failed, but may be retried after ``wait_seconds``."""

    def __init__(self, cause: str, wait_seconds: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class _RefusedError(Exception):
    """This error means that a request failed, and must not be retried."""


def _wait(state: tenacity.RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    return max(_BACKOFF(state), error.wait_seconds if isinstance(error, _TransientError) else 0)


def server_name(url: str) -> str:
    """Return a server's name for messages, with only the host and the port of its URL."""
    try:
        return f"OSRM at {httpx.URL(url).netloc.decode()}"
    except httpx.InvalidURL:
        raise InputError("the road server's url has a bad host or port") from None


class Server:
    """A server is a ``Router`` that asks OSRM over HTTP, with timeouts and retries.

    Once it has given up, every later request raises ``RoadsUnavailable`` at once.
    """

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
        """Return the nearest point on a road. The first call also checks the server's profile."""
        point = self._ask_roadside("nearest", place[None], {}, "waypoints")[0]
        self._require_profile(point)
        return point

    def snap(self, places: NDArray) -> NDArray:
        """Return the points at which OSRM puts these places when they are in one request."""
        return self._ask_roadside("table", places, {"destinations": "0"}, "sources")

    def table(
        self, origins: NDArray, targets: NDArray, by_land: bool = False
    ) -> tuple[NDArray, NDArray]:
        """Return the metres and the seconds from each origin to each target, NaN if no way."""
        options = {"annotations": "duration,distance"} | (_BY_LAND if by_land else {})
        shape = len(origins), len(targets)
        return self._ask_table(origins, targets, options, lambda a: read_table(a, *shape))

    def seconds_by_land(self, origins: NDArray, targets: NDArray) -> NDArray:
        """Return the seconds from each origin to each target without ferries."""
        shape = len(origins), len(targets)
        return self._ask_table(
            origins, targets, _BY_LAND, lambda a: read_matrix(a["durations"], *shape)
        )

    def route(self, places: NDArray, by_land: bool = False) -> list[TracedLeg]:
        """Return the legs through these places in order, or raise ``NoRouteError``."""
        options = {
            "steps": "true",
            "geometries": "geojson",
            "overview": "false",
            "continue_straight": "false",  # as a table has it
        } | (_BY_LAND if by_land else {})
        return self._ask("route", places, options, lambda a: read_legs(a, len(places) - 1))

    def verify(self, points: NDArray, metres: NDArray, seconds: NDArray, by_land: bool) -> None:
        """Give the server up, and raise ``RoadsUnavailable``, if its table is implausible."""
        if fault := table_fault(lambda ends: self.route(ends, by_land), points, metres, seconds):
            self._give_up(fault)

    def _ask_table(
        self,
        origins: NDArray,
        targets: NDArray,
        options: dict[str, str],
        read: Callable[[Any], Answer],
    ) -> Answer:
        places, sources, destinations = table_request(origins, targets)
        if sources != destinations:
            options = options | {
                "sources": ";".join(map(str, sources)),
                "destinations": ";".join(map(str, destinations)),
            }
        return self._ask("table", places, options, read, max(len(origins), len(targets)))

    def _require_profile(self, point: NDArray) -> None:
        """Raise ``InputError`` unless the server has the wanted profile.

        OSRM ignores the profile in a URL, so the check reads the mode of a route's first step.
        """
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
        except CannotExcludeError:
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
            retry=tenacity.retry_if_exception_type(_TransientError),
            stop=tenacity.stop_after_attempt(tries),
            wait=_wait,
            reraise=True,
        )
        try:
            return retrying(self._try, url, read)
        except TooBigError:
            if (size := size or len(places)) > 2:
                self.limit = min(self.limit, max(2, size // 2))
                raise
            cause = "it refuses even two places as too many"
        except NoRouteError:
            if "geometries" in options:  # only the caller of ``route`` knows if there should be one
                raise
            cause = "it answered NoRoute"
        except _TransientError as error:
            cause = f"{error}, after {tries} {'try' if tries == 1 else 'tries'}"
        except _RefusedError as error:
            cause = str(error)
        self._give_up(cause)

    def _give_up(self, cause: str) -> NoReturn:
        self._failure = f"{self._name} is unavailable: {cause}"
        raise RoadsUnavailable(self._failure)

    def _try(self, url: httpx.URL, read: Callable[[Any], Answer]) -> Answer:
        status, headers, body = self._get(url)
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
            raise CannotExcludeError
        if status != 200:
            cause = f"it answered HTTP {status} {code if code.isalpha() else ''}".strip()
            if status < 500 and status not in (408, 429):
                raise _RefusedError(cause)
            if (wait := retry_after_seconds(headers) or 0) > _LONGEST_WAIT_SECONDS:
                raise _RefusedError(f"{cause}, and asked for a wait of {wait:,.0f} s")
            raise _TransientError(cause, wait)
        try:
            return read(answer)
        except (ValueError, LookupError, TypeError):
            raise _TransientError("its answer is not OSRM's") from None

    def _get(self, url: httpx.URL) -> tuple[int, httpx.Headers, bytes]:
        seconds = self._settings.timeout_seconds
        late = _TransientError(f"no answer within {seconds:g} s")
        # httpx times each read, so an answer that trickles would never time out.
        deadline = time.monotonic() + seconds
        try:
            with self._client.stream("GET", url) as response:
                chunks = []
                for chunk in response.iter_bytes():
                    if time.monotonic() > deadline:
                        raise late
                    chunks.append(chunk)
                return response.status_code, response.headers, b"".join(chunks)
        except httpx.TimeoutException:
            raise late from None
        except httpx.HTTPError as error:
            raise _TransientError(f"the connection failed ({type(error).__name__})") from None
