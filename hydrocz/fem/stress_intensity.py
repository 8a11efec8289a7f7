"""K of a body under force or pressure, from the J-integral of its elastic solution.

With a weight q that is 1 at the tip and falls to 0 across a ring, half of J is

    ∫ (σ ∂u/∂x · ∇q − W ∂q/∂x) dA + ∫ (W n_x − t · ∂u/∂x) q ds,

where the second integral is over the body's boundary, with the normal n and the traction t.
"""

import math
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc

from hydrocz.case import Case
from hydrocz.fem.boundary import Boundary
from hydrocz.fem.compiler import compile_form
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import largest, summed
from hydrocz.fem.weak_form import Field

# A smaller ring lies in the tip's own cells, whose fields are poor.
_CELLS_IN_RING = 4


class Intensity(NamedTuple):
    """K in Pa√m under the unit load, and the same from a second ring: negative if it closes.

    `room` is the distance from the tip to the nearest boundary off the crack's line, and
    `cell_size` the longest edge of that line at the tip, in m.
    """

    value: float
    second: float
    room: float
    cell_size: float


class JIntegral:
    """Solves the elastic body with a crack of any length. Every method is collective."""

    def __init__(self, domain: Domain, case: Case) -> None:
        self._domain, self._case = domain, case
        comm, space, body = domain.comm, domain.displacement_space, domain.outline
        self._u, self._weight = u, weight = fem.Function(space), fem.Function(domain.vertex_space)
        nu = fem.Constant(domain.mesh, float(case.material.poissons_ratio))

        def stress(v: Field) -> Field:
            # For a unit modulus: K does not depend on it.
            strain = ufl.sym(ufl.grad(v))
            return (strain + nu / (1 - 2 * nu) * ufl.tr(strain) * ufl.Identity(2)) / (1 + nu)

        elasticity = ufl.inner(stress(ufl.TrialFunction(space)), ufl.grad(ufl.TestFunction(space)))
        self._stiffness = compile_form(comm, elasticity * domain.dx)
        energy = ufl.inner(stress(u), ufl.grad(u)) / 2
        in_ring = ufl.dot(stress(u) * u.dx(0), ufl.grad(weight)) - energy * weight.dx(0)
        self._in_ring = compile_form(comm, in_ring * domain.dx)
        self._on_outline = energy * ufl.FacetNormal(domain.mesh)[0] * weight

        self._facets = domain.boundary_coordinates
        self._faces = domain.has_role("crack_faces")
        self._line = domain.has_role("ligament", "crack_faces")
        self._line &= (self._facets[..., 1] == 0).all(axis=1)
        # The integral has no term for reactions. A single support bears none.
        supports = body.points[body.supports if len(body.supports) > 1 else []]
        symmetry = body.points[body.edges["symmetry"].ravel()]
        self._reactions = np.vstack([supports[supports[:, 1] > 0], symmetry])

    def intensity(self, extension: float) -> Intensity:
        """K with the tip at a vertex of the ligament (x in m)."""
        domain, comm = self._domain, self._domain.comm
        boundary = Boundary(domain, self._case, symmetry_from=extension)
        self._solve(boundary)

        tip = np.array([extension, 0.0])
        distances = np.linalg.norm(self._facets - tip, axis=-1).min(axis=1)
        sizes = np.ptp(self._facets[self._line & (distances == 0), :, 0], axis=1)
        outline = ~self._line
        # A notch with no crack at its root is itself the tip: it has the K of the field round it.
        if largest(comm, 1.0 * (outline & (distances == 0)))[0] > 0:
            outline &= ~self._faces
        nearest, cell_size = largest(comm, -distances[outline], sizes)
        limit = np.linalg.norm(self._reactions - tip, axis=1).min(initial=np.inf)
        room, least = min(-nearest, limit), _CELLS_IN_RING * cell_size

        # Fields are less accurate on the outline than inside, so a ring avoids it if it can.
        first = min(max(room, least), limit)
        second = first / 2 if first / 2 >= least or 2 * first > limit else 2 * first
        ds = domain.ds(domain.boundary[outline], {"quadrature_degree": 3})
        terms = [self._in_ring, compile_form(comm, self._on_outline * ds)]
        if (work := boundary.work(-self._weight * self._u.dx(0))) is not None:
            terms.append(compile_form(comm, work))
        radii = np.linalg.norm(domain.vertex_coordinates - tip, axis=1)
        values, sign = [], np.sign(self._opening(tip))  # J itself is blind to K's sign
        for ring in first, second:
            self._weight.x.array[:] = np.clip((0.7 - radii / ring) / 0.4, 0, 1)
            release_rate = 2 * summed(comm, sum(map(fem.assemble_scalar, terms)))[0]
            square = release_rate / (1 - self._case.material.poissons_ratio**2)
            values.append(float(sign) * math.sqrt(max(square, 0.0)))
        return Intensity(values[0], values[1], float(room), float(cell_size))

    def _opening(self, tip: np.ndarray) -> float:
        """The displacement across the crack's line of the vertex next behind a tip."""
        domain, body = self._domain, self._domain.outline
        edges = np.vstack([body.edges["crack_faces"], body.edges["ligament"]])
        beside = edges[(body.points[edges] == tip).all(axis=-1).any(axis=1)]
        ids = domain.outline_ids[beside]
        nodes = np.flatnonzero(np.isin(domain.node_ids[: domain.nodes.owned], ids))
        return summed(domain.comm, self._u.x.array[2 * nodes + 1].sum())[0]

    def _solve(self, boundary: Boundary) -> None:
        matrix = petsc.assemble_matrix(self._stiffness, bcs=[boundary.condition])
        matrix.assemble()
        solution, force = matrix.createVecs()
        boundary.force[boundary.held] = 0.0
        force.array[:] = boundary.force[: force.local_size]
        pc = PETSc.PC().create(self._domain.comm)
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        pc.setOperators(matrix)
        pc.apply(force, solution)
        self._u.x.array[: force.local_size] = solution.array_r
        self._u.x.scatter_forward()
        for item in pc, matrix, solution, force:
            item.destroy()
