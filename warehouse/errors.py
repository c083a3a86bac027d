"""What the warehouse raises."""


class WarehouseError(Exception):
    """Stored data is absent, or cannot be used. The message says what to do about it.

    Examples
    --------
    >>> try:
    ...     warehouse.query("FROM orders", workspace="nowhere")
    ... except warehouse.WarehouseError as error:
    ...     print(error)
    there is no warehouse at ... yet; `dzwp run` builds it
    """


class DamagedError(WarehouseError):
    """A stored file is not as it was written."""
