"""The manual's links lead somewhere, its reference is current, and the examples are true."""

import inspect
import re

import pytest

from tests import reference
from tests.support import ROOT
from tests.supported import members, run_examples, study_of, supported_modules

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
MODULES = supported_modules()


def prose(page):
    return re.sub(r"^ *```.*?```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the project, as a file and an anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page_and_every_picture_is_shown():
    index = ROOT / "docs" / "README.md"
    assert set(ROOT.glob("docs/*.md")) - {target for target, _ in links(index)} <= {index}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert set(ROOT.glob("docs/figures/*")) <= shown


def test_the_pages_that_code_and_notebooks_name_exist():
    folders = ("solver", "warehouse", "dzwp_assets", "benchmarks", "tests")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    text = "".join(path.read_text("utf-8") for path in [*files, *ROOT.glob("notebooks/*.ipynb")])
    assert [
        name for name in re.findall(r"docs/[\w-]+\.md", text) if not (ROOT / name).exists()
    ] == []


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run `make reference`"


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_supported_name_is_described_and_every_function_has_an_example(module):
    own = members(module)
    parts = [
        m
        for kind in own.values()
        if inspect.isclass(kind)
        for m in reference.methods(kind).values()
    ]
    assert [thing for thing in [*own.values(), *parts] if not thing.__doc__] == []
    assert [n for n in module.__all__ if n not in own and f"\n{n} : " not in module.__doc__] == []

    text = "\n".join(thing.__doc__ for thing in [module, *own.values()])
    code = "\n".join(re.findall(r"(?:>>>|\.\.\.) .*", text))
    assert [n for n, m in own.items() if inspect.isfunction(m) and f"{n}(" not in code] == []


@pytest.mark.parametrize(
    "module", [m for m in MODULES if not study_of(m)], ids=lambda module: module.__name__
)
def test_the_examples_give_what_they_show(module, published, tmp_path, monkeypatch):
    """The studies' examples need their studies, so `make test-studies` runs those."""
    monkeypatch.setenv("DZWP_WORKSPACE", str(published))
    monkeypatch.chdir(tmp_path)
    assert not (report := run_examples(module)), report
