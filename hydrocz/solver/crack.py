"""When each interface point failed, and whether the crack is still where it can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from hydrocz.case.case_values import conditions
from hydrocz.fem.layout import largest, summed
from hydrocz.solver.coupling import CoupledFields

# Columns of `Crack.failures`.
CYCLE, K_MAX, DELTA_K = range(3)


class Ended(Exception):
    """The run cannot or need not go on. An end that is `final` stands if the stop is moved."""

    def __init__(self, status: str, message: str, *, final: bool = False) -> None:
        super().__init__(message)
        self.status, self.final = status, final or status in ("unstable", "failed")


class LoadRange(NamedTuple):
    """The highest load, and the range of the load, that a failure is put down to."""

    highest: float
    range: float


class Crack:
    """The failed part of the ligament. Lengths are in m."""

    def __init__(self, fields: CoupledFields) -> None:
        self._fields = fields
        unfailed = np.full((len(fields.interface.x), 3), np.nan)
        self.failures = fields.state.record("interface/failures", unfailed)
        fields.state.after_rollback.append(self.measure)
        self.measure()

    def measure(self) -> None:
        """Take up the failures of the committed state."""
        fields, interface = self._fields, self._fields.interface
        failed = interface.bonded & ~interface.intact
        self.extension = float(summed(fields.comm, interface.weights[failed].sum())[0])
        front, last = largest(fields.comm, interface.x[failed], self.failures[failed, CYCLE])
        self._front, self.last_failure = float(front), max(float(last), 0.0)
        fields.expose(interface.cohesive.old.damage)

    def record(
        self,
        points: np.ndarray,
        cycles: np.ndarray,
        loads: LoadRange,
        early: np.ndarray | float = 0.0,
    ) -> None:
        """Note that some points of the committed state failed, and at which fractional cycles.

        Under a rising load, `early` is how far short of the current load each one failed.
        """
        fields = self._fields
        self.failures[points, CYCLE] = cycles
        per_load = np.array([fields.loads.intensity(1.0, x) for x in fields.interface.x[points]])
        self.failures[points, K_MAX] = per_load * (loads.highest - early)
        self.failures[points, DELTA_K] = per_load * loads.range
        self.measure()

    @property
    def reached_stop(self) -> bool:
        """Whether the extension that the case asks for has been reached."""
        return self.extension >= (self._fields.case.stop.crack_extension or math.inf) * (1 - 1e-9)

    def check_path(self) -> None:
        """End the run if the crack is in cells too coarse for it, short of the stop."""
        path = self._fields.domain.outline.path_length
        # The last cycle may overshoot: the rate is not fitted to the last sixth of the extension.
        if self._front > path * (1.2 if self.reached_stop else 1 + 1e-9):
            raise Ended(
                "failed",
                f"the crack left the refined path, which is {path:.4g} m long; refine a longer "
                "one (mesh.path_length) or stop sooner (stop.crack_extension)",
            )

    def check_toughness(self, load: float) -> None:
        """End the run if a load is more than the law allows at this crack length."""
        law, k = self._fields.case.cohesive, self._fields.loads.intensity(load, self.extension)
        if law and k >= law.critical_intensity():
            raise Ended("unstable", f"Kmax reached the toughness, at {k / 1e6:.4g} MPa√m")

    def check_runaway(self, growth: float) -> None:
        """End the run if this is too much growth (m) for one cycle."""
        case = self._fields.case
        goal = case.stop.crack_extension or self._fields.domain.outline.path_length / 2
        if case.cohesive and growth > case.cohesive.runaway_length(conditions(case), goal):
            raise Ended("unstable", f"the crack ran {growth:.4g} m within one cycle")
