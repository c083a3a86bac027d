"""Each study's questions to the warehouse, and the conclusions that follow from the answers."""

from warehouse.studies.status import has_run, notice

__all__ = ["has_run", "notice"]
