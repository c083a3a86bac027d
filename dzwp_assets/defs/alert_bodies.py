"""An alert as the JSON that each chat tool accepts.

Ids come from other people's files, so none may be taken for formatting or for a mention.
"""

import html
from typing import Any

from dzwp_assets.defs.alerts import Alert

# Teams takes 28 kB in all, and the others count characters.
_MOST_CHARACTERS = {
    "json": 2_000,
    "slack": 4_000,
    "teams": 4_000,
    "google_chat": 4_096,
    "discord": 2_000,
}
_MOST_CARD_LINES = 60
_FENCE = "```"


def body_of(alert: Alert, style: str) -> dict[str, Any]:
    """Return what to post for a value of ``alerts.format``."""
    text, limit = alert["text"], _MOST_CHARACTERS[style]
    match style:
        case "slack":
            return {"text": html.escape(_cut(text, limit), quote=False), "mrkdwn": False}
        case "teams":
            return _card(_cut(text, limit))
        case "google_chat":
            return {"text": _fenced(text.replace("<users/", "< users/"), limit)}
        case "discord":
            return {"content": _fenced(text, limit), "allowed_mentions": {"parse": []}}
    return alert | {"text": _cut(text, limit)}


def _cut(text: str, limit: int) -> str:
    """Shorten text to a limit in UTF-16 units, in which an emoji counts twice."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * limit:
        return units.decode("utf-16-le")
    return units[: 2 * (limit - 1)].decode("utf-16-le", "ignore") + "…"


def _fenced(text: str, limit: int) -> str:
    inside = _cut(text.replace(_FENCE, "'''"), limit - 2 * (len(_FENCE) + 1))
    return f"{_FENCE}\n{inside}\n{_FENCE}"


def _card(text: str) -> dict[str, Any]:
    """Return an Adaptive Card. Unlike a TextBlock, a TextRun is not Markdown."""
    blocks = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
        for line in text.split("\n", _MOST_CARD_LINES)
        if line
    ]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": blocks,
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
