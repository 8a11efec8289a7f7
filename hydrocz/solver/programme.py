"""A case's loading, one piece at a time: what all kinds share, and the monotonic kind."""

import abc
import contextlib
import math
from collections.abc import Iterator

import numpy as np

from hydrocz.fem.state import Arrays
from hydrocz.geometry.loading import hold_times
from hydrocz.solver import observations
from hydrocz.solver.coupling import Increment
from hydrocz.solver.crack import Ended
from hydrocz.solver.stepping import Leg, Stepper


class Programme(abc.ABC):
    """Drives a stepper, and keeps the history and the fields at the last `peak` load."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.fields, self.crack = stepper, stepper.fields, stepper.crack
        self.case = stepper.fields.case
        self.history: list[dict[str, float]] = []
        at_peak = observations.at_peak(self.fields).items()
        self.peak = {name: self.fields.state.record(name, values) for name, values in at_peak}
        # The increments of the last cycle's steps, or of the last monotonic step.
        self._increments: dict[int, Increment | None] = {}

    @property
    def cycles(self) -> int:
        """Cycles begun so far, jumped ones included."""
        latest = int(self.history[-1]["cycle"]) if self.history else 0
        return max(math.ceil(self.stepper.cycle - 1e-6), latest)

    @property
    def _grown(self) -> float:
        return self.crack.extension / (self.case.stop.crack_extension or math.inf)

    @property
    @abc.abstractmethod
    def progress(self) -> float:
        """An estimate of the share of the run that is done."""

    @abc.abstractmethod
    def advance(self) -> None:
        """Do the next piece. Raise `Ended` if the run ends within it."""

    def check_stop(self) -> None:
        """Raise `Ended` if the run is over."""
        self.crack.check_path()
        if self.crack.reached_stop:
            raise Ended("finished", "the crack reached stop.crack_extension")

    def _check_tearing(self, running: bool) -> None:
        """End the run if the crack goes all the way with no time passing and no rise in load."""
        at_end = self.crack.extension >= self.fields.domain.outline.path_length
        if running and (self.crack.reached_stop or at_end):
            raise Ended("unstable", "the crack ran on at a fixed load")

    def _keep_peak(self) -> None:
        for name, values in observations.at_peak(self.fields).items():
            self.peak[name][...] = values

    @contextlib.contextmanager
    def _row(self, cycle: int) -> Iterator[None]:
        """Add a row to the history for the steps within, also if the run ends there."""
        self.stepper.restart_tally()
        ended, iterations = None, self.fields.effort["iterations"]
        try:
            yield
        except Ended as end:
            if end.status == "failed":
                raise
            ended = end
            self._keep_peak()
        iterations = self.fields.effort["iterations"] - iterations
        self.history.append(observations.history_row(self.stepper, self.peak, cycle, iterations))
        if ended:
            raise ended

    def snapshot(self) -> Arrays:
        """A copy of this rank's state between two pieces."""
        return self.fields.state.snapshot() | {"run/rows": np.array(len(self.history))}

    def restore(self, saved: Arrays) -> None:
        """Go back to a snapshot."""
        self.fields.state.restore(saved)
        self._increments = {}
        del self.history[int(saved["run/rows"]) :]


class Monotonic(Programme):
    """A linear rise and a hold. A piece is one step."""

    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper)
        loading, steps = self.case.loading, self.case.solver.steps
        ramp, hold = np.arange(1, steps + 1) / steps, hold_times(loading.hold, steps)
        self._times = np.concatenate([ramp * loading.duration, loading.duration + hold])
        self._loads = np.concatenate([ramp, np.ones_like(hold)]) * self.fields.loads.peak()

    @property
    def progress(self) -> float:
        return max(self._grown, len(self.history) / len(self._times))

    def advance(self) -> None:
        time, load = self._times[len(self.history)], self._loads[len(self.history)]
        expected = self._increments.get(0) if load > self.fields.load else None
        with self._row(0):
            leg = Leg(load, self._on_growth, duration=time - self.stepper.time)
            self._increments[0] = self.stepper.advance(leg, expected)
            self._keep_peak()

    def check_stop(self) -> None:
        super().check_stop()
        if len(self.history) >= len(self._times):
            raise Ended("finished", "the load programme is complete")

    def _on_growth(self, running: bool) -> None:
        self._check_tearing(running)
        self.check_stop()
