"""The distributed mesh of a body, its function spaces, and the maps between them."""

from collections.abc import Callable
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, io, mesh
from mpi4py import MPI

from hydrocz.fem.bilinear import GAUSS_POINTS
from hydrocz.fem.compiler import compile_expression, compile_form, divide_rows, local_matrix
from hydrocz.fem.layout import Layout, SharedVertices
from hydrocz.fem.recovery import Recovery
from hydrocz.geometry.body import Body
from hydrocz.geometry.quads import edge_keys

_QUAD = basix.CellType.quadrilateral
_GAUSS_WEIGHTS = np.full(4, 0.25)


def _serendipity() -> Any:
    """The 8-node element. Basix's own has moments on its edges, where nodes are wanted."""
    corners = basix.geometry(_QUAD)
    points = [
        [corner[None] for corner in corners],
        [corners[edge].mean(axis=0)[None] for edge in basix.topology(_QUAD)[1]],
        [np.zeros((0, 2))],
    ]
    one = np.ones((1, 1, 1, 1))
    span = basix.ufl.element("serendipity", _QUAD, 2).basix_element.wcoeffs
    scalar = basix.ufl.custom_element(
        _QUAD, [], span, points, [[one] * 4, [one] * 4, [np.zeros((0, 1, 0, 1))]], 0,
        basix.MapType.identity, basix.SobolevSpace.H1, False, 1, 2,
    )  # fmt: skip
    return basix.ufl.blocked_element(scalar, shape=(2,))


class Domain:
    """A body on the ranks of a communicator.

    Displacements live on `nodes`, hydrogen on `vertices` and internal variables on `points`.
    Only rank 0 need be given the whole `body`. Every rank has its `outline`, whose points
    are the body's `outline_ids`.
    """

    def __init__(self, body: Body, comm: MPI.Comm, partitioner: Callable | None = None) -> None:
        self.body, self.comm = body, comm
        self.outline, self.outline_ids = comm.bcast(None if comm.rank else body.outline())
        self.point_count = comm.bcast(len(body.points))
        mine = slice(None) if comm.rank == 0 else slice(0)
        cells = body.cells[mine][:, io.gmsh.cell_perm_array(mesh.CellType.quadrilateral, 9)]
        geometry = ufl.Mesh(basix.ufl.element("Lagrange", _QUAD, 2, shape=(2,)))
        self.mesh = mesh.create_mesh(
            comm, np.ascontiguousarray(cells), geometry, body.points[mine], partitioner
        )
        topology = self.mesh.topology
        topology.create_connectivity(1, 2)
        self.dx = ufl.dx(
            domain=self.mesh,
            metadata={
                "quadrature_rule": "custom",
                "quadrature_points": GAUSS_POINTS,
                "quadrature_weights": _GAUSS_WEIGHTS,
            },
        )
        self.displacement_space = fem.functionspace(self.mesh, _serendipity())
        self.vertex_space = fem.functionspace(self.mesh, ("Lagrange", 1))
        self.node_ids, self.coordinates, self.nodes = self._number(self.displacement_space)
        self.vertex_ids, self.vertex_coordinates, self.vertices = self._number(self.vertex_space)

        self.cell_points = cell_points = self.quadrature_space().dofmap.list.astype(np.uint32)
        keys = np.empty(cell_points.size, dtype=np.int64)
        keys[cell_points] = 4 * np.asarray(topology.original_cell_index)[:, None] + np.arange(4)
        self.points = Layout(comm, keys, len(keys))

        self.shared = SharedVertices(self.vertex_space.dofmap.index_map)
        self.recovery = Recovery(self.vertex_space, cell_points, self.shared)
        self.weights = self._integrals(self.quadrature_space())
        self.vertex_areas = self.shared.sum(self._integrals(self.vertex_space))
        self.slopes = self.tabulate(ufl.grad(ufl.TrialFunction(self.vertex_space)))

        self.boundary = mesh.exterior_facet_indices(topology)
        # The body's points on each of those facets: its two ends, then its middle.
        nodes = mesh.entities_to_geometry(self.mesh, 1, self.boundary).reshape(-1, 3)
        self.boundary_ids = self.mesh.geometry.input_global_indices[nodes]
        self.boundary_coordinates = self.mesh.geometry.x[nodes, :2]

    def _number(self, space: fem.FunctionSpace) -> tuple[np.ndarray, np.ndarray, Layout]:
        """The body's point under each node of a space, its position in m, and their layout."""
        cell_nodes, index_map = space.dofmap.list, space.dofmap.index_map
        geometry = self.mesh.geometry
        under = np.empty(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
        under[cell_nodes] = geometry.dofmaps[0][:, : cell_nodes.shape[1]]
        ids = geometry.input_global_indices[under]
        return ids, geometry.x[under, :2], Layout(self.comm, ids, index_map.size_local)

    def quadrature_space(self, shape: tuple[int, ...] = ()) -> fem.FunctionSpace:
        """Values of a given shape at the Gauss points."""
        element = basix.ufl.quadrature_element(
            _QUAD, value_shape=shape, points=GAUSS_POINTS, weights=_GAUSS_WEIGHTS
        )
        return fem.functionspace(self.mesh, element)

    def operator(self, expression: Any) -> Any:
        """The sparse matrix that evaluates a linear expression at the Gauss points."""
        test = ufl.TestFunction(self.quadrature_space(expression.ufl_shape))
        weighted = local_matrix(self.comm, ufl.inner(expression, test) * self.dx)
        return divide_rows(weighted, np.repeat(self.weights, np.prod(expression.ufl_shape)))

    def _integrals(self, space: fem.FunctionSpace) -> np.ndarray:
        """This rank's share of the integral of each shape function."""
        form = compile_form(self.comm, ufl.TestFunction(space) * self.dx)
        return fem.assemble_vector(form).array.copy()

    def tabulate(self, expression: Any) -> np.ndarray:
        """An expression at the Gauss points, or a compiled one at its own: [cell, point, ...]."""
        if not isinstance(expression, fem.Expression):
            expression = compile_expression(self.comm, expression, GAUSS_POINTS)
        return expression.eval(self.mesh, np.arange(len(self.cell_points), dtype=np.int32))

    def has_role(self, *roles: str) -> np.ndarray:
        """Which facets of `boundary` have one of the roles."""
        edges = self.outline_ids[np.concatenate([self.outline.edges[role] for role in roles])]
        return np.isin(edge_keys(self.boundary_ids[:, :2]), edge_keys(edges))

    def at_outline(self, values: np.ndarray) -> np.ndarray:
        """Values at the points of `outline`, on this rank's vertices. They are 0 at the others."""
        rows = np.searchsorted(self.outline_ids, self.vertex_ids).clip(max=len(values) - 1)
        return np.where(self.outline_ids[rows] == self.vertex_ids, values[rows], 0)

    def points_on(self, role: str) -> np.ndarray:
        """The body's points on the edges of a role, on whichever rank. Collective."""
        local = self.boundary_ids[self.has_role(role)].ravel()
        return np.unique(np.concatenate(self.comm.allgather(local)))

    def ds(self, facets: np.ndarray, metadata: dict[str, Any]) -> ufl.Measure:
        """The measure on some of this rank's boundary facets."""
        tags = mesh.meshtags(self.mesh, 1, facets, np.ones(len(facets), dtype=np.int32))
        return ufl.ds(domain=self.mesh, subdomain_data=tags, subdomain_id=1, metadata=metadata)
