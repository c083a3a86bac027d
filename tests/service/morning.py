"""A real service on loopback, with a clock that the test sets."""

import base64
import re
import socket
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from html import unescape
from io import BytesIO

import httpx
from PIL import Image

from dzwp_assets.cli.service import web_server
from dzwp_assets.ledger.credentials import Kind, issue
from dzwp_assets.service.app import create_app
from dzwp_assets.service.background import Upkeep
from dzwp_assets.service.context import Contexts
from dzwp_assets.service.links import note_address
from tests.support import WAVES, at, free_port, orders, plan

EIGHT = WAVES[0]
MARKUP = "<img src=x onerror=alert(1)>"


def six_orders():
    return [
        order | {"name": f"Customer {n}", "address": f"{n} Test Street", "notes": MARKUP}
        for n, order in enumerate(orders(EIGHT, [1] * 6, prefix="o"))
    ]


def sign_up(driver_id, **cells):
    return {"driver_id": driver_id, "wave": EIGHT, "zone": "north", "capacity": 4} | cells


def photo(kind="JPEG", **options):
    Image.new("RGB", (40, 30), "teal").save(file := BytesIO(), kind, **options)
    return base64.b64encode(file.getvalue()).decode()


def text_of(response):
    html = re.sub(r"(?s)<(style|dialog).*?</\1>", "", response.text)
    return " ".join(unescape(re.sub(r"<[^>]*>", "", html)).split())


def fields_of(response):
    found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', response.text)
    return [(name, unescape(value)) for name, value in found]


class Service:
    def __init__(self, root, port):
        self.root, self.port, self.url = root, port, f"http://127.0.0.1:{port}"
        self.now, self._server = at("07:00"), ExitStack()
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.contexts = Contexts(root, lambda: self.now)
        self.ledger, self.upkeep = self.contexts.current().ledger, Upkeep(self.contexts)
        self.key, self.board_key = (self.new_key(kind) for kind in (Kind.API, Kind.BOARD))
        self.auth = {"Authorization": f"Bearer {self.key}"}
        self.app = create_app(self.contexts)
        note_address(self.contexts.current().workspace, self.url)

    def start(self):
        listener = self._server.enter_context(socket.create_server(("127.0.0.1", self.port)))
        self._server.enter_context(web_server(self.app, listener))

    def stop(self):
        self._server.close()

    def close(self):
        self.http.close()
        self.stop()
        self.upkeep.close()

    def new_key(self, kind, name=None):
        return issue(self.ledger, kind, name or f"test {kind}", self.now, timedelta(30))

    def set(self, clock, **day):
        self.now = at(clock, **day)

    def work(self):
        """Let a second pass, and do what the background process does."""
        self.now += timedelta(seconds=1)
        self.upkeep.step()

    def plan(self):
        plan(self.root, [EIGHT], self.now)

    def post(self, path, rows, key=None):
        headers = self.auth | ({"Idempotency-Key": key} if key else {})
        return self.http.post(f"/v1/{path}", json=rows, headers=headers)

    def get(self, path, **params):
        return self.http.get(f"/v1/{path}", params=params, headers=self.auth)

    def post_morning(self):
        self.post("orders", six_orders()).raise_for_status()
        self.post("sign-ups", [sign_up(f"d{n}") for n in range(3)]).raise_for_status()

    def routes(self):
        return {route["driver_id"]: route["order_ids"] for route in self.get("routes").json()}

    def state(self, order_id):
        return self.get(f"orders/{order_id}").json()["state"]

    def link(self, driver_id):
        return self.contexts.current().driver_link(driver_id)

    def page(self, driver_id, more=""):
        return text_of(self.http.get(self.link(driver_id) + more).raise_for_status())

    def tap(self, driver_id, action, /, key=None, **cells):
        headers = {"Idempotency-Key": key} if key else {}
        body = {"action": action, "wave": EIGHT} | cells
        return self.http.post(f"{self.link(driver_id)}/taps", json=body, headers=headers)

    def log_in(self):
        """Give the client a session, and return the token for its forms."""
        self.http.post("/board/login", data={"key": self.board_key})
        return dict(fields_of(self.http.get("/board").raise_for_status()))["csrf"]

    def entries(self):
        return self.ledger.value("SELECT count(*) FROM entries")


@contextmanager
def serving(root):
    with closing(Service(root, free_port())) as service:
        service.start()
        yield service
