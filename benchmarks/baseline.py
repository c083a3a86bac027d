"""The speed of waves with one profile and one rate, and the first compile, beside an older copy."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks.generated import KINDS, generate_wave
from benchmarks.tables import print_table

# It uses only supported names, so that any release can run it.
_WORKER = """
import json, sys, time, solver
for line in sys.stdin:
    document, seed, effort = json.loads(line)
    wave = solver.Instance.from_dict(document)
    began = time.process_time()
    solver.solve(wave, seed=seed, effort=effort)
    print(time.process_time() - began, flush=True)
"""
_EFFORT = 0.25


def main(
    older: Annotated[Path, typer.Argument(help="A folder that holds another release's `solver`.")],
    rounds: Annotated[int, typer.Option(min=1, help="Searches of each kind by each copy.")] = 15,
) -> None:
    """Time the same searches in this copy and an older one, by turns and in CPU seconds."""
    if not (older / "solver").is_dir():
        sys.exit(f"{older}: holds no solver")
    kinds = {
        "100 orders": [_wave(100, seed) for seed in range(rounds)],
        "400 orders": [_wave(400, seed) for seed in range(rounds)],
        "100 orders, time limits": [_wave(100, seed, max_minutes=70) for seed in range(rounds)],
        "100 orders, windows": [_with_windows(_wave(100, seed)) for seed in range(rounds)],
    }
    with ExitStack() as stack:
        workers = [_start(root, stack) for root in (older, Path(__file__).parents[1])]
        rows = [_row("first compile", [[_time(w, _wave(100, 0), 0, 0.001) for w in workers]])]
        for name, waves in kinds.items():
            runs = [[_time(w, wave, n, _EFFORT) for w in workers] for n, wave in enumerate(waves)]
            rows.append(_row(name, runs))
    print_table(
        f"**Beside an older copy.** CPU seconds at effort {_EFFORT}, median of {rounds} pairs",
        ["", "older", "this", "change"],
        rows,
    )


def _wave(orders: int, seed: int, max_minutes: float | None = None) -> dict[str, Any]:
    document = generate_wave(orders, seed, **KINDS["clustered"]).to_dict()
    if max_minutes is not None:
        document["speed_kmh"] = 30
        for driver in document["drivers"]:
            driver["max_minutes"] = max_minutes
    return document


def _with_windows(document: dict[str, Any]) -> dict[str, Any]:
    """Give every third order a window of two hours, in the morning or the afternoon."""
    for n, order in enumerate(document["orders"][::3]):
        order.update(earliest=240 * (n % 2), latest=240 * (n % 2) + 120)
    return document | {"speed_kmh": 30}


def _start(root: Path, stack: ExitStack) -> subprocess.Popen:
    """With an empty cache, so that its first search compiles."""
    cache = stack.enter_context(tempfile.TemporaryDirectory())
    worker = subprocess.Popen(
        [sys.executable, "-c", _WORKER],
        cwd=root,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    return stack.enter_context(worker)


def _time(worker: subprocess.Popen, wave: dict[str, Any], seed: int, effort: float) -> float:
    assert worker.stdin is not None and worker.stdout is not None
    print(json.dumps([wave, seed, effort]), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _row(name: str, pairs: list[list[float]]) -> list[str]:
    seconds = np.array(pairs)
    change = np.median(seconds[:, 1] / seconds[:, 0]) - 1
    return [name, *(f"{median:.2f}" for median in np.median(seconds, axis=0)), f"{change:+z.1%}"]
