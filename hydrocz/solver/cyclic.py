"""Cyclic loading: blocks of cycles and holds, resolved or jumped, until the stop or an arrest."""

import math
from collections.abc import Callable

import numpy as np

from hydrocz.case import Cycles, Hold
from hydrocz.fem.layout import largest
from hydrocz.fem.state import Arrays
from hydrocz.geometry.loading import cycle_steps, half_cycles, hold_times
from hydrocz.solver.crack import Ended, LoadRange
from hydrocz.solver.guesses import CycleGuesses, Increments
from hydrocz.solver.jump import RESOLVED_PER_JUMP, Jumper
from hydrocz.solver.programme import Programme
from hydrocz.solver.stepping import Leg, Stepper
from hydrocz.solver.trend import CycleChange

# A run without jumps looks ahead for arrest when no failure is due within this many cycles.
_DORMANT_CYCLES = 20_000
# The resolved cycles that one such look may cost.
_LOOK_AHEAD = 200
# A cycle that leaves more strain than this in finite strain is no guide to the next.
_SAME_SHAPE = 0.02


class Cyclic(Programme):
    """A piece is one cycle, with any holds before it, or one jump with its resolved cycles."""

    def __init__(self, stepper: Stepper) -> None:
        super().__init__(stepper)
        self._jumper = Jumper(stepper, self.case.solver.jump_tolerance)
        self._blocks = self.case.loading.sequence()
        self._position = self.fields.state.record("run/block", 0)
        counts = [b.cycles or math.inf if isinstance(b, Cycles) else 0 for b in self._blocks]
        self._ends = np.cumsum(counts, dtype=float)
        self._next_look, self._repeats = 8, True
        self._earlier: Increments = {}

    @property
    def _block(self) -> int:
        return int(self._position)

    @property
    def progress(self) -> float:
        stop, grown = self.case.stop, self._grown
        if stop.crack_extension and self.history:
            # Initiation takes about as long as growth over the settling length.
            share = 1 / (1 + stop.crack_extension / self.fields.interface.scales.settling_length)
            grown = share * self.history[-1]["peak_damage"] + (1 - share) * grown
        return min(max(grown, self.cycles / (stop.cycles or math.inf)), 1.0)

    def advance(self) -> None:
        if self.case.solver.cycle_jump:
            self._advance_jumping()
        elif self._dormant(self._cycle()):
            self._look_for_arrest()

    def check_stop(self) -> None:
        super().check_stop()
        stop = self.case.stop
        if self.cycles >= (stop.cycles or math.inf):
            raise Ended("finished", "the run reached stop.cycles")
        if self.cycles >= self._arrest_cycle():
            raise Ended("arrested", f"no point fails within {stop.arrest_cycles:.3g} cycles")

    def _arrest_cycle(self) -> float:
        """The cycle by which a crack that has not grown again has arrested."""
        if self.case.cohesive is None:
            return math.inf
        quiet_since = max(self.crack.last_failure, self._ends[:-1].max(initial=0.0))
        return math.ceil(quiet_since + self.case.stop.arrest_cycles)

    def _advance_jumping(self) -> None:
        jumper = self._jumper
        ends = self._ends[self._block], self.case.stop.cycles or math.inf
        length = jumper.length(min(*ends, self._arrest_cycle() + RESOLVED_PER_JUMP) - self.cycles)
        if not length:
            jumper.observe(self._cycle())
            return

        before, increments = self.snapshot(), dict(self._increments)
        try:
            if jumper.jump(length, self._load_range()):
                settling = self._cycle()
                # The first step after a jump also makes up for it, as no other will.
                self._increments[0] = increments.get(0)
                if jumper.observe(self._cycle(), settling):
                    return
            else:
                jumper.shorten(length)
        except Ended:
            # Only resolved cycles may end a run in any way but at its stop.
            jumper.shorten(length)
        self.restore(before | jumper.snapshot())
        self._increments = increments
        self.fields.effort["rejected_jumps"] += 1

    def _latest_cycles(self) -> Cycles:
        return next(b for b in self._blocks[self._block :: -1] if isinstance(b, Cycles))

    def _load_range(self) -> LoadRange:
        lowest, highest = self.fields.loads.extremes(self._latest_cycles())
        return LoadRange(highest, highest - lowest)

    def _cycle(self) -> CycleChange:
        stepper, start, bulk = self.stepper, self.cycles, self.fields.bulk
        with self._row(start + 1):
            while start >= self._ends[self._block]:
                if isinstance(hold := self._blocks[self._block], Hold):
                    self._hold(hold)
                self._position += 1
                self._increments = {}
                self._jumper.forget()
            block, blamed, on_growth = self._latest_cycles(), self._load_range(), self._watch()
            phases, levels = cycle_steps(block, self.case.solver.steps_per_cycle)
            peak = len(levels) - 1 - np.argmax(levels[::-1])
            lowest = self.fields.loads.extremes(block)[0]
            loads = lowest + levels * blamed.range
            self._ramp(Leg(lowest, on_growth, blamed))
            guesses, halves = self._guesses(), half_cycles(lowest, loads)
            before = {n: a.committed.copy() for n, a in self.fields.state.with_variables().items()}
            strain = bulk.strain.committed.copy() if bulk.reshapes else None
            for k, share in enumerate(np.diff(phases, prepend=0.0)):
                timing = share / block.frequency, share, k / len(levels)
                leg = Leg(loads[k], on_growth, blamed, *timing, halves[k])
                self._step(k, leg, guesses)
                if k == peak:
                    self._keep_peak()
                    self.crack.check_toughness(blamed.highest)
                if halves[k + 1 : k + 2] != [halves[k]]:
                    stepper.reverse(leg)
            stepper.skip_to(start + 1.0)
            if bulk.reshapes:
                drift = largest(self.fields.comm, np.abs(bulk.strain.committed - strain))[0]
                self._repeats = bool(drift < _SAME_SHAPE)
        arrays = self.fields.state.arrays
        changes = {n: np.subtract(arrays[n].committed, a, out=a) for n, a in before.items()}
        return CycleChange(1 / block.frequency, changes)

    def _step(self, k: int, leg: Leg, guesses: CycleGuesses) -> None:
        fields = self.fields
        iterations = fields.effort["iterations"]
        expected = guesses.expected(k, leg.load - fields.load)
        taken = self._increments[k] = self.stepper.advance(leg, expected)
        # What the first step after a jump misses is the jump itself.
        telling = self.case.solver.method == "auto" and (k > 0 or self._follows(1))
        guesses.learn(taken if telling else None, fields.effort["iterations"] - iterations)

    def _follows(self, count: int) -> bool:
        """Whether the `count` cycles before this one were all resolved."""
        before = math.floor(self.stepper.cycle + 1e-6)
        return len(self.history) >= count and self.history[-count]["cycle"] == before + 1 - count

    def _guesses(self) -> CycleGuesses:
        earlier, self._earlier = self._earlier, dict(self._increments)
        if self.case.solver.method == "newton" or not self._repeats:
            return CycleGuesses({}, {})
        return CycleGuesses(self._earlier, earlier if self._follows(3) else {})

    def _watch(self) -> Callable[[bool], None]:
        """What ends the run if, from now on, the crack runs away or leaves its path."""
        crack, since = self.crack, self.crack.extension

        def on_growth(_running: bool) -> None:
            crack.check_runaway(crack.extension - since)
            crack.check_path()

        return on_growth

    def _ramp(self, leg: Leg) -> None:
        """Go along a leg in which no time passes, in steps like those of a cycle."""
        start, steps = self.fields.load, self.case.solver.steps_per_cycle
        ranges = abs(leg.load - start) / self._load_range().range
        count, expected = min(math.ceil(ranges * steps / 2 - 1e-9), 2 * steps), None
        for load in np.linspace(start, leg.load, count + 1)[1:]:
            expected = self.stepper.advance(Leg(load, leg.on_growth, leg.blamed), expected)

    def _hold(self, hold: Hold) -> None:
        lowest, highest = self.fields.loads.extremes(self._latest_cycles())
        load = lowest + hold.level * (highest - lowest)
        blamed = LoadRange(load, 0.0)
        self._ramp(Leg(load, self._watch(), blamed))

        def on_growth(running: bool) -> None:
            self._check_tearing(running)
            self.crack.check_path()
            if self.crack.reached_stop:
                message = "the crack reached stop.crack_extension during a hold"
                raise Ended("finished", message, final=True)

        times = hold_times(hold.hold, 2 * self.case.solver.steps_per_cycle)
        for duration in np.diff(times, prepend=0.0):
            self.stepper.advance(Leg(load, on_growth, blamed, duration))

    def _dormant(self, change: CycleChange) -> bool:
        """Whether a cycle did next to no damage, and a look ahead could save many more."""
        interface = self.fields.interface
        if interface.law is None or self._block < len(self._blocks) - 1:
            return False
        if self.cycles < self._next_look or (self.case.stop.cycles or math.inf) < self.cycles + 1e3:
            return False
        gain = change.of(interface.cohesive).damage
        pace = gain[gain > 0] / (1 - interface.cohesive.old.damage + gain)[gain > 0]
        return bool(largest(self.fields.comm, pace)[0] * _DORMANT_CYCLES <= 1)

    def _look_for_arrest(self) -> None:
        """Jump ahead on trial, and come back.

        Hydrogen may still be arriving, so a quiet cycle alone does not show that a crack is dead.
        """
        before, increments, extension = (
            self.snapshot(),
            dict(self._increments),
            self.crack.extension,
        )
        start, verdict = self.cycles, None
        try:
            for _ in range(_LOOK_AHEAD // RESOLVED_PER_JUMP):
                self._advance_jumping()
                self.check_stop()
                if self.crack.extension > extension:
                    break
        except Ended as end:
            verdict = end
        self._next_look = max(self.cycles, 2 * start)
        self.restore(before)
        self._increments = increments
        if verdict and verdict.status == "arrested":
            raise verdict

    def snapshot(self) -> Arrays:
        return super().snapshot() | self._jumper.snapshot()

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        self._jumper.restore(saved)
