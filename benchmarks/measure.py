"""Runs in processes of their own, as the benchmarks time them."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

type Rows = Iterator[tuple[str, str]]
type Record = dict[str, Any]

JUMPS = {"solver.cycle_jump": True}
RATE = "growth_rate_m_per_cycle"
PAPER_CELLS = 12_359
# Cycles by which each example's crack is growing, and that fill a resumed run's kept factors.
GROWING = {"reference": 200, "plastic": 30}
WARM_UP = 4
TINY = {"geometry.notch_radius": None, "mesh.element_size": "0.3 mm", "mesh.grading": 1.0}


def timed(
    folder: Path, changes: Record, *flags: str, ranks: int = 1, checkout: Path | None = None
) -> Record:
    """The summary and costs of a run in a new process, by this hydrocz or that of a `checkout`."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    mpirun = [shutil.which("mpirun", path=path) or "mpirun", "-n", str(ranks)] if ranks > 1 else []
    script = Path(__file__).with_name("timed.py")
    words = [*mpirun, sys.executable, str(script), str(folder), json.dumps(changes), *flags]
    environment = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    began = time.time()
    done = subprocess.run(words, check=True, stdout=subprocess.PIPE, env=environment)
    return json.loads(done.stdout) | {"began": began}


def run(work: Path, name: str, changes: Record, **options: Any) -> Record:
    return timed(Path(tempfile.mkdtemp(dir=work)), changes, "--example", name, **options)


def command(work: Path, *words: str) -> tuple[float, float]:
    """The seconds and the peak MB of `python WORDS`."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *words], cwd=work, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(words)} failed")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


class Growing:
    """A case stopped with its crack growing, from which resolved cycles are timed."""

    def __init__(self, work: Path, name: str, cells: int, checkout: Path | None = None) -> None:
        self._work, self._cycles, self._checkout = work, GROWING[name], checkout
        self._folder = Path(tempfile.mkdtemp(dir=work))
        changes = JUMPS | {"mesh.min_cells": cells, "stop.cycles": self._cycles}
        self.record = timed(self._folder, changes, "--example", name, checkout=checkout)

    def copy(self) -> Path:
        """A folder to go on in, so that the next timing starts from the same state."""
        return shutil.copytree(self._folder, Path(tempfile.mkdtemp(dir=self._work)) / "run")

    def cycle(self, method: str = "auto", *flags: str, ranks: int = 1) -> tuple[float, Record]:
        """The mean seconds of a resolved cycle."""
        warm_up, count = (WARM_UP, 6) if method == "auto" else (1, 1)
        changes = {
            "solver.method": method,
            "solver.cycle_jump": False,
            "stop.cycles": self._cycles + warm_up + count,
        }
        record = timed(self.copy(), changes, *flags, ranks=ranks, checkout=self._checkout)
        return float(np.diff(record["times"])[-count:].mean()), record


@functools.cache
def growing(work: Path, name: str) -> Growing:
    """An example at the paper's size, which the parts of one benchmark share."""
    return Growing(work, name, PAPER_CELLS)


def in_turns(*timers: Callable[[], float]) -> list[float]:
    """The median of three times by each. They alternate, since a machine's speed drifts."""
    return list(np.median([[timer() for timer in timers] for _ in range(3)], axis=0))


def baseline_cycle(work: Path) -> float:
    """The seconds of a cycle of the reference case by Newton's method, at the paper's size."""
    return growing(work, "reference").cycle("newton")[0]
