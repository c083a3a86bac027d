"""What the warehouse raises."""


class WarehouseError(Exception):
    """Stored data is absent, or cannot be used. The message says what to do about it."""


class DamagedError(WarehouseError):
    """A stored file is not as it was written."""
