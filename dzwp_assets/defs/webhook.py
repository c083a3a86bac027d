"""Posting to a URL that is often a secret, and so is never logged or quoted."""

import logging
from typing import Any

import httpx

_TIMEOUT_SECONDS = 5


def post(url: str, message: dict[str, Any]) -> str | None:
    """Why the post failed, or None."""
    for name in ("httpx", "httpcore"):  # they log each request's address
        logging.getLogger(name).setLevel(logging.WARNING)
    try:
        response = httpx.post(url, json=message, timeout=_TIMEOUT_SECONDS)
    except Exception as error:  # a malformed URL raises many kinds, whose words may quote it
        return type(error).__name__
    return None if response.is_success else f"HTTP {response.status_code}"
