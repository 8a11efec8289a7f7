"""The coupled fields of a case, and one step of them that is committed or dropped."""

import collections
import dataclasses

import numpy as np

from hydrocz.case import Case, scales
from hydrocz.fem.boundary import Boundary
from hydrocz.fem.bulk import Bulk
from hydrocz.fem.domain import Domain
from hydrocz.fem.interface import Interface, InterfaceStep
from hydrocz.fem.layout import largest, summed
from hydrocz.fem.state import State
from hydrocz.fem.transport import HydrogenState
from hydrocz.solver.equilibrium import Equilibrium
from hydrocz.solver.hydrogen import HydrogenField
from hydrocz.solver.loads import Loads

# How far the strength used for equilibrium may be from the one that transport then gives.
_COUPLING_TOLERANCE = {"staggered": 5e-3, "iterated": 1e-5}
_COUPLING_ITERATIONS = 30
_RELAXATION_RANGE = 0.15, 3.0


@dataclasses.dataclass(frozen=True)
class Increment:
    """What a step changed; a similar later step takes that as its first guess."""

    load: float
    displacement: np.ndarray
    lattice: np.ndarray | None

    def scaled(self, factor: float) -> "Increment":
        """The same for a step `factor` times as long."""
        if factor == 1:
            return self
        lattice = None if self.lattice is None else factor * self.lattice
        return Increment(factor * self.load, factor * self.displacement, lattice)

    def plus(self, other: "Increment", factor: float = 1.0) -> "Increment":
        """This, and `factor` times another."""
        lattice = None
        if self.lattice is not None and other.lattice is not None:
            lattice = self.lattice + factor * other.lattice
        displacement = factor * other.displacement
        displacement += self.displacement
        return Increment(self.load + factor * other.load, displacement, lattice)


@dataclasses.dataclass(frozen=True)
class Step:
    """One step to a `load`, and how to go about it.

    `phase` and `fall_back` are as in `Equilibrium.solve`, and the rest as in `InterfaceStep`.
    """

    load: float
    duration: float = 0.0
    k_min: float = 0.0
    k_max: float = 0.0
    rising: bool = False
    viscosity: float = 0.0
    phase: float = 0.0
    fall_back: bool = True


