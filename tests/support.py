"""Small workspaces, and ways to run them, that tests of every package share."""

import csv
import os
import socket
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest
import tomlkit

import warehouse
from dzwp_assets.dispatch.run import Run
from dzwp_assets.upgrades import open_upgraded
from warehouse.sql.schema import WAVE_TABLES
from warehouse.store.bundles import read_bundle

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not here")
DZWP = [sys.executable, "-m", "dzwp_assets"]

DAY = "2026-03-02"
WAVES = [f"{day}T{hour}:00" for day in (DAY, "2026-03-03") for hour in ("08", "09", "10")]
BEFORE = datetime(2026, 3, 1, tzinfo=UTC)
AFTER = datetime(2026, 3, 5, tzinfo=UTC)
DEPOTS = {"north": [52.55, 13.4], "south": [52.45, 13.4]}

_SMALL = {
    "calendar": {"start": DAY, "timezone": "Europe/Berlin", "waves_per_day": 3},
    "search": {"effort": 0.05, "method": "annealing"},
    "simulation": {"zones": 2, "fewest_orders": 25, "most_orders": 35},
    "inbox": {"settle_seconds": 0},
}


def at(clock, day=DAY):
    return datetime.fromisoformat(f"{day}T{clock}+01:00").astimezone(UTC)


def configure(root, **sections):
    """Merge sections into the workspace's settings, which start as a small sample's."""
    path = root / "dzwp.toml"
    settings = tomlkit.parse(path.read_text() if path.exists() else tomlkit.dumps(_SMALL))
    for name, values in sections.items():
        settings.setdefault(name, {}).update(values)
    (root / "inbox").mkdir(parents=True, exist_ok=True)
    path.write_text(tomlkit.dumps(settings))
    return root


def configure_inbox(root, **sections):
    zones = {name: {"depot": depot} for name, depot in DEPOTS.items()}
    return configure(configure(root, source={"kind": "inbox"}, zones=zones), **sections)


def orders(wave, sizes, zone="north", prefix=None):
    """Orders near the zone's depot, placed a minute apart, with ids such as north-08-0."""
    lat, lng = DEPOTS[zone]
    return [
        {
            "order_id": f"{prefix or f'{zone}-{wave[11:13]}'}-{n}",
            "wave": wave,
            "zone": zone,
            "lat": round(lat + 0.004 * (n % 5) - 0.007, 6),
            "lng": round(lng + 0.005 * (n * 3 % 7) - 0.012, 6),
            "size": size,
            "placed_at": f"{wave[:10]}T05:{n:02}",
        }
        for n, size in enumerate(sizes)
    ]


def sign_ups(wave, capacities, zone="north", bonuses=()):
    """A queue in the order given, with ids such as north-d0."""
    return [
        {
            "driver_id": f"{zone}-d{n}",
            "wave": wave,
            "zone": zone,
            "capacity": capacity,
            "signed_up_at": f"{wave[:10]}T04:{n:02}",
            "bonus": bonuses[n] if bonuses else 0,
        }
        for n, capacity in enumerate(capacities)
    ]


def drop(root, **tables):
    """Write each list of rows to the inbox, as NAME.csv."""
    for name, rows in tables.items():
        with (root / "inbox" / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)


def plan(root, keys, now=BEFORE, **options):
    """Plan waves and publish them, without Dagster. Returns the run."""
    workspace = open_upgraded(root)
    waves = [workspace.settings.calendar.wave(key) for key in keys]
    run = Run(workspace, waves, clock=lambda: now, **options)
    run.plan()
    run.publish()
    return run


def inserter_at(root, now):
    """What a dispatcher's decision needs, at this time."""
    return Run(open_upgraded(root), [], clock=lambda: now).inserter()


def first_waves(workspace, number):
    return workspace.settings.calendar.first_waves(number)


def searches(run):
    return run.result.searches


def rows(root, sql, *params):
    return warehouse.query(sql, list(params), workspace=root).rows()


def contents(root, where="scenario = 'base'"):
    """Every row of every wave table, to compare two workspaces or two moments."""
    return {name: rows(root, f"FROM {name} WHERE {where} ORDER BY ALL") for name in WAVE_TABLES}


def holders(root, text):
    """The files that hold the text, with Parquet unpacked."""

    def content(path):
        if path.suffix == ".parquet":
            return repr([table.rows() for table in read_bundle(path).tables.values()]).encode()
        return path.read_bytes()

    files = (path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix() for path in files if text.encode() in content(path)}


def dzwp(*arguments, cwd=None):
    """The command, in a process of its own."""
    return subprocess.run(
        [*DZWP, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env={name: value for name, value in os.environ.items() if name != "DZWP_WORKSPACE"},
        timeout=600,
        check=False,
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
