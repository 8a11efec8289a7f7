"""One time step of hydrogen transport, by Newton's method."""

import numpy as np
from dolfinx import la
from numba import njit
from petsc4py import PETSc

from hydrocz.fem.layout import largest, summed
from hydrocz.fem.transport import HydrogenState, Medium
from hydrocz.laws.trapping import fill_traps, solve_lattice
from hydrocz.solver.factorisation import RescaledFactors, new_snes

# The hydrogen that one step may leave unbalanced at a vertex.
_LOCAL_TOLERANCE = 1e-6
_ROUND_OFF = 1e-14
# Shares of the reference concentration: where a front may undershoot, and what counts as zero.
_DEPLETED = 1e-3
_ZERO = 1e-13
# A diagonal this large holds a vertex, whichever vertices the growing crack has exposed.
_HELD = 1e30
# Iterations beyond which a kept factorisation is renewed.
_STALE = 8


class Diffusion[M: Medium]:
    """Steps a `HydrogenState`. `outflow` is the last step's div J at the owned vertices.

    `balance` is the share of the body's hydrogen that one step may leave unbalanced. With
    `direct` every iteration factorises, which is quickest for a slab.
    """

    def __init__(self, transport: M, *, balance: float = 1e-13, direct: bool = False) -> None:
        self.transport, self._balance = transport, balance
        domain = transport.domain
        self._comm, self._own = domain.comm, slice(domain.vertices.owned)
        self._areas = transport.areas[self._own]
        self._ghosted = la.vector(domain.vertex_space.dofmap.index_map)
        transport.assemble(np.zeros(len(transport.areas)))
        self._jacobian = transport.conductance.duplicate()
        self._activity, self._residual_vector, self._work = (
            self._jacobian.createVecRight() for _ in range(3)
        )
        self._snes = new_snes(self._comm, "newtonls", "transport", snes_linesearch_type="basic")
        self._snes.setFunction(self._residual, self._residual_vector)
        self._snes.setJacobian(self._tangent, self._jacobian)
        self._snes.setConvergenceTest(self._converged)
        self._snes.setLineSearchPreCheck(self._follow_traps)
        # A front into empty deep traps advances one vertex an iteration.
        self._snes.setTolerances(max_it=200)
        self._snes.setMaxKSPFailures(200)
        ksp = self._snes.ksp
        self._factors = None if direct else RescaledFactors(self._jacobian)
        if direct:
            ksp.setType("preonly")
            ksp.pc.setType("cholesky")
        else:
            ksp.setType("cg")
            ksp.setTolerances(rtol=1e-8, atol=0.0, max_it=2 * _STALE)
            ksp.pc.setType("python")
            ksp.pc.setPythonContext(self._factors)
        self.outflow = np.zeros(len(self._areas))
        self._each_trap = np.ones(len(transport.traps.constants))  # a product is the quickest sum

    def divergence(self, state: HydrogenState) -> np.ndarray:
        """div J of a state at the owned vertices, in atoms/(m³ s)."""
        self.transport.assemble(state.potential)
        self._activity.array[:] = (state.lattice * np.exp(-state.potential))[self._own]
        self.transport.conductance.mult(self._activity, self._work)
        return self._work.array_r / self._areas

    def step(
        self,
        old: HydrogenState,
        potential: np.ndarray,
        density: np.ndarray,
        duration: float,
        *,
        guess: np.ndarray | None = None,
        source: np.ndarray | float = 0.0,
        surface: np.ndarray | None = None,
    ) -> HydrogenState | None:
        """The state `duration` s after `old`, or None if it cannot be found.

        `potential` and the trap `density` are those at the end of the step, and `guess` is for
        C_L. `source` is in atoms/(m³ s) at the owned vertices. `surface` replaces the case's
        condition, as an activity that is NaN where free.
        """
        transport, own = self.transport, self._own
        reference = transport.reference
        before = old.trapped
        if not transport.trap_creation:
            before = before * (density / np.maximum(old.density, 1e-300))
        self._duration, self._density, self._before = duration, density[own], before[own]
        self._stored = old.lattice[own] + self._before @ self._each_trap + duration * source
        # The unknown is the activity over the reference concentration.
        self._potential, self._mass = potential[own], self._areas / reference
        self._to_lattice = reference * np.exp(self._potential)
        surface = (transport.surface_activity(potential) if surface is None else surface)[own]
        self._held = ~np.isnan(surface)
        start = (old.lattice if guess is None else np.maximum(guess, 0.0))[own] / self._to_lattice
        start[self._held] = surface[self._held] / reference

        transport.assemble(potential)
        low = old.lattice[own] < _DEPLETED * reference
        for attempt in range(3):
            self._depleted = transport.make_monotone(low)
            transport.conductance.getDiagonal(self._work)
            self._diagonal = self._conduction = duration * self._work.array_r
            self._activity.array[:] = start
            self._snes.solve(None, self._activity)
            activity = self._activity.array_r
            if self._snes.getConvergedReason() <= 0:
                return None
            if largest(self._comm, -activity)[0] <= _ZERO:
                break
            low = low | (activity < _DEPLETED) | (attempt > 0)
        else:
            return None

        self.outflow = self._flow * reference / self._areas
        self._ghosted.array[own] = np.maximum(activity, 0.0) * self._to_lattice
        self._ghosted.scatter_forward()
        lattice = self._ghosted.array.copy()
        trapped = fill_traps(transport.traps, lattice, density, before, duration)[0]
        influx = old.influx + self._entered * reference * transport.area_scale
        return HydrogenState(lattice, trapped, density, potential, influx)

    def _residual(self, _: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        transport, activity = self.transport, x.array_r
        transport.conductance.mult(x, self._work)
        self._flow = self._work.array_r.copy()
        self._lattice = activity * self._to_lattice
        _, self._total, self._capacity = fill_traps(
            transport.traps, self._lattice, self._density, self._before, self._duration
        )
        residual = self._mass * (self._total - self._stored) + self._duration * self._flow
        gained = 0.0
        if transport.finite_rate:
            scale = self._duration / transport.reference
            gain, slope = scale * transport.inflow(self._lattice, self._potential)
            gain += slope * np.minimum(self._lattice, 0.0)
            gain[self._held] = 0.0
            residual -= gain
            gained = gain.sum()
            self._diagonal = self._conduction - slope * self._to_lattice
        entered, open_vertices, lost, content, noise = _audit(
            residual, self._held, self._mass, self._total, self._areas, self._diagonal, activity
        )
        f.array[:] = residual
        self._entered, open_vertices, lost, allowed = summed(
            self._comm, entered + gained, open_vertices, lost, self._balance * content + noise
        )
        self._balanced = not open_vertices and abs(lost) <= allowed

    def _converged(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        reasons = PETSc.SNES.ConvergedReason
        if iteration > 0 and self._balanced:
            return reasons.CONVERGED_FNORM_ABS
        return reasons.DIVERGED_MAX_IT if iteration >= snes.max_it else reasons.ITERATING

    def _tangent(self, snes: PETSc.SNES, x: PETSc.Vec, jacobian: PETSc.Mat, _: PETSc.Mat) -> None:
        self.transport.conductance.copy(jacobian, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        jacobian.scale(self._duration)
        self._storage = self._mass * self._to_lattice
        diagonal = self._storage * self._capacity
        if self.transport.finite_rate:
            diagonal += self._diagonal - self._conduction
        diagonal[self._held] = _HELD * (diagonal + self._diagonal)[self._held]
        self._work.array[:] = diagonal
        jacobian.setDiagonal(self._work, PETSc.InsertMode.ADD_VALUES)
        if self._factors:
            # Only exact factors get the sign of a vanishing concentration right.
            self._factors.follow(renew=self._depleted or snes.its > 1 or snes.ksp.its > _STALE)

    def _follow_traps(self, x: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Bend Newton's step so that each vertex gains the hydrogen that the step meant it to.

        A deep trap saturates far sooner than its tangent says, and plain steps would creep.
        """
        step.array[self._held] = 0.0
        change = -step.array_r * self._to_lattice
        large = np.abs(change) > 0.01 * np.abs(self._lattice)
        if not large.any():
            return True
        conductance = self._diagonal / self._storage
        target = self._total + conductance * self._lattice + (self._capacity + conductance) * change
        lattice = solve_lattice(
            self.transport.traps, target, conductance, self._lattice + change,
            self._density, self._before, self._duration,
        )  # fmt: skip
        # Near the solution the plain step is better: it conserves hydrogen to second order.
        far = large & (np.abs(lattice - self._lattice - change) > 0.01 * np.abs(change))
        step.array[:] = np.where(far, (self._lattice - lattice) / self._to_lattice, step.array_r)
        return True

    def close(self) -> None:
        """Free the PETSc objects."""
        vectors = self._activity, self._residual_vector, self._work
        if self._factors:
            self._factors.close()
        for item in (self._snes, self._jacobian, self.transport.conductance, *vectors):
            item.destroy()


@njit(cache=True, error_model="numpy")
def _audit(
    residual: np.ndarray,
    held: np.ndarray,
    mass: np.ndarray,
    total: np.ndarray,
    areas: np.ndarray,
    diagonal: np.ndarray,
    activity: np.ndarray,
) -> tuple[float, float, float, float, float]:
    """Clear the residual of the held vertices, and sum up this rank's.

    Return what entered, the count of unbalanced vertices, what is lost, the content and round-off.
    """
    entered = unbalanced = lost = contents = noises = 0.0
    for i in range(len(residual)):
        if held[i]:
            # What is unbalanced there came in through the surface, drift included.
            entered, residual[i] = entered + residual[i], 0.0
        content = mass[i] * abs(total[i]) + areas[i]
        noise = _ROUND_OFF * diagonal[i] * abs(activity[i])
        unbalanced += abs(residual[i]) > _LOCAL_TOLERANCE * content + noise
        lost, contents, noises = lost + residual[i], contents + content, noises + noise
    return entered, unbalanced, lost, contents, noises
