"""This package holds the methods of search, each of which fills an archive with a frontier."""
