"""Write format-N.zip, two small workspaces of generated data in this release's format.

    python -m tests.warehouse.formats.write

Run it once for each new format, and commit the file. Those of released formats never change.
"""

import tempfile
import zipfile
from pathlib import Path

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


def unpack(archive, folder):
    """Gives the folder, which then has the workspaces ``simulated`` and ``live``."""
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return folder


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
