"""Writes docs/reference.md from the commands' help and the docstrings: `make reference`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from tests.supported import commands, members, study_of, supported_modules

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"

_HEAD = """\
<!-- Made by `make reference` from the commands' help and the docstrings. Edit those. -->

# Reference

Every command, and every [supported](architecture.md#what-is-supported) Python name.
The examples are run as tests. Each goes on from the first example of its module.
"""
_SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.M)
_ENTRY = re.compile(r"^(\S.*)\n?((?: +.*\n?)*)", re.M)
_CODE = re.compile(r"^>>> .*(?:\n.+)*", re.M)
_WIDTH = 100


def page() -> str:
    # Each study's figures follow its tables.
    modules = sorted(supported_modules(), key=_place)
    links = ", ".join(
        f"[`{m.__name__}`](#{m.__name__.replace('.', '')})" for m in modules if not study_of(m)
    )
    blocks = [_HEAD, f"[Commands](#commands), {links}", *_commands()]
    blocks += [block for module in modules for block in _module(module)]
    return "\n\n".join(block.strip() for block in blocks if block.strip()) + "\n"


def _place(module: ModuleType) -> tuple[str, bool, bool, str]:
    name = module.__name__
    return study_of(module) or "", name == "warehouse.studies", _is_drawn(module), name


def _is_drawn(module: ModuleType) -> bool:
    return module.__name__.startswith(("warehouse.figures", "warehouse.display"))


def _commands() -> Iterator[str]:
    yield "## Commands"
    yield (
        "All but `solve`, `check` and `download` take `--workspace DIR`, which names the "
        "[workspace](README.md#glossary)."
    )
    for name, command in commands().items():
        yield f"### dzwp {name}"
        yield command.help
        if rows := [_option(option) for option in command.params if option.name != "workspace"]:
            yield "\n".join(["| Argument | Meaning |", "|---|---|", *rows])


def _option(option: Any) -> str:
    if option.param_type_name == "argument":
        usage = option.metavar or option.name.upper()
    else:
        usage = f"{' / '.join(option.opts + option.secondary_opts)} {option.metavar or ''}".strip()
    unsaid = option.default is None or isinstance(option.default, bool)
    default = "" if unsaid else f" Default: {option.default}."
    return f"| `{usage}` | {option.help}{default} |"


def _module(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    yield from _docstring(module)
    brief = []
    for name, member in members(module).items():
        if inspect.isfunction(member) and not _SECTION.search(inspect.getdoc(member) or ""):
            brief.append(_line(name, member))
    yield "\n".join(brief)
    for name, member in members(module).items():
        if inspect.isclass(member) or _SECTION.search(inspect.getdoc(member) or ""):
            yield f"### {name}"
            if inspect.isfunction(member) or issubclass(member, BaseModel):
                yield f"```text\n{_wrapped(name, _arguments(member))}\n```"
            yield from _docstring(member)


def _docstring(owner: Any) -> Iterator[str]:
    summary, *rest = _SECTION.split((inspect.getdoc(owner) or "").replace("``", "`"))
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    examples = sections.pop("Examples", "")
    yield summary
    for title, text in sections.items():
        entries = [
            (*head.partition(" : ")[::2], _flat(body)) for head, body in _ENTRY.findall(text)
        ]
        if title in ("Returns", "Raises"):
            yield from (
                f"{title} `{kind}`{':' if meaning else '.'} {meaning}"
                for kind, _, meaning in entries
            )
        elif entries:
            rows = (f"| `{name}` | {kind} | {meaning} |" for name, kind, meaning in entries)
            yield "\n".join([f"| {title} | Type | Meaning |", "|---|---|---|", *rows])
        else:
            yield text
    if inspect.isclass(owner):
        yield "\n".join(_line(f".{name}", method) for name, method in methods(owner).items())
    yield _CODE.sub(lambda code: f"```pycon\n{code[0]}\n```", examples)


def methods(kind: type) -> dict[str, Any]:
    """A class's own public methods and properties."""
    own = {name: getattr(kind, name) for name in vars(kind) if not name.startswith(("_", "model_"))}
    return {
        n: m
        for n, m in own.items()
        if isinstance(m, property) or inspect.ismethod(m) or inspect.isfunction(m)
    }


def _line(name: str, member: Any) -> str:
    call = "" if isinstance(member, property) else f"({', '.join(_arguments(member))})"
    return f"- `{name}{call}`: {_flat(inspect.getdoc(member) or '').replace('``', '`')}"


def _arguments(member: Any) -> list[str]:
    """Without annotations, whose text differs between versions of Python."""
    if inspect.isclass(member):
        fields = member.model_fields.items()
        return ["*", *(n if f.is_required() else f"{n}={_default(f.default)}" for n, f in fields)]
    own = [p for p in inspect.signature(member).parameters.values() if p.name != "self"]
    text = str(inspect.Signature([p.replace(annotation=p.empty) for p in own]))
    return text[1:-1].split(", ")


def _default(value: Any) -> str:
    return f"{type(value).__name__}()" if isinstance(value, BaseModel) else repr(value)


def _wrapped(name: str, arguments: list[str]) -> str:
    lines = [f"{name}({arguments[0]}"]
    for argument in arguments[1:]:
        if len(lines[-1]) + len(argument) + 3 > _WIDTH:
            lines[-1] += ","
            lines.append(f"    {argument}")
        else:
            lines[-1] += f", {argument}"
    return "\n".join(lines) + ")"


def _flat(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
