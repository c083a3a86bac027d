"""This package says whether a study has run.

Each study has a module here for its tables, and a module in ``warehouse.figures`` for its figures.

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

from warehouse.location import DATABASE_FILE, Folder, find_workspace
from warehouse.sql.queries import query

__all__ = ["has_run", "notice"]


def has_run(study: str, *, workspace: Folder = None) -> bool:
    """Return whether the warehouse has the study's tables."""
    return bool(_published_tables(study, workspace))


def notice(study: str, *, workspace: Folder = None) -> str:
    """Return a sentence in Markdown that says how to run the study, or at which size it ran."""
    command = f"`dzwp study {study}`"
    tables = _published_tables(study, workspace)
    if not tables:
        return (
            f"**This study has not run in this workspace.** Run {command} (add `--quick` for a "
            "first look), then run this notebook again."
        )
    if any(len(query(f"FROM {t} WHERE quick LIMIT 1", workspace=workspace)) for t in tables):
        return f"**These results are of the quick size.** {command} runs the full design."
    return f"These results are of the full design, from {command}."


def _published_tables(study: str, workspace: Folder) -> list[str]:
    if not (find_workspace(workspace) / DATABASE_FILE).exists():
        return []
    # A warehouse of format 1 has only the file's name, and one of format 3 only the slot.
    name = "split_part(COLUMNS('^(file|slot)$'), '.', 1)"
    sql = f"SELECT unnest(tables) AS name FROM publications WHERE {name} = ?"
    return query(sql, [f"studies/{study}"], workspace=workspace)["name"].to_list()
