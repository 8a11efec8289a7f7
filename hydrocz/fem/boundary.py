"""Supports and loads of the body."""

import numpy as np
import ufl
from dolfinx import fem, la

from hydrocz.case import Case
from hydrocz.fem.compiler import compile_form
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import summed
from hydrocz.fem.weak_form import Field, external_work, pressure_work
from hydrocz.geometry.loading import williams_displacement

_RULE = {"quadrature_degree": 4}


class Boundary:
    """The held unknowns, and the displacement and force that go with a unit load.

    The unit load is K = 1 Pa√m on `remote` edges, 1 N per metre of thickness on `load` edges, or
    1 Pa on `pressure` edges, normal to them as they are before they deform.
    The ligament is held from `symmetry_from` (m) onwards, where no interface stands in for that.
    A pressure that reaches the tip follows the crack: up to `symmetry_from`, or as `flood` says.
    """

    def __init__(self, domain: Domain, case: Case, symmetry_from: float = np.inf) -> None:
        body, ids = domain.outline, domain.node_ids
        self._domain, points = domain, domain.coordinates
        remote, ligament, symmetry = (
            np.isin(ids, domain.points_on(role)) for role in ("remote", "ligament", "symmetry")
        )
        symmetry |= ligament & (points[:, 0] >= symmetry_from)
        supported = np.isin(ids, domain.outline_ids[body.supports])
        held = np.column_stack([remote | supported, remote | symmetry])
        self.held = np.flatnonzero(held).astype(np.int32)
        # Given as a pair, indices name single components instead of whole nodes.
        space = domain.displacement_space
        self.condition = fem.dirichletbc(fem.Function(space), [self.held, self.held], space)

        material = case.material
        field = williams_displacement(points, material.youngs_modulus, material.poissons_ratio)
        self.displacement = (field * remote[:, None]).ravel()

        pressed = domain.has_role("pressure")
        self.floods = bool((body.points[body.edges["pressure"]] == 0).all(axis=-1).any())
        if self.floods and np.isfinite(symmetry_from):
            middles = domain.boundary_coordinates[:, 2, 0]
            pressed |= domain.has_role("ligament") & (middles < symmetry_from)
        self.ds = domain.ds(domain.boundary[domain.has_role("load")], _RULE)
        self._pressed = domain.ds(domain.boundary[pressed], _RULE)
        self._pull = fem.Constant(domain.mesh, 1.0)

        self.force = np.zeros_like(self.displacement)
        if (work := self.work(ufl.TestFunction(space))) is not None:
            self.force = self._owned(fem.assemble_vector(compile_form(domain.comm, work)).array)
        if len(body.edges["load"]):
            length = summed(domain.comm, self.force[: 2 * domain.nodes.owned].sum())[0]
            self.force /= length
            self._pull.value = 1 / length
        self._initial_force = self.force.copy()

    def work(self, v: Field) -> ufl.Form | None:
        """∫ t · v ds for the unit load's traction t, or None if the load is a displacement."""
        edges = self._domain.outline.edges
        if len(edges["load"]):
            return external_work(self._pull, v, self.ds)
        if len(edges["pressure"]):
            return pressure_work(1, ufl.FacetNormal(self._domain.mesh), v, self._pressed)
        return None

    def flood(self, share: np.ndarray) -> None:
        """Load the faces that growth has made, given this rank's share of 1 Pa on them in N/m."""
        self.force = self._initial_force + self._owned(share)

    def _owned(self, share: np.ndarray) -> np.ndarray:
        """The sum of the ranks' shares of a force, on the nodes that this rank owns."""
        total = la.vector(self._domain.displacement_space.dofmap.index_map, 2)
        total.array[:] = share
        total.scatter_reverse(la.InsertMode.add)
        total.array[2 * self._domain.nodes.owned :] = 0.0
        return total.array.copy()
