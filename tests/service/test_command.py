"""`dzwp serve` as a platform runs it, with Dagster, and the commands for keys and links."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
import psutil

from tests.servers import serving, wait_for
from tests.service.morning import sign_up
from tests.support import DZWP, configure, dzwp, free_port, orders, rows
from tests.webhook import receiving

HOST = "127.0.0.2"  # Another loopback address stands for one that the world can reach.


def test_posted_rows_are_planned_told_and_published_with_no_other_command(inbox, command, capsys):
    wave = f"{datetime.now(UTC) + timedelta(hours=6):%Y-%m-%dT%H:%M}"
    calendar = {"timezone": "UTC", "start": wave[:10], "first_wave": wave[11:], "waves_per_day": 1}
    own = ["--workspace", configure(inbox, calendar=calendar)]
    port, ui_port = free_port(), free_port()
    key = command("key", "add", "shop", *own).out.split()[-1]
    client = httpx.Client(base_url=f"http://{HOST}:{port}", timeout=120, trust_env=False)
    client.headers["Authorization"] = f"Bearer {key}"

    def answers(url):
        with suppress(httpx.TransportError):
            return client.get(url).is_success

    serve = [*DZWP, "serve", *own, "--host", HOST, "--port", port, "--ui-port", ui_port]
    with receiving() as hook, client, serving(serve) as server:
        assert command("webhook", "set", hook.url, *own).out.split()[-1].startswith("whsec_")
        wait_for(lambda: answers("/healthz"), server)
        placed = [order | {"placed_at": None} for order in orders(wave, [1, 2])]
        client.post("/v1/orders", json=placed).raise_for_status()
        client.post("/v1/sign-ups", json=[sign_up("ann", wave=wave)]).raise_for_status()
        wait_for(lambda: len(hook.posts) >= 3 and client.get("/v1/routes").json(), server)
        link = command("link", "ann", *own).out.split()[-1]
        assert link in {post["data"].get("driver_link") for post in hook.posts}
        assert "You are called" in client.get(link).text
        wait_for(
            lambda: "You were called" in client.get(f"{link}/why?day={wave[:10]}").text, server
        )
        assert rows(inbox, "SELECT driver_id FROM route_stops") == [("ann",)] * 2

        wait_for(lambda: answers(f"http://127.0.0.1:{ui_port}/server_info"), server)
        family = psutil.Process(server.pid).children(recursive=True)
        listening = {c.laddr.ip for p in family for c in p.net_connections() if not c.raddr}
        assert listening == {"127.0.0.1"}
        again = dzwp("serve", *own, "--port", free_port())
        assert (again.returncode, "is running" in again.stderr) == (2, True)

        command("link", "ann", "--revoke", *own)
        command("key", "revoke", "shop", *own)
        assert [client.get(url).status_code for url in (link, "/v1/routes")] == [404, 401]
        server.terminate()
        assert server.wait(120) == 0
        assert not psutil.wait_procs(family, 60)[1]
    log = capsys.readouterr().out
    assert "The board is at" in log
    assert key not in log
    assert link.rpartition("/")[2] not in log


def test_mistakes_with_keys_links_and_webhooks_are_explained(inbox, sample, command):
    own = ["--workspace", inbox]
    command("key", "add", "ann", "--board", *own)
    assert command("key", "list", *own).out.startswith("ann: board, until")
    for arguments, words in {
        ("key", "add", "ann", *own): "another name",
        ("key", "revoke", "bob", *own): "no valid key",
        ("link", "o-1", "--order", *own): "no order",
        ("link", "ann", "--revoke", *own): "no valid link",
        ("webhook", "set", "example.org", *own): "should be like",
        ("serve", "--workspace", sample): "real drivers",
    }.items():
        answer = command(*arguments)
        assert (answer.status, words in answer.err) == (2, True), answer
