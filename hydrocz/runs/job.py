"""Steps a simulation to its end, and saves it on the way."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hydrocz.case import Case
from hydrocz.geometry.body import Body
from hydrocz.parsing.messages import length_text
from hydrocz.processes.collective import on_root
from hydrocz.processes.signals import Signals
from hydrocz.results.checkpoint import Checkpoint
from hydrocz.results.files import Table
from hydrocz.results.growth import growth_curve_of_run, under_changing_load
from hydrocz.results.reader import GROWTH, HISTORY, LAST_FIELDS, LIGAMENT
from hydrocz.results.run_folder import RunFolder, case_text
from hydrocz.runs.slow_run import slow_run_advice
from hydrocz.runs.summary import summarise

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from hydrocz.solver.simulation import Simulation

type Progress = Callable[[float, str], None]

_UNDER_WAY = "The run was under way when this was saved."
_log = logging.getLogger("hydrocz")


@dataclass(frozen=True)
class Start:
    """Where a run starts from."""

    case: Case
    case_warnings: list[str]
    body: Body
    checkpoint: Checkpoint | None = None

    def for_other_ranks(self) -> "Start":
        """Without the cells and their state, of which rank 0 sends each its own share."""
        checkpoint = self.checkpoint and self.checkpoint.without_fields()
        return Start(self.case, self.case_warnings, self.body.outline()[0], checkpoint)


class Job:
    """A simulation and its folder. Every method is collective; `run_folder` is None off rank 0."""

    def __init__(
        self, start: Start, simulation: "Simulation", run_folder: RunFolder | None, comm: "Comm"
    ) -> None:
        self._start, self._simulation, self._run_folder, self._comm = (
            start,
            simulation,
            run_folder,
            comm,
        )
        self._cyclic = start.case.loading.kind == "cyclic"
        self._unit = "cycle" if self._cyclic else "step"
        self._seconds = start.checkpoint.solve_seconds if start.checkpoint else 0.0
        self._frames = list(start.checkpoint.frames) if start.checkpoint else []
        self._saved_at = time.monotonic()
        self._advice: str | None = None
        self._warned = False

    @property
    def _count(self) -> int:
        return int(self._simulation.cycles) if self._cyclic else len(self._simulation.history)

    def complete(self, signals: Signals, progress: Progress | None) -> None:
        """Advance until the simulation ends or a signal stops it, and save the outcome."""
        simulation, comm = self._simulation, self._comm
        if simulation.status is None:
            self._save("interrupted", _UNDER_WAY)
        while simulation.status is None and not signals.stop_requested(comm):
            count, began = self._count, time.perf_counter()
            simulation.advance(interrupt=lambda: signals.stop_requested(comm))
            self._seconds += time.perf_counter() - began
            interval = self._start.case.output.field_interval
            if interval and self._count // interval > count // interval:
                self._add_frame()
            due = on_root(comm, lambda: self._report(progress))
            asked = signals.save_requested(comm)
            if (due or asked) and simulation.status is None and not signals.stopped_by:
                self._save("interrupted", _UNDER_WAY)
                if asked and comm.rank == 0:
                    _log.info("Saved a checkpoint at %s %d.", self._unit, self._count)
        if simulation.status is None:
            self._save("interrupted", f"Stopped by {signals.stopped_by}.")
        else:
            self._save(simulation.status, simulation.message)

    def _report(self, progress: Progress | None) -> bool:
        """Show progress, and say whether a checkpoint is due."""
        if not self._warned:
            for warning in self._simulation.distortion_warnings:
                _log.info("warning: %s", warning)
                self._warned = True
        if progress is not None:
            text = f"{self._unit} {self._count:,}"
            if self._start.case.cohesive is not None:
                text += f", crack extension {length_text(self._simulation.crack_extension)}"
            progress(min(max(self._simulation.progress, 0.0), 1.0), text)
            if not self._advice:
                pace = self._count, self._seconds, self._simulation.progress
                if advice := slow_run_advice(self._start.case, *pace):
                    _log.info("%s", advice)
                self._advice = advice
        return time.monotonic() - self._saved_at >= self._start.case.output.checkpoint_interval

    def _add_frame(self) -> None:
        self._frames.append((self._count, f"fields/{self._unit}_{self._count:09d}.vtu"))
        self._write_fields(self._frames)

    def _write_fields(self, frames: list[tuple[int, str]]) -> None:
        fields, body = self._simulation.point_fields(), self._start.body

        def write() -> None:
            assert self._run_folder is not None and fields is not None
            self._run_folder.write_fields(frames, body.points, body.cells, fields)

        on_root(self._comm, write)

    def _save(self, status: str, message: str) -> None:
        """The checkpoint first, as all else can be made from it; last the summary that vouches."""
        self._write_checkpoint(status)
        self._write_fields([*self._frames, (self._count, LAST_FIELDS)])
        self._write_reports(status, message)
        self._saved_at = time.monotonic()

    def _write_checkpoint(self, status: str) -> None:
        state, start = self._simulation.export_state(), self._start

        def write() -> None:
            assert self._run_folder is not None and state is not None
            checkpoint = Checkpoint(
                case=case_text(start.case),
                case_warnings=start.case_warnings,
                status=status,
                solve_seconds=self._seconds,
                frames=self._frames,
                body=start.body.to_arrays(),
                state=state,
            )
            self._run_folder.write_checkpoint(checkpoint)

        on_root(self._comm, write)

    def _write_reports(self, status: str, message: str) -> None:
        simulation, start = self._simulation, self._start
        ligament, history = simulation.ligament(), simulation.history
        facts = {
            **simulation.measures(),
            "status": status,
            "message": message,
            "cycles": simulation.cycles,
            "resolved_cycles": simulation.resolved_cycles,
            "time_s": simulation.time,
            "crack_extension_m": simulation.crack_extension,
            "ranks": self._comm.size,
            "solve_seconds": self._seconds,
        }

        def write() -> None:
            assert self._run_folder is not None
            no_rows: Table = {"cycle": [], "time_s": [], "crack_extension_m": []}
            tables: dict[str, Table] = {HISTORY: history or no_rows, LIGAMENT: ligament}
            if under_changing_load(start.case):
                tables[GROWTH] = growth_curve_of_run(start.case, ligament, start.body.path_length)
            self._run_folder.write_tables(tables)
            warnings = [*start.case_warnings, *simulation.warnings]
            self._run_folder.write_summary(
                summarise(start.case, warnings, start.body, ligament, history, facts)
            )

        on_root(self._comm, write)
