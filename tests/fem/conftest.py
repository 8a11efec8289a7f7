import numpy as np
import pytest
from mpi4py import MPI

from hydrocz.fem.bilinear import GAUSS_POINTS
from hydrocz.fem.domain import Domain
from hydrocz.geometry import quads
from hydrocz.geometry.body import ROLES, Body


def _plate(shift, bend, flattening=1.0):
    """A 2 mm by 1 mm plate of 8 × 4 cells, cracked halfway along its lower edge."""
    rng, size = np.random.default_rng(0), 0.25e-3
    row, column = np.divmod(np.arange(45), 9)
    points = size * np.column_stack([column - 4, row])
    inside = (row % 4 > 0) & (column % 8 > 0)
    points[inside] += shift * size * rng.uniform(-1, 1, (inside.sum(), 2))
    first = np.flatnonzero((row < 4) & (column < 8))
    points, cells = quads.add_nodes(points, first[:, None] + [0, 1, 10, 9])
    sides = quads.boundary_sides(cells)
    middles = np.setdiff1d(cells[:, 4:8], sides)
    points[middles] += bend * size * rng.uniform(-1, 1, (len(middles), 2))
    points[:, 1] /= flattening
    points[cells[:, 8]] = quads.centres(points[cells])

    x, y = points[sides[:, 2]].T
    faces = (y == 0) & (x < 0)
    roles = {
        "ligament": (y == 0) & (x > 0),
        "crack_faces": faces,
        "exposed": faces,
        "remote": y > 0,
    }
    edges = {role: sides[roles.get(role, slice(0)), :2] for role in ROLES}
    return Domain(Body(points, cells, edges, np.zeros(0, int), 1e-3, size), MPI.COMM_SELF)


@pytest.fixture(scope="session")
def squares():
    return _plate(0.0, 0.0)


@pytest.fixture(scope="session")
def skewed():
    """Cells with straight sides and no two alike."""
    return _plate(0.25, 0.0)


@pytest.fixture(scope="session")
def curved():
    return _plate(0.2, 0.05)


@pytest.fixture(scope="session")
def flattened():
    return _plate(0.2, 0.0, flattening=4.0)


@pytest.fixture(scope="session")
def gauss_coordinates():
    """Where a domain's Gauss points are, in the order of its fields."""

    def locate(domain):
        geometry = domain.mesh.geometry
        cells = geometry.x[geometry.dofmaps[0]][..., :2]
        located = np.empty((4 * len(cells), 2))
        located[domain.quadrature_space().dofmap.list] = [
            geometry.cmaps[0].push_forward(GAUSS_POINTS, np.ascontiguousarray(c)) for c in cells
        ]
        return located

    return locate
