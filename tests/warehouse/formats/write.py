"""Write format-N.zip, two small workspaces of generated data in this release's format.

    python -m tests.warehouse.formats.write

Run it once for each new format, and commit the file. Those of released formats never change.

events-2.zip is a generated morning at 08:40, which the release of format 2 wrote. Its 08:00 wave
was forced, and has a no-show with a take-over, a withdrawal with none, a delivery, a cancellation,
and two failures that go out again at 09:00, one of which names a colleague. It has bonuses,
carry-over, customers' details and a bad row. Beside ``published`` are the files that two later
states add: in ``received`` two events are recorded but not applied, and in ``committed`` a plan for
09:00 with the new order last-0 is committed but not published.
"""

import shutil
import tempfile
import zipfile
from pathlib import Path

import duckdb

from tests.support import (
    AFTER,
    WAVES,
    configure,
    configure_inbox,
    drop,
    orders,
    plan,
    sign_ups,
)
from warehouse import FORMAT_VERSION

FOLDER = Path(__file__).parent
ARCHIVES = sorted(FOLDER.glob("format-*.zip"), key=lambda path: int(path.stem[len("format-") :]))
KEYS = FIRST, SECOND = WAVES[:2]

_COLUMNS = """
SELECT table_name, string_agg('"' || column_name || '"', ', ') FROM duckdb_columns()
WHERE NOT internal AND table_name NOT IN ('format', 'publications') GROUP BY ALL
"""


def unpack(archive, folder):
    """Return the folder. A format-N.zip puts the workspaces ``simulated`` and ``live`` in it."""
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


def unpack_events(folder, state="published"):
    """Return the workspace of events-2.zip, in one of its states."""
    root = unpack(FOLDER / "events-2.zip", folder) / "published"
    if state != "published":
        shutil.copytree(folder / state, root, dirs_exist_ok=True)
    return root


def plain_rows(root, sql):
    """Query the warehouse without dzwp, which need not read an older one."""
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        return connection.sql(sql).pl().rows()


def every_row(root, queries=None):
    """Return the rows of every table and view by their query, or else those of these queries."""
    queries = queries or [f"SELECT {own} FROM {name}" for name, own in plain_rows(root, _COLUMNS)]
    # A view's sums can differ in their last digit with the order of the rows.
    return {
        sql: sorted(
            repr([round(cell, 9) if isinstance(cell, float) else cell for cell in row])
            for row in plain_rows(root, sql)
        )
        for sql in queries
    }


def write_simulated(root):
    plan(configure(root, simulation={"fewest_orders": 8, "most_orders": 10}), KEYS)


def write_live(root):
    """Both waves have started, the first was replanned by force, and one order still waits."""
    configure_inbox(root)
    drop(root, drivers=sign_ups(FIRST, [10, 10]) + sign_ups(SECOND, [10]))
    for size in (3, 4):
        drop(root, orders=orders(FIRST, [size, 5, 6, 7]) + orders(SECOND, [2, 9]))
        plan(root, KEYS, AFTER, force=True)


def main():
    target = FOLDER / f"format-{FORMAT_VERSION}.zip"
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as archive,
    ):
        write_simulated(Path(scratch, "simulated"))
        write_live(Path(scratch, "live"))
        for path in sorted(Path(scratch).rglob("*")):
            name = path.relative_to(scratch)
            if path.is_file() and not {"cache", "locks"} & set(name.parts):
                assert scratch.encode() not in path.read_bytes(), f"{name} holds a local path"
                archive.write(path, name)
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
