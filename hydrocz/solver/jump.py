"""Cycle jumping: extrapolate the slow variables, resolve two cycles, and check the prediction.

The first cycle after a jump lets the fast variables settle, and the second measures the rates.
"""

import bisect
import dataclasses
import functools
import math

import numpy as np

from hydrocz.fem.layout import largest, summed
from hydrocz.fem.state import Arrays
from hydrocz.fem.transport import HydrogenState
from hydrocz.laws.trapping import fill_traps
from hydrocz.laws.variables import Values
from hydrocz.solver.crack import LoadRange
from hydrocz.solver.stepping import Stepper
from hydrocz.solver.trend import CycleChange, Trend, lasting_rate

RESOLVED_PER_JUMP = 2
_SHORTEST_JUMP = 2
_MOST_GROWTH = 2.5
_MOST_DAMAGE = 0.25
# Errors in a smaller gain of damage than this are measured against it.
_LEAST_DAMAGE = 0.02
# The share of (length of a jump) × (error in the final rate) that the jump itself was wrong by.
_ERROR_SHARE = 0.4
_DIFFUSION_STEPS = 4
# Near the threshold points fail one by one. After this many spans in a row with no failure, each of
# so many cycles, the rate of damage is smooth enough to show its curvature.
_LONG_LULL, _SHORTEST_LULL = 4, 100
_GROWTH_AFTER_LULL = 0.4


