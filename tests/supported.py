"""The modules that programs may import, their members, and the examples in their docstrings."""

import doctest
import inspect
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import Any

import typer

from dzwp_assets.cli import app
from solver.model.frontier import Snapshot, Workload
from solver.scoring import Stop, Trip

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("solver", "warehouse", "dzwp_assets")
# Programs get these from other names, and do not import them.
_REACHED = {"solver": (Snapshot, Stop, Trip, Workload)}


def supported_modules() -> list[ModuleType]:
    """Those that have an ``__all__``."""
    paths = (path for package in _PACKAGES for path in sorted((_ROOT / package).rglob("*.py")))
    listing = (path for path in paths if "\n__all__ = " in path.read_text(encoding="utf-8"))
    names = (".".join(path.relative_to(_ROOT).with_suffix("").parts) for path in listing)
    return [pkgutil.resolve_name(name.removesuffix(".__init__")) for name in names]


def commands() -> dict[str, Any]:
    """Each command by its name, such as "run" or "pay close"."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        own = getattr(command, "commands", {"": command})
        found |= {f"{name} {word}".strip(): leaf for word, leaf in own.items()}
    return found


def study_of(module: ModuleType) -> str | None:
    """The study whose tables or figures the module gives."""
    parts = module.__name__.split(".")
    return parts[2].replace("_", "-") if len(parts) == 3 else None


def members(module: ModuleType) -> dict[str, Any]:
    """Its functions, then its classes, by name."""
    named = {name: getattr(module, name) for name in module.__all__}
    named |= {kind.__name__: kind for kind in _REACHED.get(module.__name__, ())}
    order = sorted(filter(lambda name: callable(named[name]), named), key=str.swapcase)
    return {name: named[name] for name in order}


def run_examples(module: ModuleType) -> str:
    """Gives a report of those that fail. Each member's go on from the module's own."""
    report: list[str] = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)

    def run(name: str, owner: Any, given: dict[str, Any]) -> dict[str, Any]:
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(owner) or "", given, name, "", 0)
        runner.run(test, out=report.append, clear_globs=False)
        return test.globs

    shared = run(module.__name__, module, {})
    for name, member in members(module).items():
        run(name, member, shared)
    return "".join(report)
