"""What route time limits and carry-over cost a search that does not use them."""

import re
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import solver
from benchmarks.generated import KINDS, generate_wave
from benchmarks.tables import print_table

# With these constants in their place, the compiler drops every trace of both additions.
_CUTS = {r"\bis_timed\(problem\)": "False", r"\+ [\w.]+ \* [\w.\[\]]+\.head_start": ""}
_ORDERS = 100


def main(rounds: Annotated[int, typer.Option(min=1, help="Searches by each build.")] = 15) -> None:
    """Time the search beside a copy compiled without time limits and carry-over."""
    spawn = get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        _copy_without_additions(Path(folder))
        with ProcessPoolExecutor(1, spawn) as whole, ProcessPoolExecutor(1, spawn) as bare:
            whole.submit(_search, 0).result()
            # A spawned process starts with its parent's import path.
            sys.path.insert(0, folder)
            try:
                bare.submit(_search, 0).result()
            finally:
                sys.path.remove(folder)
            runs = [
                [pool.submit(_search, n).result() for pool in (bare, whole)] for n in range(rounds)
            ]
    if any(cut[1] != uncut[1] or cut[2] == uncut[2] for cut, uncut in runs):
        sys.exit("the two builds should be different code that finds the same plans")
    seconds = np.array([[run[0] for run in pair] for pair in runs])
    cost = np.median(seconds[:, 1] / seconds[:, 0]) - 1
    print_table(
        f"**Time limits and carry-over, when off.** CPU seconds for the same search of "
        f"{_ORDERS} synthetic orders, median of {rounds}",
        ["compiled without them", "as shipped", "their cost"],
        [[*(f"{median:.3f}" for median in np.median(seconds, axis=0)), f"{cost:z.1%}"]],
    )


def _copy_without_additions(folder: Path) -> None:
    package = Path(solver.__file__).parent
    shutil.copytree(package, folder / "solver", ignore=shutil.ignore_patterns("__pycache__"))
    for pattern, constant in _CUTS.items():
        cuts = 0
        for path in (folder / "solver/kernels").glob("*.py"):
            text, count = re.subn(pattern, constant, path.read_text("utf-8"))
            path.write_text(text, "utf-8")
            cuts += count
        if not cuts:
            sys.exit(f"no kernel holds {pattern}: bring this benchmark up to date")


def _search(seed: int) -> tuple[float, list[float], str]:
    """CPU seconds, the frontier's costs, and where the solver was imported from."""
    wave = generate_wave(_ORDERS, seed, **KINDS["clustered"])
    began = time.process_time()
    frontier = solver.solve(wave)
    return time.process_time() - began, [plan.cost for plan in frontier.plans], solver.__file__
