"""Takes values from the Gauss points to the vertices, and keeps them from undershooting.

Beside a kink or a singular tip, extrapolation falls below all that lies around a vertex. The floors
here leave a linear field as it is, so a smooth one is still recovered at second order.
"""

import basix
import numpy as np
from dolfinx import fem, mesh
from numba import njit

from hydrocz.fem.bilinear import to_corners
from hydrocz.fem.layout import SharedVertices

# Where the boundary turns by more than this, in radians, a vertex lies beyond all the values.
_CORNER = 0.2
_SIDES = np.array(basix.topology(basix.CellType.quadrilateral)[1])
# Columns of a vertex's bounds. Each is the least of something: its floor, the Gauss values of its
# cells, their negatives, and the nearest of them in each cell.
_FLOOR, _LEAST, _NEGATIVE, _NEAREST = range(4)


class Recovery:
    """Every method is collective.

    `cell_points` numbers each cell's Gauss points, of which point k is nearest to its vertex k.
    """

    def __init__(
        self, space: fem.FunctionSpace, cell_points: np.ndarray, shared: SharedVertices
    ) -> None:
        topology, vertices = space.mesh.topology, space.dofmap.list.astype(np.uint32)
        self._cells, self._shared = (vertices, cell_points.copy()), shared
        self._counts = shared.sum(np.bincount(vertices.ravel()).astype(float))

        facets = mesh.exterior_facet_indices(topology)
        entities = fem.compute_integration_domains(
            fem.IntegralType.exterior_facet, topology, facets
        )
        cells, sides = entities.reshape(-1, 2).T
        self._boundary = pairs = vertices[cells[:, None], _SIDES[sides]]
        ends = space.tabulate_dof_coordinates()[pairs, :2]
        inward = ends[:, ::-1] - ends
        turn = np.zeros((len(self._counts), 2))
        np.add.at(turn, pairs, inward / np.linalg.norm(inward, axis=2, keepdims=True))
        self._corners = np.flatnonzero(np.hypot(*map(shared.sum, turn.T)) > _CORNER)

    def _sweep(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums, bounds = _over_cells(*self._cells, np.ascontiguousarray(values), len(self._counts))
        return self._shared.sum(sums) / self._counts, bounds

    def extrapolated(self, values: np.ndarray) -> np.ndarray:
        """Extrapolate Gauss values to the corners of their cells, and average them there."""
        return self._sweep(values)[0]

    def at_vertices(self, values: np.ndarray, *, magnitude: bool = False) -> np.ndarray:
        """The same without undershoots. This is not linear, so results cannot be superposed.

        A `magnitude` is never negative and may span decades in a cell. It also stays above the
        least of the nearest Gauss values, by a floor that vanishes as the field is resolved.
        """
        extrapolated, bounds = self._sweep(values)
        _set_floors(bounds, extrapolated, self._boundary, self._corners)
        return _bounded(extrapolated, self._shared.least(bounds), magnitude)


@njit(cache=True, error_model="numpy")
def _over_cells(
    vertices: np.ndarray, points: np.ndarray, values: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """At each vertex, the sum of its cells' extrapolations, and its bounds."""
    sums, bounds = np.zeros(count), np.full((count, 4), np.inf)
    for cell in range(len(points)):
        first, second = values[points[cell, 0]], values[points[cell, 1]]
        gauss = first, second, values[points[cell, 2]], values[points[cell, 3]]
        least, most, corners = min(gauss), max(gauss), to_corners(gauss)
        for k in range(4):
            at = vertices[cell, k]
            sums[at] += corners[k]
            bounds[at, _LEAST] = min(bounds[at, _LEAST], least)
            bounds[at, _NEGATIVE] = min(bounds[at, _NEGATIVE], -most)
            bounds[at, _NEAREST] = min(bounds[at, _NEAREST], gauss[k])
    return sums, bounds


@njit(cache=True, error_model="numpy")
def _set_floors(
    bounds: np.ndarray, extrapolated: np.ndarray, boundary: np.ndarray, corners: np.ndarray
) -> None:
    """No Gauss values lie beyond the boundary, so there the two neighbours along it count too."""
    for at in range(len(bounds)):
        bounds[at, _FLOOR] = bounds[at, _LEAST]
    for side in range(len(boundary)):
        for end in range(2):
            at, other = boundary[side, end], boundary[side, 1 - end]
            bounds[at, _FLOOR] = min(bounds[at, _FLOOR], extrapolated[other])
    for at in corners:
        bounds[at, _FLOOR] = -np.inf


@njit(cache=True, error_model="numpy")
def _bounded(extrapolated: np.ndarray, bounds: np.ndarray, magnitude: bool) -> np.ndarray:
    for at in range(len(bounds)):
        floor = bounds[at, _FLOOR]
        if magnitude:
            spread = 1 - bounds[at, _LEAST] / max(-bounds[at, _NEGATIVE], 1e-300)
            floor = max(floor, bounds[at, _NEAREST] * spread)
        if extrapolated[at] < floor:
            extrapolated[at] = floor
    return extrapolated
