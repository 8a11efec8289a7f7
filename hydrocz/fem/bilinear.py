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
# How far a cell's sides lie beyond its Gauss points, over the distance between two of those.
_BEYOND = (math.sqrt(3) - 1) / 2

type Four = tuple[float, float, float, float]


@njit(cache=True, inline="always")
def _stretched(v: Four, by: float) -> Four:
    """A bilinear function on a square whose sides lie further out, from its values on this one."""
    x, y = by * (v[1] - v[0]), by * (v[3] - v[2])
    a, b, c, d = v[0] - x, v[1] + x, v[2] - y, v[3] + y
    x, y = by * (c - a), by * (d - b)
    return a - x, b - y, c + x, d + y


@njit(cache=True, inline="always")
def to_corners(gauss: Four) -> Four:
    """A cell's values at its vertices, from those at its Gauss points."""
    return _stretched(gauss, _BEYOND)


@njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
def gauss_gradient(slopes: np.ndarray, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The gradient of the bilinear function through each cell's Gauss values of a 4-vector.

    `slopes` are the shape gradients of the vertices, indexed [cell, point, direction, vertex].
    The result is indexed [point, direction, component].
    """
    gradient = np.empty((len(values), 2, 4))
    for cell in range(len(points)):
        at = points[cell, 0], points[cell, 1], points[cell, 2], points[cell, 3]
        for a in range(4):
            gauss = values[at[0], a], values[at[1], a], values[at[2], a], values[at[3], a]
            corners = to_corners(gauss)
            for q in range(4):
                along_x = along_y = 0.0
                for k in range(4):
                    along_x += slopes[cell, q, 0, k] * corners[k]
                    along_y += slopes[cell, q, 1, k] * corners[k]
                gradient[at[q], 0, a], gradient[at[q], 1, a] = along_x, along_y
    return gradient


@njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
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
    for cell in range(len(vertices)):
        at = vertices[cell, 0], vertices[cell, 1], vertices[cell, 2], vertices[cell, 3]
        corners = potential[at[0]], potential[at[1]], potential[at[2]], potential[at[3]]
        psi = _stretched(corners, -_BEYOND / math.sqrt(3))
        factors = math.exp(psi[0]), math.exp(psi[1]), math.exp(psi[2]), math.exp(psi[3])
        for i in range(4):
            a = b = c = d = 0.0
            for q in range(4):
                for n in range(2):
                    slope = weights[cell, q] * factors[q] * slopes[cell, q, n, i]
                    a, b = a + slope * fluxes[cell, q, n, 0], b + slope * fluxes[cell, q, n, 1]
                    c, d = c + slope * fluxes[cell, q, n, 2], d + slope * fluxes[cell, q, n, 3]
            matrices[cell, i, 0], matrices[cell, i, 1] = a, b
            matrices[cell, i, 2], matrices[cell, i, 3] = c, d
