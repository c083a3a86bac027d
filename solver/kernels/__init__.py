"""Compiled code. Nothing here allocates: callers own every array."""
