"""The rules of dispatch hold after any sequence of edits, events, decisions, runs and clock moves.

`DZWP_RULES_STORIES=40 pytest -s tests/simulation/test_rules.py` tries that many longer stories,
with new seeds. `DZWP_RULES_SEED` gives the first seed, and so repeats a story that has failed.
"""

import os
from collections import Counter
from random import randrange

import pytest

from tests.simulation.story import Story

STORIES = int(os.environ.get("DZWP_RULES_STORIES", 0))
FIRST_SEED = int(os.environ.get("DZWP_RULES_SEED", randrange(10**6) if STORIES else 0))
STEPS = 8 if STORIES else 5
tried = Counter()


@pytest.mark.parametrize("number", range(STORIES or 2))
def test_the_rules_hold(tmp_path, number):
    story = Story(tmp_path, seed := FIRST_SEED + number)
    fault = next(story.faults(STEPS), None)
    tried.update(story.tried, stories=1)
    print(dict(tried))
    assert fault is None, "\n".join([f"seed {seed}:", *story.log])
