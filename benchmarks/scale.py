"""The large and the hard cases: ten times the mesh, the cycled notch, and the slowest sample."""

import math
import tempfile
from pathlib import Path

import numpy as np
from measure import PAPER_CELLS, Growing, Record, Rows, baseline_cycle, in_turns, run, timed

# A large mesh takes too long to grow its crack, so both sizes are timed in the last 3 of these.
CYCLES = 9
# The number of the slowest case of robustness.py.
SLOWEST = 42
NOTCH = {
    "cohesive": None,
    "material.kinematics": "finite",
    "material.gradient_length": "0 m",
    "material.flow_exponent": math.inf,
    "stop.crack_extension": None,
    "stop.cycles": 30,
}


def _start_up(record: Record) -> float:
    """Seconds from the command to the first step."""
    return record["times"][-1] - record["solve_seconds"] - record["began"]


def scale(work: Path) -> Rows:
    def solve(factor: int, cycles: int = CYCLES, ranks: int = 1) -> Record:
        changes = {"mesh.min_cells": factor * PAPER_CELLS, "stop.cycles": cycles}
        return run(work, "reference", changes, ranks=ranks)

    large, paper = solve(10), solve(1)
    slow, quick = (np.diff(record["times"])[-3:].mean() for record in (large, paper))
    yield (
        f"a cycle with {large['cells']} cells against {paper['cells']}",
        f"{slow:.1f} s against {quick:.2f} s: {slow / quick:.1f} times; {large['peak_mb']:.0f} MB",
    )
    yield (
        "its start-up against that cycle",
        f"{_start_up(large):.0f} s: {_start_up(large) / slow:.1f} cycles",
    )
    shared = solve(10, cycles=3, ranks=4)["peak_mb"]
    yield (
        "the memory of the largest of 4 ranks against 1",
        f"{shared:.0f} MB: {shared / large['peak_mb']:.2f}",
    )


def notch(work: Path) -> Rows:
    record = run(work, "reference", NOTCH)
    yield (
        "the cycled notch",
        f"{record['cycles']} cycles in {record['solve_seconds']:.0f} s, {record['status']}, with "
        f"{record['factorisations'] / record['steps']:.1f} factorisations a step",
    )


def against_release(work: Path, checkout: Path) -> Rows:
    other = Growing(work, "reference", PAPER_CELLS, checkout)
    ours, theirs = in_turns(lambda: baseline_cycle(work), lambda: other.cycle("newton")[0])
    yield (
        "a cycle of the baseline against that of the other release",
        f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.2f}",
    )
    new, old = (
        timed(Path(tempfile.mkdtemp(dir=work)), {}, "--sampled", str(SLOWEST), checkout=source)
        for source in (None, checkout)
    )
    ours, theirs = new["solve_seconds"], old["solve_seconds"]
    change = new["growth_rate_m_per_cycle"] / old["growth_rate_m_per_cycle"] - 1
    yield (
        "the slowest random case against the other release",
        f"{ours:.0f} s against {theirs:.0f} s: {theirs / ours:.1f} times; rate {change:+.2%}",
    )
