import hashlib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest
import typer
from filelock import FileLock
from typer.testing import CliRunner

from dzwp_assets.cli.commands.download import download as command
from dzwp_assets.sources.amazon import download as amazon
from solver import InputError

CONTENT = bytes(range(250)) * 4
FILE = amazon.RemoteFile("set/route_data.json", 1000, hashlib.sha256(CONTENT).hexdigest())


class Bucket(BaseHTTPRequestHandler):
    """Serves one file. It hangs up after each of ``server.cuts`` bytes in turn."""

    def do_GET(self):
        server, wanted = self.server, self.headers["Range"]
        server.ranges.append(wanted)
        if self.path != f"/data/{FILE.key}":
            return self.send_error(404)
        if server.waits:
            self.send_response(503)
            self.send_header("Retry-After", server.waits.pop(0))
            return self.end_headers()
        ranged = wanted and server.honours_range
        first = int(wanted.removeprefix("bytes=").rstrip("-")) + server.slip if ranged else 0
        body = server.content[first:]
        if not body:
            return self.send_error(416)
        self.send_response(206 if ranged else 200)
        if ranged:
            self.send_header("Content-Range", f"bytes {first}-999/1000")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.cuts.pop(0)] if server.cuts else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Bucket) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/data"
        server.content, server.honours_range, server.slip = CONTENT, True, 0
        server.cuts, server.ranges, server.waits = [], [], []
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(amazon, "FILES", (FILE,))
        Thread(target=server.serve_forever, args=[0.005]).start()
        yield server
        server.shutdown()


def leave_part(folder, content):
    (folder / "set").mkdir()
    (folder / f"{FILE.key}.part").write_bytes(content)


def held(folder):
    return {path.name: path.read_bytes() for path in (folder / "set").iterdir()}


def test_a_complete_file_is_not_fetched_again(server, tmp_path):
    for _ in range(2):
        progress = {}
        amazon.download(tmp_path, server.url, progress.__setitem__)
        assert progress == {FILE: 1000}
    assert held(tmp_path) == {"route_data.json": CONTENT}
    assert server.ranges == [None]


def test_a_busy_server_is_waited_for_within_bounds(server, tmp_path, monkeypatch):
    slept = []
    monkeypatch.setattr(amazon, "time", SimpleNamespace(sleep=slept.append))
    for waits in ["3600"], ["1"] * 6:
        server.waits = waits
        with pytest.raises(InputError, match=r"asks for a wait of (3,600|1) s"):
            amazon.download(tmp_path, server.url)
    server.waits = ["7"]
    amazon.download(tmp_path, server.url)
    assert slept == [1] * 5 + [7] and held(tmp_path) == {"route_data.json": CONTENT}


def test_a_broken_transfer_goes_on_while_it_gets_further(server, tmp_path):
    server.cuts = [300, 200]
    amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json": CONTENT}
    assert server.ranges == [None, "bytes=300-", "bytes=500-"]


def test_a_stalled_transfer_is_kept_and_resumed_by_the_next_call(server, tmp_path):
    server.cuts = [300, 0]
    with pytest.raises(InputError, match=r"stopped at 300 of 1,000 bytes.*again to resume"):
        amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json.part": CONTENT[:300]}
    amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json": CONTENT}
    assert server.ranges[-1] == "bytes=300-"


def test_a_server_that_ignores_range_still_gives_the_file(server, tmp_path):
    server.honours_range = False
    leave_part(tmp_path, CONTENT[:300])
    amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json": CONTENT}


def test_the_wrong_range_is_not_appended(server, tmp_path):
    server.slip = 7
    leave_part(tmp_path, CONTENT[:300])
    with pytest.raises(InputError, match="other bytes than those from 300 on"):
        amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json.part": CONTENT[:300]}


def test_a_whole_part_needs_no_request(server, tmp_path):
    leave_part(tmp_path, CONTENT)
    amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json": CONTENT}
    assert server.ranges == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [(CONTENT[::-1], "wrong checksum"), (CONTENT * 2, "wrong checksum"), (b"<html>", "shorter")],
    ids=["same size", "longer", "shorter"],
)
def test_a_wrong_file_is_not_kept(server, tmp_path, content, cause):
    server.content = content
    with pytest.raises(InputError, match=rf"route_data\.json: {cause}"):
        amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {}


def test_a_file_damaged_on_disk_is_replaced(server, tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / FILE.key).write_bytes(CONTENT[::-1])
    amazon.download(tmp_path, server.url)
    assert held(tmp_path) == {"route_data.json": CONTENT}


def test_a_missing_file_is_named_and_leaves_nothing(server, tmp_path):
    with pytest.raises(InputError, match=r"typo/set/route_data\.json: the server answered 404"):
        amazon.download(tmp_path, f"{server.url}/typo")
    assert held(tmp_path) == {}


def test_an_address_without_a_scheme_is_explained(server, tmp_path):
    with pytest.raises(InputError, match="not an http:// or https:// address"):
        amazon.download(tmp_path, server.url.removeprefix("http://"))


def test_a_folder_that_cannot_be_made_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file: cannot be written"):
        amazon.download(tmp_path / "file", server.url)


def test_two_downloads_do_not_share_a_folder(server, tmp_path):
    with FileLock(tmp_path / ".download.lock"), pytest.raises(InputError, match="another download"):
        amazon.download(tmp_path, server.url)


def test_the_command_states_the_licence_and_the_next_step(server, tmp_path):
    app, folder = typer.Typer(), tmp_path / "my data"
    app.command()(command)
    result = CliRunner().invoke(app, ["--to", str(folder), "--base-url", server.url])
    assert "CC BY-NC 4.0" in result.stdout
    assert result.stdout.endswith(f"dzwp run --amazon '{folder}'\n")
    assert "1.0/1.0 kB" in result.stderr
    assert held(folder) == {"route_data.json": CONTENT}
