"""The small strain and its transpose as loops over cells, on gradients that UFL tabulates once.

They read a fifth of the memory that the assembled sparse matrices would.
"""

import math

import numpy as np
import ufl
from dolfinx import fem
from numba import njit

from hydrocz.fem.domain import Domain

_MANDEL_SHEAR = math.sqrt(0.5)


class StrainOperator:
    """`weak_form.small_strain` at the Gauss points, and `weak_form.internal_work` of it."""

    def __init__(self, domain: Domain) -> None:
        space = domain.displacement_space
        shapes = ufl.TrialFunction(
            fem.functionspace(domain.mesh, space.ufl_element().sub_elements[0])
        )
        # Indexed [cell, point, direction, node].
        gradients = domain.tabulate(ufl.grad(shapes))
        self._cells = gradients, space.dofmap.list.astype(np.uint32), domain.cell_points
        self._weights, self._node_count = domain.weights, len(domain.node_ids)

    def strain(self, displacement: np.ndarray) -> np.ndarray:
        """Mandel vectors at the Gauss points."""
        strain = np.empty((len(self._weights), 4))
        _strain(*self._cells, displacement.reshape(-1, 2), strain)
        return strain

    def force(self, stress: np.ndarray) -> np.ndarray:
        """This rank's share of ∫ σ : ε(v) dx, in N/m."""
        force = np.zeros((self._node_count, 2))
        _force(*self._cells, self._weights, stress.reshape(-1, 4), force)
        return force.ravel()


@njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _strain(
    gradients: np.ndarray, nodes: np.ndarray, points: np.ndarray, u: np.ndarray, strain: np.ndarray
) -> None:
    local = np.empty((2, 8))
    for cell in range(len(nodes)):
        for n in range(8):
            local[0, n], local[1, n] = u[nodes[cell, n], 0], u[nodes[cell, n], 1]
        for q in range(4):
            xx = yy = shear = 0.0
            for n in range(8):
                dx, dy = gradients[cell, q, 0, n], gradients[cell, q, 1, n]
                xx += dx * local[0, n]
                yy += dy * local[1, n]
                shear += dy * local[0, n] + dx * local[1, n]
            at = points[cell, q]
            strain[at, 0], strain[at, 1] = xx, yy
            strain[at, 2], strain[at, 3] = 0.0, _MANDEL_SHEAR * shear


@njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
def _force(
    gradients: np.ndarray,
    nodes: np.ndarray,
    points: np.ndarray,
    weights: np.ndarray,
    stress: np.ndarray,
    force: np.ndarray,
) -> None:
    local = np.empty((2, 8))
    for cell in range(len(nodes)):
        local[:] = 0.0
        for q in range(4):
            at = points[cell, q]
            xx, yy = weights[at] * stress[at, 0], weights[at] * stress[at, 1]
            xy = weights[at] * _MANDEL_SHEAR * stress[at, 3]
            for n in range(8):
                dx, dy = gradients[cell, q, 0, n], gradients[cell, q, 1, n]
                local[0, n] += dx * xx + dy * xy
                local[1, n] += dx * xy + dy * yy
        for n in range(8):
            force[nodes[cell, n], 0] += local[0, n]
            force[nodes[cell, n], 1] += local[1, n]
