"""This package reads instances and plans from JSON, VRPLIB and Solomon's format."""
