"""Mechanical equilibrium of the bulk and the interface, by SNES.

The factorisation is the cost of a Newton iteration, so the default keeps factorisations for many
steps and lets Anderson acceleration make up for their age.
"""

import collections
import dataclasses

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from hydrocz.fem.boundary import Boundary
from hydrocz.fem.bulk import Bulk
from hydrocz.fem.compiler import compile_form
from hydrocz.fem.interface import Interface, InterfaceStep
from hydrocz.solver.factorisation import configure_direct, new_snes, refactorise
from hydrocz.solver.stiffness import Stiffness

_ANDERSON_ITERATIONS = 20
_REFACTORISATIONS = 4
_CONTACT_STEPS = 8
_NEWTON_ITERATIONS = 25
_MOST_KEPT = 8
# Unknowns, summed over the iterates that Anderson's method remembers, that fit in about 60 MB.
_ANDERSON_UNKNOWNS = 4_000_000


@dataclasses.dataclass
class _Kept:
    """A factorisation, the fewest iterations it has needed, and those spent beyond that."""

    pc: PETSc.PC | None = None
    fewest: int = 2
    excess: int = 0


class Equilibrium:
    """Finds the displacement `bulk.u` that balances a load, leaving trial states behind it."""

    def __init__(
        self,
        bulk: Bulk,
        interface: Interface,
        boundary: Boundary,
        force_scale: np.ndarray,
        *,
        tolerance: float,
        newton: bool = False,
        effort: collections.Counter[str] | None = None,
    ) -> None:
        """`force_scale` (N/m at each node) is what a residual force is measured against.

        Iterations and factorisations are counted in `effort`.
        """
        self._bulk, self._interface, self._boundary = bulk, interface, boundary
        self._newton_only = newton
        domain = bulk.domain
        self._own, self._parallel = slice(2 * domain.nodes.owned), domain.comm.size > 1
        self._u = bulk.u.x.array
        self._force = la.vector(domain.displacement_space.dofmap.index_map, 2)
        self._tangent = bulk.stiffness + interface.stiffness
        self._stiffness = Stiffness(self._tangent, self._compile)
        self._newton_matrix: PETSc.Mat | None = None
        self._unknown, self._residual_vector, self._weights = (
            self._stiffness.matrix.createVecRight() for _ in range(3)
        )
        self._scale = np.repeat(force_scale, 2)[self._own]
        self._weights.array[:] = 1 / self._scale
        self._held = boundary.held[boundary.held < len(self._scale)]
        self._effort = collections.Counter[str]() if effort is None else effort

        memory = min(max(_ANDERSON_UNKNOWNS // self._stiffness.unknowns, 5), _ANDERSON_ITERATIONS)
        self._anderson = new_snes(domain.comm, "anderson", "anderson", snes_anderson_m=memory)
        self._anderson.setFunction(self._preconditioned_residual, self._residual_vector)
        self._newton = new_snes(domain.comm, "newtonls", "newton", snes_linesearch_max_it=8)
        self._newton.setFunction(self._newton_residual, self._residual_vector)
        self._newton.ksp.setType("preonly")
        configure_direct(self._newton.ksp.pc, self._stiffness.matrix, "lu", mumps=True)
        self._newton.setTolerances(max_it=_NEWTON_ITERATIONS)
        for snes in self._anderson, self._newton:
            snes.setTolerances(rtol=0.0, atol=tolerance, stol=0.0)

        self._phases = min(max(self._stiffness.room, 1), _MOST_KEPT)
        self._kept: dict[tuple[int, bool], _Kept] = collections.defaultdict(_Kept)
        # What a phase uses until it needs its own. A large mesh cannot spare one for that alone.
        self._first = _Kept() if self._phases > 2 else self._kept[0, False]
        self._load, self._step = 0.0, InterfaceStep(np.ones_like(interface.x), 0 * interface.x)
        self._factorise(self._first)
        self._first.fewest = 2
        self.unit_response = self._elastic_response()

    def _compile(self, form: ufl.Form) -> fem.Form:
        return compile_form(self._bulk.domain.comm, form, [self._interface.entity_map])

    def follow_shape(self) -> None:
        """Make `unit_response` that of the body in its committed shape."""
        self._move_to(self._bulk.displacement.committed.ravel()[self._own])
        self._factorise(self._first)
        self.unit_response = self._elastic_response()

    def _elastic_response(self) -> np.ndarray:
        """The displacement under a unit load, by the tangent that `_first` has just factorised."""
        boundary = self._boundary
        self._force.array[:] = boundary.force
        boundary.condition.g.x.array[:] = boundary.displacement
        fem.apply_lifting(self._force.array, [self._stiffness.form], [[boundary.condition]])
        self._force.scatter_reverse(la.InsertMode.add)
        own = self._force.array[self._own]
        own[self._held] = boundary.displacement[self._held]
        own[:] = self._stiffness.back_solve(self._first.pc, own)
        self._force.scatter_forward()
        return self._force.array.copy()

    def solve(
        self,
        load: float,
        guess: np.ndarray,
        step: InterfaceStep | None = None,
        *,
        phase: float = 0.0,
        fall_back: bool = True,
    ) -> bool:
        """Balance `load`, starting from `guess`. Return whether that worked.

        Steps at a similar `phase` of the cycle (0 to 1) share a factorisation.
        With `fall_back`, Newton's method is tried if acceleration fails.
        """
        self._load, self._step = load, step or self._step
        start, self._external = guess[self._own].copy(), load * self._boundary.force[self._own]
        start[self._held] = load * self._boundary.displacement[self._held]
        if not self._newton_only:
            # Under a negative load the faces are in contact, which is another tangent altogether.
            kept = self._kept[min(int(phase * self._phases), self._phases - 1), load < 0]
            if self._accelerate(kept, start):
                return True
            if not fall_back:
                return False
        if self._newton_matrix is None:
            self._newton_form = self._compile(self._tangent)
            self._newton_matrix = petsc.create_matrix(self._newton_form)
            self._newton.setJacobian(self._newton_tangent, self._newton_matrix)
        return self._run(self._newton, start)

    def _run(self, snes: PETSc.SNES, start: np.ndarray) -> bool:
        self._start, self._best, self._best_norm = start, start, np.inf
        self._evaluations, self._whole_step = 0, start
        self._unknown.zeroEntries()
        snes.solve(None, self._unknown)
        self._effort["iterations"] += snes.getIterationNumber()
        return bool(snes.getConvergedReason() > 0)

    def _accelerate(self, kept: _Kept, start: np.ndarray) -> bool:
        # The residual of stiff contact rises on the way to the right set of touching points, so
        # there a few whole Newton steps come before any search for the least residual.
        whole_steps = _CONTACT_STEPS if self._load < 0 else 0
        for attempt in range(whole_steps + _REFACTORISATIONS + 1):
            if attempt:
                start = self._whole_step if 1 < attempt <= whole_steps + 1 else self._best
                self._move_to(start)
                self._factorise(kept)
            brief = 0 < attempt <= whole_steps
            self._anderson.setTolerances(max_it=_ANDERSON_ITERATIONS // (3 if brief else 1))
            self._pc: PETSc.PC = kept.pc or self._first.pc
            if self._run(self._anderson, start):
                iterations = self._anderson.getIterationNumber()
                kept.fewest = min(kept.fewest, max(iterations, 2))
                kept.excess += max(iterations - kept.fewest, 0)
                if kept.excess > self._stiffness.cost:
                    self._factorise(kept)
                return True
            if attempt > whole_steps and self._best is start:
                break
        # The last tangent was taken far from any solution.
        if kept is self._first:
            self._move_to(self._bulk.displacement.committed.ravel()[self._own])
            self._factorise(kept)
        elif kept.pc:
            kept.pc.destroy()
            kept.pc = None
        kept.fewest, kept.excess = 2, 0
        return False

    def _move_to(self, displacement: np.ndarray) -> None:
        self._u[self._own] = displacement
        if self._parallel:
            self._bulk.u.x.scatter_forward()

    def _out_of_balance(self, displacement: np.ndarray, residual: PETSc.Vec) -> None:
        self._move_to(displacement)
        self._bulk.update()
        self._interface.update(self._step)
        force = self._interface.force(onto=self._bulk.kinematics.internal_force())
        if self._parallel:
            self._force.array[:] = force
            self._force.scatter_reverse(la.InsertMode.add)
            force = self._force.array
        force = force[self._own]
        force -= self._external
        # No iteration moves the held unknowns, which start at their values.
        force[self._held] = 0.0
        np.divide(force, self._scale, out=residual.array)

    def _preconditioned_residual(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        """The unknown is a force, which the kept factorisation turns into a displacement.

        SNES thus judges the true residual, and a good guess costs no back-solve.
        """
        displacement = self._start
        if self._evaluations:
            force = x.array_r * self._scale
            displacement = self._start + self._stiffness.back_solve(self._pc, force)
        if self._evaluations == 1:
            self._whole_step = displacement
        self._evaluations += 1
        self._out_of_balance(displacement, residual)
        norm = residual.norm()
        if norm < self._best_norm:
            self._best, self._best_norm = displacement, norm

    def _newton_residual(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._out_of_balance(self._start + x.array_r, residual)

    def _newton_tangent(
        self, _: PETSc.SNES, x: PETSc.Vec, matrix: PETSc.Mat, __: PETSc.Mat
    ) -> None:
        self._move_to(self._start + x.array_r)
        self._assemble(matrix, self._newton_form)
        matrix.diagonalScale(self._weights)

    def _assemble(self, matrix: PETSc.Mat, form: fem.Form) -> None:
        self._bulk.update(tangent=True)
        self._interface.update(self._step)
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, form, bcs=[self._boundary.condition])
        matrix.assemble()
        self._effort["factorisations"] += 1

    def _factorise(self, kept: _Kept) -> None:
        self._assemble(self._stiffness.matrix, self._stiffness.form)
        kept.pc = kept.pc or self._stiffness.new_factors()
        refactorise(kept.pc)
        kept.fewest, kept.excess = _ANDERSON_ITERATIONS, 0

    def close(self) -> None:
        """Free the PETSc objects."""
        vectors = self._unknown, self._residual_vector, self._weights
        factors = [kept.pc for kept in (self._first, *self._kept.values())]
        self._stiffness.close()
        for item in (self._anderson, self._newton, *factors, self._newton_matrix, *vectors):
            if item is not None:
                item.destroy()
