"""Searching on other machines. Only ``sharing`` and ``services`` load without the cluster extra."""