class Jumper:
    """Plans, makes and judges jumps. The caller resolves cycles, and rolls back."""

    def __init__(self, stepper: Stepper, tolerance: float) -> None:
        self._stepper, self._fields, self._tolerance = stepper, stepper.fields, tolerance
        self.trend: Trend | None = None
        self._diffusion_error = 0.0
        self._cohesive = stepper.fields.interface.cohesive
        # The variable whose change per cycle is the rate of damage.
        variables = self._cohesive.variables
        self._fatigue = next((n for n in variables if variables[n].jump == "damage"), "damage")

    def snapshot(self) -> Arrays:
        return self.trend.to_arrays() if self.trend else {}

    def restore(self, saved: Arrays) -> None:
        self.trend = Trend.from_arrays(saved)

    def forget(self) -> None:
        """Drop the trend, so that cycles are resolved until there is a new one."""
        self.trend = None

    def _damage_rate(self, changes: Arrays) -> np.ndarray:
        values = Values(changes[self._cohesive.name], self._cohesive.variables)
        return getattr(values, self._fatigue)

    def length(self, room: float) -> int:
        """The cycles to jump next, when `room` are left to run; 0 if no jump is safe."""
        if self.trend is None:
            return 0
        intact = self._fields.interface.intact
        rate = largest(
            self._fields.comm, self._damage_rate(self.trend.changes)[intact], 1e-300
        ).max()
        length = int(min(self.trend.span, _MOST_DAMAGE / rate, room)) - RESOLVED_PER_JUMP
        stop = self._fields.case.stop.crack_extension or math.inf
        if self.trend.lulls >= _LONG_LULL:  # whose trend does not outlast the next failure
            stop = self._stepper.crack.extension * (1 + 1e-9)
        passes = functools.partial(self._passes, self.trend, stop)
        if length >= _SHORTEST_JUMP and passes(length):
            lengths = range(_SHORTEST_JUMP, length + 1)
            length = lengths[bisect.bisect_left(lengths, True, key=passes)]
        return length if length >= _SHORTEST_JUMP else 0

    def _passes(self, trend: Trend, stop: float, length: int) -> bool:
        fields, interface = self._fields, self._fields.interface
        damage = self._cohesive.old.damage + self._damage_gain(trend, length)
        extension = summed(fields.comm, interface.weights[interface.bonded & (damage >= 1)].sum())
        return bool(extension[0] >= stop)

    def jump(self, length: int, loads: LoadRange) -> bool:
        """Move the committed state on by `length` cycles. Return whether that worked."""
        trend, fields, stepper = self.trend, self._fields, self._stepper
        assert trend is not None
        damage = self._cohesive.old.damage.copy()
        self._intact = fields.interface.intact
        self._gain = self._damage_gain(trend, length) * self._intact
        failed = self._intact & (damage + self._gain >= 1)
        when = np.where(self._intact, np.inf, 0.0)
        when[failed] = length
        for _ in range(4):
            gain = np.maximum(self._damage_gain(trend, np.minimum(when, length)), 1e-300)
            when[failed] = np.minimum(when[failed] * (1 - damage[failed]) / gain[failed], length)

        for array in fields.state.with_variables().values():
            array.set(array.committed + length * trend.rate(array))
        self._set_damage(np.minimum(damage + self._gain, 1.0))
        fields.state.rollback()
        self._diffusion_error = 0.0
        if fields.hydrogen and not self._diffuse(trend, length, when, damage):
            return False
        stepper.crack.record(failed, stepper.cycle + when[failed], loads)
        stepper.crack.check_path()
        stepper.skip_to(stepper.cycle + length, length * trend.period)
        return True

    def _set_damage(self, damage: np.ndarray) -> None:
        self._cohesive.new.damage = damage
        self._cohesive.set(self._cohesive.trial)

    def _damage_gain(self, trend: Trend, length: float | np.ndarray) -> np.ndarray:
        """The damage of `length` cycles, from the trend of its rate."""
        law, cohesive = self._fields.interface.law, self._cohesive
        waiting = law.waiting_cycles(cohesive.old, trend.change(cohesive)) if law else 0.0
        waiting = np.clip(waiting, 0, length)
        middle = (waiting + length + 1) / 2
        rate = self._damage_rate(trend.changes) + trend.rate_change(middle, length - waiting)
        return (length - waiting) * np.maximum(rate, 0.0)

    def _diffuse(self, trend: Trend, length: int, failure: np.ndarray, damage: np.ndarray) -> bool:
        """Carry the cycle-mean hydrogen through a jump by implicit steps of the mean operator.

        What that operator misses of the resolved cycle's flux is added as a source, which moves
        hydrogen but makes none. `failure` is when in the jump each point fails, from its `damage`.
        """
        fields, hydrogen = self._fields, self._fields.hydrogen
        assert hydrogen is not None
        end, diffusion = hydrogen.committed, hydrogen.diffusion
        transport, own = diffusion.transport, slice(fields.domain.vertices.owned)
        lattice = trend.vertices_lattice
        trapped = fill_traps(transport.traps, lattice, end.density, trend.vertices_trapped, 0.0)[0]
        first = mean = HydrogenState(
            lattice, trapped, end.density, trend.vertices_potential, end.influx
        )
        source = diffusion.divergence(mean) - trend.vertices_outflow[own]
        created = hydrogen.trap_densities() - end.density
        states, exposed = [mean], fields.interface.open_vertices(damage).sum()
        for share in np.arange(1, _DIFFUSION_STEPS + 1) / _DIFFUSION_STEPS:
            middle = share - 0.5 / _DIFFUSION_STEPS
            by_then = np.minimum(damage + middle * self._gain, 1 - 1e-12)
            fields.expose(np.where(failure <= middle * length, 1.0, by_then))
            potential = first.potential + share * length * trend.vertices_potential_rate
            step = mean, potential, end.density + share * created
            duration = length * trend.period / _DIFFUSION_STEPS
            new = diffusion.step(*step, duration, source=source) or diffusion.step(*step, duration)
            if new is None:
                return False
            mean = new
            states.append(mean)
        # Each newly exposed vertex is a kink in time, which says nothing of the error.
        opened = fields.interface.open_vertices(self._cohesive.old.damage).sum() - exposed
        grew = largest(fields.comm, length - failure[self._intact], opened - 1.0).max() >= 0
        if transport.surface is None or not grew:
            bend = states[-1].lattice - 2 * states[-2].lattice + states[-3].lattice
            error = np.abs(bend) / (mean.lattice + transport.reference) * _DIFFUSION_STEPS / 2
            self._diffusion_error = float(largest(fields.comm, error)[0])

        # Back from the mean to the end of a cycle, as far as leaves nothing negative.
        offset = np.column_stack([end.lattice - first.lattice, end.trapped - first.trapped])
        amounts = np.column_stack([mean.lattice, mean.trapped])
        shortfall = -offset / (amounts + 1e-14 * transport.reference)
        share = 1 / max(largest(fields.comm, shortfall)[0], 1.0)
        amounts = np.maximum(amounts + share * offset, 0.0)
        influx = mean.influx
        if transport.surface is not None:
            influx -= (1 - share) * transport.inventory(offset.sum(axis=1))
        potential = end.potential + mean.potential - first.potential
        hydrogen.replace(
            HydrogenState(amounts[:, 0], amounts[:, 1:], mean.density, potential, influx)
        )
        return True

    def shorten(self, length: int, error: float = math.inf) -> None:
        """Plan a shorter jump after one of `length` cycles was rejected."""
        assert self.trend is not None
        span = (length + RESOLVED_PER_JUMP) * max(0.8 * error**-0.5, 0.3)
        self.trend = dataclasses.replace(self.trend, span=span)

    def observe(self, change: CycleChange, settling: CycleChange | None = None) -> bool:
        """Take up a resolved cycle, and after a jump the one before. Return whether to keep it."""
        fields, old = self._fields, self.trend
        new = self._trend(change, settling)
        if old is None:
            self.trend = new
            return True
        span = new.cycle - old.cycle
        rate, intact = self._damage_rate(change.arrays), fields.interface.intact
        predicted = self._damage_rate(old.changes) + old.rate_change(span)
        miss = _ERROR_SHARE * (rate - np.maximum(predicted, 0.0))
        if self._fatigue == "damage":  # which stops at 1, and so says nothing of a failed point
            miss *= intact
        bulk = fields.bulk.internal.name
        plastic = self._plastic_error(new.lasting[bulk] - old.lasting[bulk]) * span / 2
        if settling is None:
            # No jump was made: find the longest whose error, which grows as its square, would pass.
            wrong, most = largest(fields.comm, np.abs(miss[intact]), rate[intact])
            error = max(wrong / max(most, _LEAST_DAMAGE / 6), plastic, 1e-12) / self._tolerance
            longest = min(0.8 * error**-0.5, 1.5 * max(old.span, 2.0), 6.0)
            self.trend = dataclasses.replace(new, span=longest)
            return True

        length = span - RESOLVED_PER_JUMP
        wrong, gain = largest(fields.comm, length * np.abs(miss[self._intact]), self._gain)
        errors = wrong / max(gain, _LEAST_DAMAGE), plastic, self._diffusion_error, 1e-12
        error = max(errors) / self._tolerance
        if error > 2:
            self.shorten(int(length), error)
            return False
        correction = np.maximum(length * miss, -self._gain) * (self._gain > 0)
        # A correction fails no point: the next cycle does, and records when.
        corrected = np.minimum(self._cohesive.old.damage + correction, 1 - 1e-12)
        self._set_damage(np.where(intact, corrected, 1.0))
        most = _GROWTH_AFTER_LULL if old.lulls >= _LONG_LULL and not new.lulls else _MOST_GROWTH
        self.trend = dataclasses.replace(new, span=span * min(0.85 * error**-0.5, most))
        return True

    def _plastic_error(self, change: np.ndarray) -> float:
        """The size of a change in the bulk's state, as a share of what is there."""
        solid, internal = self._fields.bulk.solid, self._fields.bulk.internal
        yield_strain, there = solid.yield_stress / solid.youngs_modulus, internal.old
        changed = Values(change, internal.variables)
        ratchet = np.linalg.norm(changed.plastic_strain, axis=1)
        ratchet /= yield_strain + np.linalg.norm(there.plastic_strain, axis=1)
        hardening = np.abs(changed.equivalent_strain) / (yield_strain + there.equivalent_strain)
        return 0.1 * float(largest(self._fields.comm, ratchet, hardening).max())

    def _trend(self, change: CycleChange, settling: CycleChange | None) -> Trend:
        fields, old, tally, period = self._fields, self.trend, self._stepper.tally, change.period
        cycle, arrays = self._stepper.cycle, fields.state.with_variables()
        values = {name: array.committed.copy() for name, array in arrays.items()}
        lattice = trapped = outflow = potential = np.zeros(0)
        if fields.hydrogen:
            lattice, trapped = np.divide(tally.lattice, period), np.divide(tally.trapped, period)
            potential = np.log(np.divide(tally.boltzmann_factor, period))
            outflow = np.zeros_like(lattice)
            outflow[: fields.domain.vertices.owned] = np.divide(tally.outflow, period)
        acceleration, potential_rate = np.zeros_like(fields.interface.x), np.zeros_like(potential)
        lasting = {name: np.zeros_like(value) for name, value in values.items()}
        lulls, lull, curvature = 0.0, 0.0, np.zeros_like(acceleration)
        if old is not None:
            span = cycle - old.cycle
            acceleration = (
                self._damage_rate(change.arrays) - self._damage_rate(old.changes)
            ) / span
            if span >= _SHORTEST_LULL and 0 < self._stepper.crack.last_failure < old.cycle - 1:
                lulls, lull = old.lulls + 1, span
                if lulls >= _LONG_LULL:
                    curvature = 2 * (acceleration - old.interface_acceleration) / (span + old.lull)
            potential_rate = (potential - old.vertices_potential) / span
            earlier = settling.arrays if settling else old.changes
            for name, array in arrays.items():
                secant = (values[name] - old.values[name]) / span
                lasting[name] = lasting_rate(
                    array.variables, change.arrays[name], earlier[name], secant
                )
        return Trend(
            cycle, 1.0, period, values, change.arrays, lasting, acceleration,
            lattice, trapped, outflow, potential, potential_rate, lulls, lull, curvature,
        )  # fmt: skip