class CoupledFields:
    """Mechanics and transport, solved in turn within a step. `hydrogen` may be None."""

    def __init__(self, case: Case, domain: Domain) -> None:
        self.case, self.domain, self.comm = case, domain, domain.comm
        self.state, self.effort = State(), collections.Counter[str]()
        self.loads = Loads(domain, case)
        self.bulk = Bulk(domain, case.material, self.state)
        self.interface = Interface(domain, case, self.bulk.u, self.state)
        self.boundary = Boundary(domain, case, symmetry_from=np.inf if case.cohesive else -np.inf)
        self.equilibrium = Equilibrium(
            self.bulk,
            self.interface,
            self.boundary,
            self._force_scale(),
            tolerance=case.solver.tolerance,
            newton=case.solver.method == "newton",
            effort=self.effort,
        )
        self._load = self.state.declare("run/load", 0.0)
        charged = case.initial_concentration or case.surface_concentration
        self.hydrogen = HydrogenField(case, self.bulk, self.state) if charged else None
        self._lattice_change: np.ndarray | None = None

    @property
    def load(self) -> float:
        """The committed load, in the units of `Loads`."""
        return float(self._load)

    def _force_scale(self) -> np.ndarray:
        """The force on each node's share of a section under the stress of the K field there."""
        domain, lengths = self.domain, scales(self.case)
        space = domain.displacement_space
        corners = domain.coordinates[space.dofmap.list[:, :4]]
        sizes = np.zeros(len(domain.node_ids))
        diagonals = np.linalg.norm(corners[:, :2] - corners[:, :1:-1], axis=2).mean(axis=1)
        np.maximum.at(sizes, space.dofmap.list, diagonals[:, None] / np.sqrt(2))
        intensity = self.loads.intensity(self.loads.peak())
        # Yielding or the interface caps the stress within this distance of the tip.
        plastic_zone = (intensity / self.bulk.solid.yield_stress) ** 2 / (3 * np.pi)
        cap = max(domain.outline.element_size, plastic_zone, lengths.decay_length or 0.0)
        radius = np.linalg.norm(domain.coordinates, axis=1)
        return sizes * intensity / np.sqrt(2 * np.pi * (radius + cap))

    def attempt(self, step: Step, expected: Increment | None = None) -> bool:
        """Solve a trial step, from the `expected` change. Return whether that worked."""
        unforeseen = step.load - self.load - (expected.load if expected else 0.0)
        if self.bulk.reshapes and unforeseen and not expected:
            self.equilibrium.follow_shape()
        guess = (
            self.bulk.displacement.committed.ravel() + unforeseen * self.equilibrium.unit_response
        )
        if expected:
            guess += expected.displacement
        self._load.trial[...] = step.load

        def balance(under: InterfaceStep) -> bool:
            return self.equilibrium.solve(
                step.load, guess, under, phase=step.phase, fall_back=step.fall_back
            )

        if self.hydrogen is None:
            return balance(self._interface_step(step, None))

        old, tolerance = self.hydrogen.committed, _COUPLING_TOLERANCE[self.case.solver.coupling]
        lattice = old.lattice
        if expected and expected.lattice is not None:
            lattice = np.maximum(lattice + expected.lattice, 0.0)
        assumed = self._interface_step(step, dataclasses.replace(old, lattice=lattice))
        relaxation, earlier = 1.0, None
        for _ in range(_COUPLING_ITERATIONS):
            new = self.hydrogen.step(step.duration, lattice) if balance(assumed) else None
            if new is None:
                return False
            found = self._interface_step(step, new)
            mismatch = self._mismatch(assumed, found)
            if largest(self.comm, np.abs(mismatch))[0] <= tolerance:
                self.hydrogen.propose(new)
                self._lattice_change = new.lattice - old.lattice
                return True
            if earlier is not None:
                relaxation = self._aitken(relaxation, earlier, mismatch)
            ratio, concentration = (
                start + relaxation * (end - start)
                for start, end in (
                    (assumed.strength_ratio, found.strength_ratio),
                    (assumed.concentration, found.concentration),
                )
            )
            assumed = dataclasses.replace(
                found, strength_ratio=ratio.clip(0, 1), concentration=concentration.clip(0)
            )
            guess, lattice, earlier = self.bulk.u.x.array.copy(), new.lattice, mismatch
        return False

    def _interface_step(self, step: Step, hydrogen: HydrogenState | None) -> InterfaceStep:
        interface, case = self.interface, self.case
        lattice = driver = interface.trace @ hydrogen.lattice if hydrogen else 0 * interface.x
        ratio = np.ones_like(lattice)
        if case.hydrogen and case.cohesive and (law := case.cohesive.degradation_law):
            if hydrogen and law.driver == "total":
                driver = interface.trace @ hydrogen.total
            elif hydrogen and law.trap:
                trap = list(case.hydrogen.traps).index(law.trap)
                driver = interface.trace @ hydrogen.trapped[:, trap]
            ratio = interface.strength_ratio(driver, step.duration)
        return InterfaceStep(
            ratio, lattice, step.duration, step.k_min, step.k_max, step.rising, step.viscosity
        )

    def _mismatch(self, assumed: InterfaceStep, found: InterfaceStep) -> np.ndarray:
        """How wrong the interface was about its hydrogen. It is left with the C_L found."""
        interface = self.interface
        if interface.law is None:
            return np.zeros(0)
        traction, ratio = interface.traction.x.array.copy(), assumed.strength_ratio + 0.01
        # The strength of a point that carries little load matters little.
        loaded = np.minimum(4 * np.abs(traction) / (interface.scales.strength * ratio), 1.0)
        weakening = (found.strength_ratio - assumed.strength_ratio) / ratio * loaded
        # A law may also read the concentration itself.
        interface.update(dataclasses.replace(found, strength_ratio=assumed.strength_ratio))
        direct = 4 * (interface.traction.x.array - traction) / interface.scales.strength
        return (weakening + direct) * interface.intact

    def _aitken(self, relaxation: float, earlier: np.ndarray, mismatch: np.ndarray) -> float:
        """The share of the next update to take, by Aitken's secant rule.

        In tension, weakening lowers the stress that drew the hydrogen, and full updates overshoot.
        In compression the feedback is positive, and they creep.
        """
        fall = earlier - mismatch
        along, square = summed(self.comm, earlier @ fall, fall @ fall)
        low, high = _RELAXATION_RANGE
        return float(np.clip(relaxation * along / square, low, high)) if along > 0 else high / 2

    def commit(self) -> Increment:
        """Keep the last successful attempt."""
        displacement = self.bulk.displacement
        increment = Increment(
            float(self._load.trial) - self.load,
            (displacement.trial - displacement.committed).ravel(),
            self._lattice_change,
        )
        self.state.commit()
        return increment

    def inventory(self) -> float:
        """The hydrogen in the body, in atoms per metre of thickness."""
        return self.hydrogen.inventory() if self.hydrogen else 0.0

    def expose(self, damage: np.ndarray) -> None:
        """Let gas and its pressure act where this damage has opened the crack. Collective."""
        if self.boundary.floods:
            self.boundary.flood(self.interface.force((damage >= 1) & self.interface.bonded))
        if self.hydrogen and self.hydrogen.transport.surface is not None:
            opened = self.interface.trace.T @ self.interface.open_vertices(damage)
            self.hydrogen.transport.expose(self.domain.shared.sum(opened) > 0.5)

    def close(self) -> None:
        """Free the PETSc objects."""
        self.equilibrium.close()
        if self.hydrogen:
            self.hydrogen.diffusion.close()
