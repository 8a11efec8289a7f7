"""The elastic half plane and its linear interface, condensed to the nodes that can be damaged.

Lengths are in decay lengths d, stresses in K/√d and displacements in K√d/E′, so that one
condensation serves every load and every steel with the same Poisson's ratio.
"""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from hydrocz.case.steady_cycle import TIP_OPENING
from hydrocz.fem import weak_form
from hydrocz.fem.compiler import compile_form
from hydrocz.fem.domain import Domain
from hydrocz.geometry.loading import williams_displacement

# Damage stays within this many decay lengths of the tip.
_REACH = 3.0

_LOBATTO = {"quadrature_rule": "GLL", "quadrature_degree": 3}
_NORMAL = (1.0, 1.0, 1.0, 0.0)


class CondensedTip:
    """Gives the opening and σH for any damage, from one factorisation of the undamaged body.

    Damage takes away the traction D Δ, which acts on the undamaged body as a load. `x` holds the
    nodes of the ligament in order, and the first `count` of them may be damaged. Arrays along the
    ligament are whole on every rank. `configure` chooses the factorisation. Making one is
    collective, and so is `deform`.
    """

    def __init__(
        self,
        domain: Domain,
        poissons_ratio: float,
        configure: Callable[[PETSc.PC, PETSc.Mat], None],
    ) -> None:
        self.domain = domain
        comm, space, ids = domain.comm, domain.displacement_space, domain.node_ids
        points, nu = domain.body.points, fem.Constant(domain.mesh, float(poissons_ratio))
        du, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        strain, normal = weak_form.small_strain(du), ufl.as_vector(_NORMAL)
        stress = (1 - nu) * (strain + nu / (1 - 2 * nu) * ufl.dot(strain, normal) * normal)
        ds = domain.ds(domain.boundary[domain.has_role("ligament")], _LOBATTO)
        # Reduced integration would leave spurious modes in the slivers that meet at the tip.
        dx = ufl.dx(domain=domain.mesh, metadata={"quadrature_degree": 4})
        bulk = weak_form.internal_work(stress, weak_form.small_strain(v), dx)
        stiffness = compile_form(comm, bulk + weak_form.cohesive_work(weak_form.opening(du), v, ds))
        self._stress = domain.operator(stress)

        ligament = domain.points_on("ligament")
        ligament = ligament[np.argsort(points[ligament, 0])]
        self.x, self.ligament = points[ligament, 0], ligament
        self.count = int(np.searchsorted(self.x[::2], _REACH)) * 2 + 1
        self._rows = np.searchsorted(domain.nodes.gather(ids), ligament)

        self._u = fem.Function(space)
        remote = np.isin(ids, domain.points_on("remote"))
        field = williams_displacement(points[ids], 1 - poissons_ratio**2, poissons_ratio)
        self._u.x.array[:] = (field * remote[:, None]).ravel()
        held = fem.dirichletbc(self._u, np.flatnonzero(remote).astype(np.int32))
        self._matrix = petsc.assemble_matrix(stiffness, bcs=[held])
        self._matrix.assemble()
        self._pc = PETSc.PC().create(comm)
        configure(self._pc, self._matrix)
        self._pc.setOperators(self._matrix)
        self._solution, self._load = self._matrix.createVecs()
        owned = self._load.local_size

        remote_load = la.vector(space.dofmap.index_map, 2)
        fem.apply_lifting(remote_load.array, [stiffness], [[held]])
        remote_load.scatter_reverse(la.InsertMode.add)
        held.set(remote_load.array)
        self._remote_load = remote_load.array[:owned].copy()
        # Lobatto points lie on the nodes, so a node's traction loads that node alone.
        pull = fem.assemble_vector(compile_form(comm, weak_form.cohesive_work(1, v, ds)))
        pull.scatter_reverse(la.InsertMode.add)
        self._pull = pull.array[1:owned:2].copy()
        self._condense()

    def _condense(self) -> None:
        """Solve for the remote load and for a unit traction at each node."""
        openings, means = [], []
        for load in np.eye(1 + self.count):
            displacement, stress = self._solve(load[0], load[1:])
            openings.append(displacement[:, 1][: self.domain.nodes.owned] * 2)
            means.append(stress[:, :3].mean(axis=1))
        whole = self.domain.nodes.gather(np.column_stack(openings))[self._rows[: self.count]]
        # Scaling the load to the exact opening of the tip removes the error of the coarse far
        # field, which a threshold would magnify without bound.
        self._scale = TIP_OPENING / whole[0, 0]
        self._undamaged, self._compliance = self._scale * whole[:, 0], whole[:, 1:]
        self._hydrostatic = np.column_stack(
            [self.domain.recovery.extrapolated(mean) for mean in means]
        )

    def _solve(self, remote: float, released: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        traction = np.zeros(self.domain.nodes.count)
        traction[self._rows[: self.count]] = released
        self._load.array[:] = remote * self._remote_load
        self._load.array[1::2] += self._pull * self.domain.nodes.select(traction)[: len(self._pull)]
        self._pc.apply(self._load, self._solution)
        u = self._u.x
        u.array[: self._load.local_size] = self._solution.array_r
        u.scatter_forward()
        return u.array.reshape(-1, 2).copy(), (self._stress @ u.array).reshape(-1, 4)

    def opening(self, damage: np.ndarray) -> np.ndarray:
        """Δ at the nodes that may be damaged."""
        return np.linalg.solve(np.eye(self.count) - self._compliance * damage, self._undamaged)

    def hydrostatic_stress(self, released: np.ndarray) -> np.ndarray:
        """σH at this rank's vertices, given the traction D Δ that damage has released."""
        return self._hydrostatic @ np.append(self._scale, released)

    def deform(self, released: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The displacement at this rank's nodes, and the stress at its Gauss points."""
        return self._solve(self._scale, released)

    def close(self) -> None:
        """Free the PETSc objects."""
        for item in self._pc, self._matrix, self._solution, self._load:
            item.destroy()
