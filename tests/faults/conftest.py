import shutil
from types import SimpleNamespace

import pytest

from tests.faults.children import Child
from tests.faults.story import begin, drop_files, replan, shown


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    """The workspace just after the new files came, and its rows before and after a good run."""
    root = begin(tmp_path_factory.mktemp("story"))
    replan(root)
    drop_files(root, 2)
    finished = shutil.copytree(root, tmp_path_factory.mktemp("finished") / "workspace")
    replan(finished)
    return SimpleNamespace(root=root, old=shown(root), new=shown(finished))


@pytest.fixture
def root(story, tmp_path):
    """A test's own copy of the story's workspace."""
    return shutil.copytree(story.root, tmp_path / "workspace")


@pytest.fixture
def settled(root):
    """The story with its first files back, so that a run has nothing to change."""
    return drop_files(root, 1)


@pytest.fixture
def start(tmp_path):
    """``start(work, ...)`` gives a ``Child``. None outlives the test."""
    children = []

    def start(work, **options):
        children.append(Child(work, tmp_path / f"child-{len(children)}.log", **options))
        return children[-1]

    yield start
    for child in children:
        child.kill()
