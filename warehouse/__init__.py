"""This package runs SQL queries on a workspace's warehouse.

The examples use the workspace that ``make run`` makes. Wherever a function takes ``workspace``,
that argument is the workspace's folder. The default is ``DZWP_WORKSPACE``, else the workspace that
you are in, else ``./workspace``.

Attributes
----------
FORMAT_VERSION : int
    The format of stored data that this release writes.

Examples
--------
>>> import warehouse
>>> warehouse.query("SELECT version FROM format").item() == warehouse.FORMAT_VERSION
True
"""

from warehouse.errors import WarehouseError
from warehouse.sql.queries import query
from warehouse.versions import FORMAT_VERSION

__all__ = ["FORMAT_VERSION", "WarehouseError", "query"]
