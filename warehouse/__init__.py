"""Stored waves, the DuckDB file built from them, and ways to ask it questions."""

from warehouse.errors import WarehouseError
from warehouse.queries import query
from warehouse.versions import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "WarehouseError", "query"]
