"""A synthetic town around the north depot, and OSRM servers for it on loopback.

Its streets are a grid. A river runs from west to east just north of the depot, with a bridge at
the west end, and another for bicycles in the middle. East of the town are a motorway, which is
joined to it, and a lane, which is not.
"""

import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import metadata
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import httpx
import osmium
import pytest

from dzwp_assets.roads.network import open_roads
from dzwp_assets.workspace.settings import RoadSettings
from tests.servers import serving, wait_for
from tests.support import DEPOTS, ROOT, free_port

DEPOT = tuple(DEPOTS["north"])
_REACH, _LAT_STEP, _LNG_STEP = 10, 0.001, 0.002
BLOCK_KM = 0.1112, 0.1352  # from south to north, and from west to east


def corner(north, east):
    """The place so many blocks from the depot."""
    return round(DEPOT[0] + north * _LAT_STEP, 6), round(DEPOT[1] + east * _LNG_STEP, 6)


OVER_THE_RIVER = corner(2, 0)
ON_THE_LANE = corner(-8, 14)
BY_THE_MOTORWAY = corner(5, 10.9)
IN_A_FIELD = corner(-15, 0)
ABROAD = 48.85, 2.35

try:
    _OWN = Path(str(metadata.distribution("osrm-bindings").locate_file("osrm")))
except metadata.PackageNotFoundError:
    _OWN = None
# Python 3.11 has no OSRM, but can ask a server from the checkout's main environment.
_OSRM = _OWN or next(ROOT.glob(".venv/lib/*/site-packages/osrm"), None)
needs_engine = pytest.mark.skipif(_OWN is None, reason="osrm-bindings is not installed")
lacks_engine = pytest.mark.skipif(_OWN is not None, reason="osrm-bindings is installed")


def write_town(path, bridge=-_REACH):
    span = range(-_REACH, _REACH + 1)
    street = {"highway": "residential"}
    ways = [([(north, east) for east in span], street) for north in span]
    for east in span:
        for south, north in pairwise(span):
            if south != 1 or east == bridge:
                ways.append(([(south, east), (north, east)], street))
    ways += [
        ([(1, 0), (2, 0)], {"highway": "cycleway"}),
        ([(-9, 14), (-7, 14)], street),
        ([(2, 10), (3, 11), (9, 11), (10, 10)], {"highway": "motorway"}),
    ]
    return write_ways(path, ways)


def write_ways(path, ways, node_tags=None):
    """Write an extract. Each way is its corners, in blocks from the depot, and its tags."""
    ids = dict(zip(sorted({node for nodes, _ in ways for node in nodes}), count(1)))
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for node, id_ in ids.items():
            place, tags = corner(*node)[::-1], (node_tags or {}).get(node, {})
            writer.add_node(osmium.osm.mutable.Node(id=id_, location=place, tags=tags))
        for id_, (nodes, tags) in enumerate(ways, start=1):
            writer.add_way(osmium.osm.mutable.Way(id=id_, nodes=[*map(ids.get, nodes)], tags=tags))
    return path


class Town(NamedTuple):
    extract: Path
    graphs: Path  # shared by all tests, so that each is built once

    def cache(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            (folder / "graphs").symlink_to(self.graphs)
        return folder

    def roads(self, folder, **settings):
        settings = settings if "url" in settings else {"extract": self.extract} | settings
        return open_roads(RoadSettings(**settings), folder, self.cache(folder / "cache"))


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    extract = write_town(tmp_path_factory.mktemp("town") / "town.osm.pbf")
    return Town(extract, tmp_path_factory.mktemp("graphs"))


@pytest.fixture(scope="session")
def osrm_routed(town, tmp_path_factory):
    """The URL of a real server with the stock car profile. It takes ten places at most."""
    with routed(town.extract, tmp_path_factory.mktemp("served")) as url:
        yield url


@contextmanager
def routed(extract, folder, vehicle="car", own_profile=False):
    """Serve an extract, with OSRM's stock profile or with dzwp's, and yield the URL."""
    if _OSRM is None:
        pytest.skip("there is no osrm-routed")
    extract, stock = Path(shutil.copy(extract, folder / "town.osm.pbf")), _OSRM / "share/profiles"
    profile = ROOT / "dzwp_assets/roads/profile.lua" if own_profile else stock / f"{vehicle}.lua"
    env = os.environ | {"DZWP_OSRM_PROFILES": str(stock), "DZWP_OSRM_PROFILE": vehicle}
    graph, port = extract.with_name("town.osrm"), free_port()
    for tool, *arguments in (
        ("osrm-extract", extract, "-p", profile),
        ("osrm-partition", graph),
        ("osrm-customize", graph),
    ):
        step = [_OSRM / "bin" / tool, "-t1", *arguments]
        subprocess.run(step, check=True, capture_output=True, env=env)
    limits = ["--max-table-size=10", "--max-viaroute-size=10", "--threads=1", "--algorithm=MLD"]
    command = [_OSRM / "bin/osrm-routed", "--ip=127.0.0.1", f"--port={port}", *limits, graph]
    with serving(command) as server:
        wait_for(lambda: _is_listening(port), server)
        yield f"http://127.0.0.1:{port}"


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@cache
def _client():
    return httpx.Client(limits=httpx.Limits(max_keepalive_connections=0), trust_env=False)


class Gateway(ThreadingHTTPServer):
    """Stands before a server. ``fault`` is given each path, and may give what goes wrong."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.url = upstream, f"http://127.0.0.1:{self.server_port}"
        self.asked, self.fault, self.closing = [], lambda path: None, threading.Event()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        match self.server.fault(self.path):
            case None:
                answer = _client().get(self.server.upstream + self.path)
                self._answer(answer.status_code, answer.content)
            case "silence":
                self.server.closing.wait()
            case "trickle":
                self._answer(200, b"")
                with suppress(OSError):
                    while not self.server.closing.wait(0.02):
                        self.wfile.write(b" ")
            case "nonsense":
                self._answer(200, json.dumps({"code": "Ok"}).encode())
            case (status, headers):
                self._answer(status, b"", headers)
            case rewrite if callable(rewrite):
                answer = rewrite(_client().get(self.server.upstream + self.path).json())
                self._answer(200 if answer["code"] == "Ok" else 400, json.dumps(answer).encode())
            case status:
                self._answer(status, b"")

    def _answer(self, status, body, headers=None):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        """Quietly."""


@contextmanager
def gateway(upstream):
    with Gateway(upstream) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@contextmanager
def down():
    """The URL of a port that is ours, and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
