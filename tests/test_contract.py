"""What a release has offered stays, and nothing is offered by accident."""

import ast
import re

import nbformat
import pytest

from dzwp_assets.studies.catalogue import STUDIES
from tests import contract
from tests.support import ROOT


@pytest.fixture(scope="module")
def offered():
    return contract.offered()


def beyond(some, others):
    return [(owner, n) for owner in some for n in some[owner] if n not in others.get(owner, [])]


def names_used(code):
    """Each module of ours that the code imports, with the names that it takes from it."""
    nodes = list(ast.walk(ast.parse(code)))
    used, promised = {}, contract.recorded()
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            for name in (alias.name for alias in node.names):
                module = f"{node.module}.{name}"
                if module in promised and name.islower():
                    used[module] = re.findall(rf"(?<![.\w]){name}\.(\w+)", code)
                else:
                    used.setdefault(node.module, []).append(name)
        elif isinstance(node, ast.Import):
            for alias in node.names:
                used[alias.name] = re.findall(rf"(?<!from )\b{alias.name}\.(\w+)", code)
    return {name: own for name, own in used.items() if re.match("solver|warehouse|dzwp", name)}


def test_all_that_was_promised_is_still_there(offered):
    assert beyond(contract.recorded(), offered) == []


def test_whatever_is_offered_is_on_record(offered):
    """If it is worth supporting for good, record it with `python -m tests.contract`."""
    assert beyond(offered, contract.recorded()) == []


def test_the_notebooks_and_the_manual_use_only_supported_names():
    notebooks = (nbformat.read(path, 4).cells for path in ROOT.glob("notebooks/*.ipynb"))
    programs = ["\n".join(c.source for c in nb if c.cell_type == "code") for nb in notebooks]
    for page in ROOT.glob("docs/*.md"):
        programs += re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
    used = list(map(names_used, programs))
    assert all(used)
    assert [name for names in used for name in beyond(names, contract.recorded())] == []


def test_the_help_lists_every_study(command):
    assert set(STUDIES) <= set(re.findall(r"[\w-]+", command("study", "--help").out))
