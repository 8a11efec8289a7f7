"""Measure speed, memory and the accuracy of cycle jumps. Each ratio is taken within one run."""

import argparse
import functools
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import (
    JUMPS,
    PAPER_CELLS,
    RATE,
    TINY,
    WARM_UP,
    Growing,
    Record,
    Rows,
    baseline_cycle,
    command,
    growing,
    in_turns,
    run,
    timed,
)
from scale import against_release, notch, scale
from timed import FLOOR, resident_mb

import hydrocz

STEPS = 16


def reference(work: Path) -> Rows:
    case, coarse = growing(work, "reference"), Growing(work, "reference", PAPER_CELLS // 10)
    newton, auto, parallel, small = in_turns(
        lambda: baseline_cycle(work),
        lambda: case.cycle()[0],
        lambda: case.cycle(ranks=2)[0],
        lambda: coarse.cycle()[0],
    )
    record, less = case.cycle()[1], coarse.cycle()[1]
    cells = record["cells"]
    yield (
        f"a resolved cycle, {cells} cells",
        f"{auto:.2f} s against {newton:.1f} s: {newton / auto:.1f} times",
    )
    yield "peak memory at that size", f"{max(record['peak_mb'], case.record['peak_mb']):.0f} MB"
    yield "2 ranks against 1", f"{parallel:.2f} s a cycle: {auto / parallel:.2f} times"
    yield (
        f"{cells / less['cells']:.1f} times the cells",
        f"{auto / small:.1f} times the time, {record['peak_mb'] / less['peak_mb']:.1f} the memory",
    )
    seconds, profiled = case.cycle("auto", "--profile-after", str(WARM_UP))
    for phase, spent in profiled["phases"].items():
        yield f"profile: {phase}", f"{spent / (6 * seconds):.0%}"
    floor = sum(profiled["calls"][phase] for phase in FLOOR)
    step = seconds / STEPS
    yield (
        "that step against its floor of one back-solve and one residual",
        f"{1e3 * step:.0f} ms against {1e3 * floor:.0f} ms: {step / floor:.1f} times",
    )

    fine, jumped = timed(case.copy(), {"stop.cycles": None}), run(work, "reference", JUMPS)
    baseline = newton * fine["cycles"]
    yield (
        "jumps on the default mesh against the baseline, extrapolated",
        f"{jumped['solve_seconds']:.1f} s against {baseline:.0f} s: "
        f"{baseline / jumped['solve_seconds']:.0f} times",
    )
    yield (
        f"its rate against that with jumps on {cells} cells",
        f"{jumped[RATE] / fine[RATE] - 1:+.1%}",
    )


def plastic(work: Path) -> Rows:
    case = growing(work, "plastic")
    auto, newton = in_turns(lambda: case.cycle()[0], lambda: case.cycle("newton")[0])
    yield (
        f"a resolved cycle of the plastic case, {case.record['cells']} cells",
        f"{auto:.2f} s against {newton:.1f} s: {newton / auto:.1f} times",
    )


def jumps(work: Path) -> Rows:
    cases: dict[str, tuple[str, Record]] = {
        f"{frequency} Hz, {density} carbides": (
            "reference",
            {
                "loading.frequency": f"{frequency} Hz",
                "hydrogen.traps.carbides.density": f"{density} m^-3",
            },
        )
        for density in ("3.61e23", "3.61e29")
        for frequency in ("1e-4", "0.01", "1", "100")
    }
    cases["no hydrogen"] = "reference", {"hydrogen": None}
    cases["plastic"] = "plastic", {}
    cases["plastic, δΣ = 20 δn"] = "plastic", {"cohesive.accumulated_length_ratio": 20}
    rates = {}
    for label, (name, changes) in cases.items():
        resolved, jumped = run(work, name, changes), run(work, name, changes | JUMPS)
        rate, start = (jumped[key] / resolved[key] - 1 for key in (RATE, "initiation_cycle"))
        rates[label], share = resolved[RATE], f"{jumped['resolved_cycles']} of {resolved['cycles']}"
        yield label, f"rate {rate:+.1%}, initiation {start:+.1%}, {share} cycles resolved"
    long_life = {
        "hydrogen": None,
        "material.gradient_length": "0 m",
        "material.flow_exponent": math.inf,
        "geometry.notch_radius": None,
        "cohesive.accumulated_length_ratio": 4000,
    }
    jumped = run(work, "reference", long_life | JUMPS)
    yield (
        "no hydrogen, J2, δΣ = 4000 δn, against a thousandth of the inert rate",
        f"rate {1000 * jumped[RATE] / rates['no hydrogen'] - 1:+.1%}, "
        f"{jumped['resolved_cycles']} of {jumped['cycles']} cycles resolved",
    )


def steady(work: Path) -> Rows:
    """The same case of the Paris-type law by both methods, each in a new process."""
    for frequency in "1 Hz", "10 Hz":
        changes = {"loading.frequency": frequency}
        quick, slow = (
            run(work, "vessel_steel", changes | {"solver.steady": s}) for s in (True, False)
        )
        seconds = quick["solve_seconds"], slow["solve_seconds"]
        yield (
            f"steady growth against cycles with jumps, {frequency}",
            f"{seconds[0]:.1f} s against {seconds[1]:.0f} s: {seconds[1] / seconds[0]:.0f} times; "
            f"the rate by cycles differs by {slow[RATE] / quick[RATE] - 1:+.1%}",
        )


def calibration(work: Path) -> Rows:
    """The whole command on 2 cores, with its start-up and its picture."""
    table = Path(__file__).parents[1] / "demos" / "calibration" / "measured_sa723.csv"
    words = [sys.executable, "-m", "hydrocz", "calibrate", str(table), "--workers", "2", "-o"]
    run(work, "vessel_steel", {})  # fills the caches of compiled code
    began = time.perf_counter()
    subprocess.run([*words, str(work / "steel")], check=True, capture_output=True)
    seconds = time.perf_counter() - began
    baseline = baseline_cycle(work)
    yield (
        "the calibration of SA-723 against a cycle of the baseline",
        f"{seconds:.0f} s against {baseline:.1f} s: {seconds / baseline:.1f} cycles",
    )


def _frequencies(changes: Record, count: int) -> Record:
    values = [f"{frequency:.4g} Hz" for frequency in np.geomspace(1e-3, 100, count)]
    return {"base": "reference", "set": changes, "vary": {"loading.frequency": values}}


def sweep(work: Path) -> Rows:
    seconds = []
    for workers in 1, 2:
        began = time.perf_counter()
        hydrocz.sweep(_frequencies(JUMPS, 16), work / f"sweep{workers}", workers=workers)
        seconds.append(time.perf_counter() - began)
    one, two = seconds
    yield (
        "a sweep of 16 cases, 2 cores against 1",
        f"{two:.0f} s against {one:.0f} s: {one / two:.2f} times",
    )


def memory(work: Path) -> Rows:
    endless = TINY | {
        "cohesive.accumulated_length_ratio": 400,
        "solver.steps_per_cycle": 4,
        "stop.cycles": 10_000,
    }
    record = run(work, "reference", endless)
    early, late = record["memory"][999], record["memory"][-1]
    yield (
        f"memory after 1000 and {record['resolved_cycles']} resolved cycles",
        f"{early:.0f} and {late:.0f} MB",
    )

    held = {}

    def note(done: int, *_: object) -> None:
        lists = Path("/proc/self/task").glob("*/children")
        workers = [pid for children in lists for pid in children.read_text().split()]
        held[done] = resident_mb() + sum(map(resident_mb, workers))

    study = _frequencies(TINY | {"stop.cycles": 2}, 100)
    hydrocz.sweep(study, work / "many", workers=1, progress=note)
    yield "memory after 10 and 99 cases of a sweep", f"{held[10]:.0f} and {held[99]:.0f} MB"


def start_up(work: Path) -> Rows:
    began = time.time()
    record = run(work, "reference", {"stop.cycles": 1})
    yield (
        "from the command to the first step",
        f"{record['times'][0] - record['solve_seconds'] - began:.1f} s",
    )
    subprocess.run(
        [sys.executable, "-m", "hydrocz", "init", "reference"], cwd=work, capture_output=True
    )
    for words in ["--help"], ["check", "reference.toml"]:
        began = time.time()
        command = [sys.executable, "-X", "importtime", "-m", "hydrocz", *words]
        done = subprocess.run(command, cwd=work, check=True, capture_output=True, text=True)
        loads = "loads" if "dolfinx" in done.stderr else "without"
        yield f"hydrocz {words[0]}", f"{time.time() - began:.2f} s, {loads} FEniCSx"


def life(work: Path) -> Rows:
    """Whole processes, each with its start-up and its files."""

    def cost(*words: str) -> tuple[float, float]:
        return command(work, "-m", "hydrocz", *words, "--overwrite")

    cost("init", "pipe"), cost("init", "reference")
    baseline = cost("run", "reference.toml", "--set", "solver.cycle_jump=true")[0]
    sampled = [
        "uncertainty.samples=100000",
        'flaw.depth={distribution="lognormal", median="0.635 mm", log_standard_deviation=0.3}',
        'service.max_pressure={distribution="uniform", min="13 MPa", max="16 MPa"}',
        'component.toughness={distribution="uniform", min="45 MPa*m^0.5", max="65 MPa*m^0.5"}',
    ]
    free = ["flaw.solution=newman_raju", "flaw.shape=free"]
    for name, keys in ("Anderson's solution", sampled), ("a free shape", sampled + free):
        seconds, peak = cost("life", "pipe.toml", *(f"--set={key}" for key in keys))
        yield (
            f"100,000 lives with {name}, against the reference case with jumps",
            f"{seconds:.1f} s against {baseline:.1f} s: {seconds / baseline:.2f}; {peak:.0f} MB",
        )


def plot(work: Path) -> Rows:
    """Whole processes, in turn. The first of each fills caches, so the least of three counts."""
    hydrocz_command = "-m", "hydrocz"
    command(work, *hydrocz_command, "init", "reference", "--overwrite")
    solve = "run", "reference.toml", "-o", "drawn", "--overwrite", "--set=solver.cycle_jump=true"
    turns = [
        [command(work, *hydrocz_command, *words)[0] for words in (solve, ("plot", "drawn"))]
        for _ in range(3)
    ]
    solved, drawn = np.min(turns, axis=0)
    yield (
        "plot of the reference case against its run with jumps",
        f"{drawn:.1f} s against {solved:.1f} s: {drawn / solved:.2f}",
    )


def demos(work: Path) -> Rows:
    script = Path(__file__).parents[1] / "demos" / "all.py"
    seconds, baseline = command(work, str(script), "-o", "demos")[0], baseline_cycle(work)
    yield (
        "the paper's demos against a cycle of the baseline",
        f"{seconds:.0f} s against {baseline:.1f} s: {seconds / baseline:.0f} cycles",
    )


PARTS: dict[str, Callable[[Path], Rows]] = {
    part.__name__: part
    for part in (
        *(start_up, reference, plastic, scale, notch, plot, demos),
        *(steady, calibration, sweep, memory, jumps, life),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--against", type=Path, help="a checkout of another release")
    options = parser.parse_args()
    parts = [PARTS[name] for name in options.only]
    if options.against:
        parts.append(functools.partial(against_release, checkout=options.against.resolve()))
    print("| measure | result |\n|---|---|")
    with tempfile.TemporaryDirectory() as work:
        run(Path(work), "reference", {"stop.cycles": 1})  # fills the caches of compiled code
        for part in parts:
            for measure, result in part(Path(work)):
                print(f"| {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main()
