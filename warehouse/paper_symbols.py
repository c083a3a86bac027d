"""Words for the paper's symbols. Programs rely on the symbols, so frames keep them until shown."""

import re

import polars as pl

_POOL = re.compile(r"([\d.]*)M")
_HEADINGS = {
    "mean u": "mean adjusted profit",
    "mean u, low capacity": "mean adjusted profit, low capacity",
    "mean u, high capacity": "mean adjusted profit, high capacity",
    "u lost, low capacity": "adjusted profit lost, low capacity",
    "u lost, high capacity": "adjusted profit lost, high capacity",
    "u / ū without": "relative profit without",
    "u / ū with": "relative profit with",
}


def pool_in_words(pool: str) -> str:
    """The paper's M is the fewest drivers who can carry the orders. 1.5M reads as millions."""
    if not (match := _POOL.fullmatch(pool)):
        return pool
    return f"{match[1]} × fewest" if match[1] else "fewest"


def in_words(table: pl.DataFrame) -> pl.DataFrame:
    """A study's table as people should see it."""
    if table.schema.get("pool") == pl.String:
        names = {pool: pool_in_words(pool) for pool in table["pool"].drop_nulls()}
        table = table.with_columns(pl.col("pool").replace(names))
    free = {symbol: words for symbol, words in _HEADINGS.items() if words not in table.columns}
    return table.rename(free, strict=False)
