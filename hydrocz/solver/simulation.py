"""One run of a case in memory: advance it, ask how it stands, and move its state in and out."""

import gc
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hydrocz.case import Case
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import largest
from hydrocz.fem.state import Arrays
from hydrocz.geometry.body import Body
from hydrocz.solver import observations, portable_state
from hydrocz.solver.coupling import CoupledFields
from hydrocz.solver.crack import Crack, Ended
from hydrocz.solver.cyclic import Cyclic
from hydrocz.solver.programme import Monotonic
from hydrocz.solver.stepping import Stepper, StopRequested

_COUNTS = "cycle", "steps", "iterations"
_EFFORT = "steps", "step_cuts", "iterations", "factorisations", "rejected_jumps"


class Simulation:
    """Every method is collective, and every attribute is the same on all ranks."""

    def __init__(
        self, case: Case, body: Body, comm: MPI.Comm, domain: Domain | None = None
    ) -> None:
        self.case, self.comm = case, comm
        self.fields = CoupledFields(case, domain or Domain(body, comm))
        self._crack = Crack(self.fields)
        self._interrupt: Callable[[], bool] | None = None
        self._stepper = Stepper(
            self.fields, self._crack, lambda: bool(self._interrupt and self._interrupt())
        )
        self._cyclic = case.loading.kind == "cyclic"
        self._programme = (Cyclic if self._cyclic else Monotonic)(self._stepper)
        self.history = self._programme.history
        self.status: str | None = None
        self.message, self._final = "", False
        self._initial_inventory = self.fields.inventory()

    @property
    def cycles(self) -> int:
        """Cycles so far, jumped ones included."""
        return self._programme.cycles

    @property
    def resolved_cycles(self) -> int:
        """Cycles that were solved step by step, and kept."""
        return len(self.history) if self._cyclic else 0

    @property
    def time(self) -> float:
        """Seconds of loading so far."""
        return self._stepper.time

    @property
    def crack_extension(self) -> float:
        """The failed length of the ligament, in m."""
        return self._crack.extension

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the K and the fields that are reported."""
        return [*self.fields.loads.warnings(self.crack_extension), *self.distortion_warnings]

    @property
    def distortion_warnings(self) -> list[str]:
        """Those of `warnings` that a user may want to stop the run for."""
        return self._stepper.distortion.warnings() if self._stepper.distortion else []

    @property
    def progress(self) -> float:
        """An estimate of the share of the run that is done."""
        return self._programme.progress

    def advance(self, interrupt: Callable[[], bool] | None = None) -> None:
        """Do the next piece of the programme, or none of it if `interrupt` says to stop."""
        self._interrupt = interrupt
        before = self._programme.snapshot()
        try:
            self._programme.advance()
            self._programme.check_stop()
        except StopRequested:
            self._programme.restore(before)
        except Ended as end:
            self._end(end)

    def _end(self, end: Ended) -> None:
        self.status, self.message, self._final = end.status, str(end), end.final
        self.fields.state.rollback()

    def export_state(self) -> Arrays | None:
        """On rank 0, all that is needed to go on from here on any number of ranks."""
        whole = portable_state.gather(self.fields, self._programme.snapshot())
        whole |= {f"run/{k}": np.array(self.fields.effort[k]) for k in _EFFORT}
        whole["run/columns"] = np.array(list(self.history[0]) if self.history else [], dtype="S")
        whole["run/history"] = np.array([list(row.values()) for row in self.history], dtype=float)
        end = [self.status, self.message.encode()] if self._final else []
        whole["run/end"] = np.array(end, dtype="S")
        return whole if self.comm.rank == 0 else None

    def import_state(self, whole: Arrays) -> None:
        """Go on from an exported state, whose fields need have rows only on rank 0."""
        columns = [name.decode() for name in whole["run/columns"]]
        self.history[:] = [
            {k: int(v) if k in _COUNTS else v for k, v in zip(columns, row, strict=True)}
            for row in whole["run/history"].tolist()
        ]
        self._programme.restore(portable_state.distribute(self.fields, whole))
        for name in _EFFORT:
            self.fields.effort[name] = int(whole[f"run/{name}"])
        try:
            if len(whole["run/end"]):
                status, message = (text.decode() for text in whole["run/end"])
                raise Ended(status, message, final=True)
            self._programme.check_stop()
        except Ended as end:
            self._end(end)

    def ligament(self) -> Arrays:
        """Profiles along the ligament at the last peak load."""
        return observations.ligament(self.fields, self._crack, self._programme.peak)

    def point_fields(self) -> Arrays | None:
        """On rank 0, the fields on the body's points at the last peak load."""
        whole = observations.point_fields(self.fields, self._programme.peak)
        return whole if self.comm.rank == 0 else None

    def measures(self) -> dict[str, float]:
        """Extremes of the run, its relative error in the hydrogen balance, and its effort."""
        peaks = "peak_lattice_concentration_wppm", "peak_plastic_strain"
        measures = {name: max((row[name] for row in self.history), default=0.0) for name in peaks}
        for density in self.fields.bulk.ssd_density, self.fields.bulk.gnd_density:
            measures[f"peak_{density.name}_per_m2"] = float(largest(self.comm, density.x.array)[0])
        start, inventory = self._initial_inventory, self.fields.inventory()
        influx = self.fields.hydrogen.committed.influx if self.fields.hydrogen else 0.0
        error = abs(inventory - start - influx) / max(inventory, start, 1e-300)
        measures["hydrogen_balance_error"] = float(error)
        if self.fields.hydrogen:
            peak = self._programme.peak
            at_peak = peak["vertices/peak_lattice"] + peak["vertices/peak_trapped"]
            measures["hydrogen_imbalance"] = self.fields.hydrogen.imbalance(at_peak)
        return measures | {name: self.fields.effort[name] for name in _EFFORT}

    def close(self) -> None:
        """Free the PETSc objects, and the communicators that DOLFINx holds."""
        self.fields.close()
        del self.fields, self._crack, self._stepper, self._programme
        gc.collect()
        PETSc.garbage_cleanup(self.comm)
