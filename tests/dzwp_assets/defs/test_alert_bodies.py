"""The body that each chat tool gets."""

import json

import pytest

from dzwp_assets.defs.runtime.alerts import webhook_body


def body(style, text):
    return webhook_body({"id": "1", "kind": "run_failed", "text": text}, style)


def test_each_tool_gets_only_its_own_fields_and_no_id_is_markup():
    text = "order '*a*' <users/all> ```"
    assert body("json", text) == {"id": "1", "kind": "run_failed", "text": text}
    assert body("slack", text) == {"text": "order '*a*' &lt;users/all&gt; ```", "mrkdwn": False}
    assert body("google_chat", text) == {"text": "```\norder '*a*' < users/all> '''\n```"}
    assert body("discord", text) == {
        "content": "```\norder '*a*' <users/all> '''\n```",
        "allowed_mentions": {"parse": []},
    }
    [attachment] = body("teams", text)["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][0]["inlines"] == [{"type": "TextRun", "text": text}]


@pytest.mark.parametrize("unit", ["a", "🚲", "a\n"])
def test_a_long_alert_is_cut_to_each_tools_limit(unit):
    text = unit * 50_000
    for style, field, limit in [
        ("json", "text", 2_000),
        ("slack", "text", 4_000),
        ("google_chat", "text", 4_096),
        ("discord", "content", 2_000),
    ]:
        sent = body(style, text)[field]
        assert "…" in sent and len(sent.encode("utf-16-le")) <= 2 * limit
    assert len(json.dumps(body("teams", text))) < 28_000
