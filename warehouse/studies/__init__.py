"""Whether a study has run. Each has its tables in a module here, and its figures in another.

Parameters
----------
study : str
    A name that ``dzwp study`` takes.

Examples
--------
>>> from warehouse import studies
>>> if not studies.has_run("pool"):
...     print(studies.notice("pool"))
**This study has not run in this workspace.** Run `dzwp study pool` ...
"""

from warehouse.studies.status import has_run, notice

__all__ = ["has_run", "notice"]
