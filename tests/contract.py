"""All that programs may rely on, as it is now. contract.json records it as promised.

    python -m tests.contract

adds what is new to the record, and takes nothing out of it.
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

from pydantic import BaseModel

from dzwp_assets.definitions import build_definitions
from dzwp_assets.service import api_models
from dzwp_assets.service.app import create_app
from dzwp_assets.service.context import Contexts
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings import Settings, VehicleSettings, ZoneSettings
from solver.model.frontier import Snapshot, Workload
from tests.support import configure_inbox
from tests.supported import commands, supported_modules
from warehouse.sql.queries import blank_connection
from warehouse.sql.schema import create_schema

RECORD = Path(__file__).with_suffix(".json")
_COLUMNS = """
SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index)
FROM duckdb_columns() WHERE NOT internal AND table_name != 'publications' GROUP BY ALL ORDER BY 1
"""


def offered():
    """By owner, its names: a module's, a function's arguments, a command's flags and so on."""
    parts = _python(), _commands(), _settings(), _dagster(), _http(), _tables()
    return {owner: list(names) for part in parts for owner, names in part}


def recorded():
    return json.loads(RECORD.read_text())


def _python():
    for module in supported_modules():
        yield module.__name__, module.__all__
        for member in module.__all__:
            yield from _describe(f"{module.__name__}.{member}", getattr(module, member))
    # These are reached through a frontier, not by name.
    yield from _describe("solver.Plan.workloads[]", Workload)
    yield from _describe("solver.Frontier.history[]", Snapshot)


def _describe(name, thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield f"{name}()", _arguments(thing)
    elif inspect.isclass(thing):
        own = [m for m in vars(thing) if not m.startswith(("_", "model_"))]
        yield name, dict.fromkeys([*_fields(thing), *own])
        for member in own:
            yield from _describe(f"{name}.{member}", getattr(thing, member))


def _fields(kind):
    if issubclass(kind, BaseModel):
        return kind.model_fields
    return [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def _arguments(function):
    """Each with its default, and its place if it may be given by place."""
    arguments = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, argument in enumerate(arguments):
        text = str(argument.replace(annotation=argument.empty))
        yield f"{place}: {text}" if argument.kind == argument.POSITIONAL_OR_KEYWORD else text


def _commands():
    for name, command in commands().items():
        yield f"dzwp {name}", [flag for p in command.params for flag in p.opts + p.secondary_opts]


def _settings():
    for name, field in Settings.model_fields.items():
        section = {"zones": ZoneSettings, "vehicles": VehicleSettings}.get(name, field.annotation)
        yield f"dzwp.toml [{name}]", section.model_fields


def _dagster():
    with tempfile.TemporaryDirectory() as folder:
        definitions = build_definitions(Workspace.open(configure_inbox(Path(folder))))
    graph = definitions.resolve_asset_graph()
    yield "assets", sorted(key.to_user_string() for key in graph.get_all_asset_keys())
    yield "asset checks", sorted(key.to_user_string() for key in graph.asset_check_keys)
    for kind in ("jobs", "schedules", "sensors"):
        yield kind, [definition.name for definition in getattr(definitions, kind)]


def _http():
    with tempfile.TemporaryDirectory() as folder:
        described = create_app(Contexts(configure_inbox(Path(folder)))).openapi()
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", [p["name"] for p in operation.get("parameters", [])]
    for name, schema in described["components"]["schemas"].items():
        if name in vars(api_models):
            yield f"body {name}", schema["properties"]


def _tables():
    with blank_connection() as connection:
        create_schema(connection)
        for name, columns in connection.execute(_COLUMNS).fetchall():
            yield f"table {name}", columns


def main():
    record = recorded() if RECORD.exists() else {}
    for owner, names in offered().items():
        record[owner] = list(dict.fromkeys([*record.get(owner, []), *names]))
    lines = (f" {json.dumps(owner)}: {json.dumps(names)}" for owner, names in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
