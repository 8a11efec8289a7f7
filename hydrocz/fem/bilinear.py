"""Bilinear fields as loops over cells, on shape gradients that UFL tabulates once."""

import math

import basix
import numpy as np
from numba import njit

_QUAD = basix.CellType.quadrilateral
# The bilinear element whose nodes are the 2 × 2 Gauss points.
_GAUSS_BILINEAR = basix.create_element(
    basix.ElementFamily.P, _QUAD, 1, basix.LagrangeVariant.gl_warped, discontinuous=True
)
GAUSS_POINTS = _GAUSS_BILINEAR.points
# From a cell's Gauss values to its corners, indexed [corner, point], and back.
AT_CORNERS = np.ascontiguousarray(_GAUSS_BILINEAR.tabulate(0, basix.geometry(_QUAD))[0, ..., 0])
AT_POINTS = np.linalg.inv(AT_CORNERS)


@njit(cache=True, error_model="numpy")
def gauss_gradient(slopes: np.ndarray, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The gradient of the bilinear function through each cell's Gauss values of a 4-vector.

    `slopes` are the shape gradients of the vertices, indexed [cell, point, direction, vertex].
    The result is indexed [point, direction, component].
    """
    gradient, corners = np.empty((len(values), 2, 4)), np.empty((4, 4))
    for cell in range(len(points)):
        for k in range(4):
            for a in range(4):
                total = 0.0
                for q in range(4):
                    total += AT_CORNERS[k, q] * values[points[cell, q], a]
                corners[k, a] = total
        for q in range(4):
            for direction in range(2):
                for a in range(4):
                    total = 0.0
                    for k in range(4):
                        total += slopes[cell, q, direction, k] * corners[k, a]
                    gradient[points[cell, q], direction, a] = total
    return gradient


@njit(cache=True, error_model="numpy")
def conductances(
    slopes: np.ndarray,
    fluxes: np.ndarray,
    weights: np.ndarray,
    vertices: np.ndarray,
    potential: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """Each cell's matrix of ∫ exp(ψ) ∇q · f dx, with f tabulated in `fluxes` as ∇q is in `slopes`.

    `weights` are indexed [cell, point].
    """
    factor = np.empty(4)
    for cell in range(len(vertices)):
        for q in range(4):
            psi = 0.0
            for k in range(4):
                psi += AT_POINTS[q, k] * potential[vertices[cell, k]]
            factor[q] = weights[cell, q] * math.exp(psi)
        for i in range(4):
            for j in range(4):
                total = 0.0
                for q in range(4):
                    along_x = slopes[cell, q, 0, i] * fluxes[cell, q, 0, j]
                    total += factor[q] * (along_x + slopes[cell, q, 1, i] * fluxes[cell, q, 1, j])
                matrices[cell, i, j] = total
