"""Webhooks, as a stock library verifies them."""

from collections import Counter
from datetime import date, timedelta

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from dzwp_assets.ledger.outbox import set_webhook
from dzwp_assets.service.api_models import Message
from dzwp_assets.service.webhooks import send_due
from tests.service.morning import text_of
from tests.webhook import SECRET, receiving


@pytest.fixture
def hook(service):
    with receiving() as hook:
        hook.secret = set_webhook(service.ledger, hook.url, service.now)
        service.post_morning()
        service.plan()
        yield hook


def sent(service, hook):
    """Send what is due, and return each message that the receiver took."""
    hook.posts.clear()
    send_due(service.contexts.current(), service.http)
    return [Message(**post) for post in hook.posts]


def types(messages):
    return Counter(message.type for message in messages)


def test_routes_outcomes_and_unserved_orders_are_told_with_links_and_signatures(service, hook):
    messages = sent(service, hook)
    assert types(messages) == {"route.issued": 2, "order.planned": 6}
    for message in messages:
        link = message.data.get("driver_link") or message.data["tracking_link"]
        assert service.http.get(link).status_code == 200
    service.plan()
    assert sent(service, hook) == []

    service.set("08:00")
    service.tap("d0", "delivered", order_id=service.routes()["d0"][0])
    service.tap("d0", "failed", order_id=service.routes()["d0"][1], reason="Refused")
    assert types(sent(service, hook)) == {"order.delivered": 1, "order.failed": 1}
    service.tap("d1", "decline")
    service.work()
    assert types(sent(service, hook)) == {"route.removed": 1, "route.issued": 1, "order.planned": 3}
    service.tap("d2", "decline")
    service.work()
    assert types(sent(service, hook))["order.unserved"] >= 2

    for body, headers in hook.requests:
        assert Webhook(hook.secret).verify(body, headers)["type"]
    with pytest.raises(WebhookVerificationError):
        Webhook(hook.secret).verify(body + b" ", headers)


def test_a_message_is_sent_again_with_its_id_and_the_board_says_so_meanwhile(service, hook):
    hook.status = 500
    assert sent(service, hook) == []
    service.log_in()
    board = text_of(service.http.get("/board"))
    assert "will be tried again: 1 (HTTP 500)" in board
    assert SECRET not in board
    hook.status, service.now = 200, service.now + timedelta(seconds=5)
    assert len(sent(service, hook)) == 8
    first, second, *_ = (headers["webhook-id"] for _, headers in hook.requests)
    assert first == second
    assert "Webhooks" not in text_of(service.http.get("/board"))


def test_erasing_covers_the_outbox(service, hook, command, set_clock):
    set_clock(service.now + timedelta(2))
    erased = command("erase", "--before", date(2026, 3, 3), "--workspace", service.root)
    assert "8 webhooks" in erased.out, erased
    assert service.ledger.value("SELECT count(*) FROM outbox") == 0
