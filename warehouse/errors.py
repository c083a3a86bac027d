"""This module defines the errors that the warehouse raises."""


class WarehouseError(Exception):
    """This error means that stored data is absent or unusable. Its message gives the remedy.

    Examples
    --------
    >>> try:
    ...     warehouse.query("FROM orders", workspace="nowhere")
    ... except warehouse.WarehouseError as error:
    ...     print(error)
    there is no warehouse at ... yet; `dzwp run` builds it
    """


class DamagedError(WarehouseError):
    """This error means that a stored file is missing, or has changed since it was written."""
