"""Takes the fields from one load to the next, in as many steps as that needs."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from hydrocz.fem.layout import largest, summed
from hydrocz.solver.coupling import CoupledFields, Increment, Step
from hydrocz.solver.crack import Crack, Ended, LoadRange
from hydrocz.solver.distortion import Distortion

# The share of its softening that one step may take a point through. The bulk's history depends
# on the way in which the crack gets to where it is going.
_SOFTENING_LIMIT = 0.2
# Shares of a leg: below the first the crack is taken to be running, below the second to be stuck.
_RUNNING = 1 / 16
_STUCK = 1 / 1024
# Viscosities are in cohesive strengths per unit of normalised opening.
_VISCOSITY_RANGE = 1e-3, 1e4


class StopRequested(Exception):
    """The caller asked to stop."""


@dataclasses.dataclass(frozen=True)
class Leg:
    """A straight part of the loading, to `load` in `duration` s.

    Attributes:
        on_growth: called when points have failed, with whether the crack is running by itself.
        blamed: the loads that a failure is put down to; None for the load at which it happens.
        cycles: the share of a cycle that this is.
        phase: where in the cycle it starts, from 0 to 1.
        half_cycle: the loads at the reversals before and after it, within a cycle.
    """

    load: float
    on_growth: Callable[[bool], None]
    blamed: LoadRange | None = None
    duration: float = 0.0
    cycles: float = 0.0
    phase: float = 0.0
    half_cycle: tuple[float, float] | None = None


@dataclasses.dataclass
class Tally:
    """What the steps of one cycle add up to, and the time integrals of its hydrogen."""

    steps: int = 0
    peak_lattice: float = 0.0
    min_lattice: float = math.inf
    lattice: np.ndarray | float = 0.0
    trapped: np.ndarray | float = 0.0
    boltzmann_factor: np.ndarray | float = 0.0
    outflow: np.ndarray | float = 0.0


class Stepper:
    """Commits converged steps only, and raises `StopRequested` before one if asked to."""

    def __init__(
        self, fields: CoupledFields, crack: Crack, interrupted: Callable[[], bool] = bool
    ) -> None:
        self.fields, self.crack, self._interrupted = fields, crack, interrupted
        self._time, self._cycle = (fields.state.record(f"run/{n}", 0.0) for n in ("time", "cycle"))
        self.distortion = Distortion(fields) if fields.bulk.reshapes else None
        self.tally = Tally()
        # Those of the last step.
        self.loads = LoadRange(0.0, 0.0)

    @property
    def time(self) -> float:
        """Seconds of loading so far."""
        return float(self._time)

    @property
    def cycle(self) -> float:
        """The fractional number of cycles so far."""
        return float(self._cycle)

    def skip_to(self, cycle: float, duration: float = 0.0) -> None:
        """Count cycles, and `duration` s, that no step took."""
        self._cycle[...] = cycle
        self._time += duration

    def restart_tally(self) -> None:
        self.tally = Tally()

    def advance(self, leg: Leg, expected: Increment | None = None) -> Increment | None:
        """Go along a leg. Return its increment, unless the crack ran and none will match it."""
        start = self.fields.load
        # Where an opening crack snaps, or cells change shape, Newton's method fails too, dearly.
        tearing = self.fields.interface.law is not None and min(start, leg.load) >= 0
        cut_first = tearing or self.fields.bulk.reshapes
        done, size, pieces, ran = 0.0, 1.0, [], False
        while done < 1:
            size = min(size, 1 - done)
            load = leg.load if done + size == 1 else start + (done + size) * (leg.load - start)
            step = self._step(leg, load, size, fall_back=not cut_first or size < _RUNNING)
            softening = self._attempt(step, expected and expected.scaled(size))
            if softening <= _SOFTENING_LIMIT:
                pieces.append(self._commit(leg, step, size * leg.cycles))
                expected = pieces[-1].scaled(1 / size)
            elif size <= _RUNNING and self._relax(leg, step, size * leg.cycles):
                ran, expected = True, None
            elif size > _STUCK:
                self.fields.effort["step_cuts"] += 1
                size /= 2
                continue
            else:
                raise self._stuck(load)
            done += size
            if softening <= _SOFTENING_LIMIT / 2:
                size *= 2
        return None if ran else functools.reduce(Increment.plus, pieces)

    def reverse(self, leg: Leg) -> None:
        """Turn the load at the end of a leg. What the law does then stands for the whole cycle."""
        failures = self.fields.interface.reverse()
        broken, growth = summed(self.fields.comm, failures.points.sum(), failures.growth)
        if broken:
            when = math.ceil(self.cycle - 1e-6) - failures.spare
            self.crack.record(failures.points, when, self.loads)
        if growth:
            self.fields.expose(self.fields.interface.cohesive.old.damage)
            self.crack.check_runaway(growth)
        if broken:
            leg.on_growth(False)

    def _step(self, leg: Leg, load: float, share: float, *, fall_back: bool) -> Step:
        first, last = leg.half_cycle or (load, load)
        per_load = self.fields.loads.intensity(1.0, self.crack.extension)
        k_min, k_max = per_load * min(first, last), per_load * max(first, last)
        duration = share * leg.duration
        return Step(load, duration, k_min, k_max, last > first, 0.0, leg.phase, fall_back)

    def _attempt(self, step: Step, expected: Increment | None) -> float:
        """The largest softening of a trial step; infinite if it did not converge."""
        if self._interrupted():
            raise StopRequested
        if not self.fields.attempt(step, expected):
            return math.inf
        return max(float(largest(self.fields.comm, self.fields.interface.softening())[0]), 0.0)

    def _relax(self, leg: Leg, step: Step, cycles: float) -> bool:
        """Follow an unstable crack at a fixed load, against a viscosity that is then removed.

        Return False, with nothing committed, if viscosity is not what the step lacks.
        """
        fields, interface = self.fields, self.fields.interface
        if interface.law is None:
            return False
        least, most = _VISCOSITY_RANGE
        viscosity, expected, running = 1.0, None, False
        for _ in range(1000 + 30 * interface.layout.count):
            step = dataclasses.replace(step, viscosity=viscosity, fall_back=viscosity > most / 100)
            softening = self._attempt(step, expected)
            if softening > _SOFTENING_LIMIT:
                if viscosity > most:
                    break
                viscosity = max(3 * viscosity, 10 * least)
                expected = expected and expected.scaled(0.3)
                continue
            running, drag = True, viscosity * largest(fields.comm, interface.slip(), 0.0).max()
            first = step.load != fields.load or step.duration > 0
            increment = self._commit(leg, step, cycles, running=True)
            if not drag > 0:
                return True
            expected, cycles = None if first else increment, 0.0
            step = dataclasses.replace(step, duration=0.0)
            if softening < _SOFTENING_LIMIT / 2:
                viscosity /= 2
            if drag < least:
                viscosity, expected = 0.0, None
        if running:
            raise self._stuck(step.load)
        return False

    def _commit(self, leg: Leg, step: Step, cycles: float, *, running: bool = False) -> Increment:
        fields, tally, duration = self.fields, self.tally, step.duration
        failures = fields.interface.end_step()
        increment = fields.commit()
        self.loads = leg.blamed or LoadRange(fields.load, 0.0)
        lattice = np.zeros(1)
        if fields.hydrogen:
            hydrogen = fields.hydrogen.committed
            lattice = hydrogen.lattice
            if cycles:  # a hold is no part of a cycle's means
                tally.lattice += duration * lattice
                tally.trapped += duration * hydrogen.trapped
                tally.boltzmann_factor += duration * np.exp(hydrogen.potential)
                tally.outflow += duration * fields.hydrogen.diffusion.outflow
        grew, highest, lowest = largest(fields.comm, float(len(failures.spare)), lattice, -lattice)
        tally.steps += 1
        tally.peak_lattice = max(tally.peak_lattice, highest)
        tally.min_lattice = min(tally.min_lattice, 0.0 - lowest)
        fields.effort["steps"] += 1
        self.skip_to(self.cycle + cycles, duration)
        if self.distortion:
            self.distortion.note(self.cycle, self.crack.extension)
        if grew:
            early = 0.0 if leg.blamed else failures.spare * increment.load
            self.crack.record(
                failures.points, self.cycle - cycles * failures.spare, self.loads, early
            )
            leg.on_growth(running)
        return increment

    def _stuck(self, load: float) -> Ended:
        intensity = self.fields.loads.intensity(load, self.crack.extension)
        return Ended(
            "failed",
            f"no converged step was found at K = {intensity / 1e6:.4g} MPa√m, {self.time:.6g} s "
            "into the run, however small; the last converged state is kept",
        )
