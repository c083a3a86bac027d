"""This package reads a platform's own tables, as docs/input-formats.md describes them."""
