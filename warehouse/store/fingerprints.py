"""Digests of inputs, which say whether work has to be done again."""

import hashlib
import json
from typing import Any

import polars as pl


def fingerprint(*parts: Any) -> str:
    """The same for the same values, in any process and any release of any library."""
    text = json.dumps(parts, default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    if isinstance(value, pl.DataFrame):
        return value.with_columns(pl.col(pl.Datetime).dt.epoch()).to_dict(as_series=False)
    return str(value)
