"""What the paper's demos share: options, the store of runs, the paper's cases and the output.

A demo is `compute(demo)`, which returns rows of numbers, and `draw(figure, rows)`. Under mpirun
every rank computes, and rank 0 draws and writes.
"""

import argparse
import contextlib
import csv
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import loky
from drawing import OURS, PUBLISHED, Rows, picture
from matplotlib.figure import Figure
from mpi4py import MPI

import hydrocz

CARBIDES = "hydrogen.traps.carbides.density"
REFERENCE = hydrocz.Case.example("reference")
K0 = hydrocz.Preview(REFERENCE).k0 or 0.0  # Pa√m
DELTA_N = REFERENCE.value("cohesive.length")  # m
# The columns that name one of the paper's cases, with their values in the reference case.
INPUTS = {
    "carbides_per_m3": 3.61e23,
    "hydrogen_wppm": 1.06,
    "frequency_Hz": 1.0,
    "delta_k_over_k0": 0.1,
}

_QUICK = {
    "mesh.element_size": "0.15 mm",
    "mesh.grading": 1,
    "solver.steps_per_cycle": 4,
    "solver.jump_tolerance": 0.05,
}
_ROOT = MPI.COMM_WORLD.rank == 0
# An executor's solver processes stay warm from one sweep to the next. Ranks need none.
_WORKERS = ThreadPoolExecutor(loky.cpu_count()) if MPI.COMM_WORLD.size == 1 else None


@dataclass(frozen=True)
class Demo:
    """Where one demo writes, and whether it runs fewer and coarser cases."""

    name: str
    output: Path
    quick: bool

    def sweep(
        self, base: hydrocz.Case, vary: dict[str, list[Any]], *, acceleration: bool = False
    ) -> Rows:
        """The rows of a sweep. A case that any demo has solved in this folder is reused."""

        def progress(done: int, total: int, _: str) -> None:
            if sys.stdout.isatty():
                print(f"{self.name}: {done} of {total} runs", end="\r", flush=True)

        results = hydrocz.sweep(
            {"base": base, "vary": vary, "acceleration": acceleration},
            self.output / "sweeps" / self.name,
            runs=self.output / "runs",
            overwrite=True,
            progress=progress,
            executor=_WORKERS,
        )
        if results.interrupted:
            raise hydrocz.RunError("Interrupted. The same command goes on from here.")
        if any(
            row.get(key, "finished") != "finished"
            for row in results.rows
            for key in ("status", "inert_status")
        ):
            raise hydrocz.RunError(f"Not every case of {self.name} finished.\n{results.report()}")
        return results.rows

    def fatigue_case(self) -> hydrocz.Case:
        """The paper's reference case, with cycle jumps."""
        return REFERENCE.replace({"solver.cycle_jump": True} | (_QUICK if self.quick else {}))

    def growth_rates(
        self,
        carbides: Sequence[float],
        *,
        hydrogen: Sequence[float] = (INPUTS["hydrogen_wppm"],),
        frequencies: Sequence[float] = (INPUTS["frequency_Hz"],),
        loads: Sequence[float] = (INPUTS["delta_k_over_k0"],),
        acceleration: bool = False,
    ) -> Rows:
        """A row for each combination of carbides (m⁻³), wt ppm, Hz and ΔK/K0."""
        vary = {
            CARBIDES: [f"{value} m^-3" for value in carbides],
            "hydrogen.initial_concentration": [f"{value} wppm" for value in hydrogen],
            "loading.frequency": [f"{value} Hz" for value in frequencies],
            "loading.delta_k": [delta_k(value) for value in loads],
        }
        runs = self.sweep(self.fatigue_case(), vary, acceleration=acceleration)
        return [
            {
                "source": OURS,
                **dict(zip(INPUTS, inputs, strict=True)),
                "initiation_cycle": run["initiation_cycle"],
                "rate_delta_n_per_cycle": run["growth_rate_m_per_cycle"] / DELTA_N,
                **({"acceleration": run["acceleration"]} if acceleration else {}),
            }
            for inputs, run in zip(
                product(carbides, hydrogen, frequencies, loads), runs, strict=True
            )
        ]

    def write(self, name: str, rows: Rows) -> None:
        """Save rows as NAME.csv. A cell is empty where a row lacks that column."""
        if not _ROOT:
            return
        with (self.output / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            for row in rows:
                writer.writerow(
                    {k: v if isinstance(v, str) else f"{v:.6g}" for k, v in row.items()}
                )

    def make(self, compute: Callable[["Demo"], Rows], draw: Callable[[Figure, Rows], None]) -> None:
        """Compute the rows, and save them with their picture."""
        rows = compute(self)
        self.write(self.name, rows)
        if _ROOT:
            path = self.output / f"{self.name}.png"
            with picture(path, self.quick) as figure:
                draw(figure, rows)
            print(f"Wrote {path} and {self.name}.csv", flush=True)


def delta_k(load: float) -> str:
    """ΔK as a case gives it, from ΔK/K0."""
    return f"{load * K0 / 1e6:.6g} MPa*m^0.5"


def read_rows(path: Path) -> Rows:
    """The rows of a CSV file, without their empty cells."""

    def value(text: str) -> float | str:
        try:
            return float(text)
        except ValueError:
            return text

    with path.open(encoding="utf-8", newline="") as file:
        return [{k: value(v) for k, v in row.items() if v} for row in csv.DictReader(file)]


def published(name: str, source: str = PUBLISHED) -> Rows:
    """The rows of published/NAME.csv, marked with their source."""
    rows = read_rows(Path(__file__).parent / "published" / f"{name}.csv")
    return [{"source": source} | row for row in rows]


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End with one message and the exit status of the hydrocz command."""
    try:
        yield
    except hydrocz.HydroczError as error:
        if _ROOT:
            print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, hydrocz.InputError) else 1)


def options(description: str | None) -> tuple[Path, bool]:
    """The output folder, which now exists, and --quick."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "-o",
        dest="output",
        metavar="DIR",
        type=Path,
        default=Path("results/demos"),
        help="the folder for pictures, tables and runs (default: %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="fewer cases, on coarser meshes")
    given = parser.parse_args()
    try:
        given.output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=given.output).close()
    except OSError as error:
        parser.error(f"cannot write in {given.output}: {error.strerror}")
    return given.output, given.quick


def main(compute: Callable[[Demo], Rows], draw: Callable[[Figure, Rows], None]) -> None:
    """Run the demo that was started as a script."""
    with plain_errors():
        demo = Demo(Path(sys.argv[0]).stem, *options(sys.modules["__main__"].__doc__))
        demo.make(compute, draw)
