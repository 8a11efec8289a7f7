"""The discretised tip, which is the same for many cases and is kept between them."""

import contextlib
import functools
import gc
import threading
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hydrocz.case.steady_cycle import SteadyCycle
from hydrocz.fem.condensed_tip import CondensedTip
from hydrocz.fem.domain import Domain
from hydrocz.fem.moving_transport import MovingTransport
from hydrocz.geometry.parabolic import parabolic_body
from hydrocz.solver.factorisation import configure_direct
from hydrocz.solver.steady.hydrogen import SteadyHydrogen

# Points of the midpoint rule in each cell. So many make the rate smooth as a cut-off moves.
_SAMPLES = 32

_in_use = threading.RLock()


class Discretisation:
    """The mesh, its elastic condensation and its transport. Lengths are in decay lengths."""

    def __init__(
        self, comm: MPI.Comm, decades: int, refinement: int, poissons_ratio: float
    ) -> None:
        self.domain = domain = Domain(parabolic_body(decades, refinement), comm)
        self.tip = CondensedTip(
            domain, poissons_ratio, functools.partial(configure_direct, kind="cholesky")
        )
        self._hydrogen: dict[tuple[int, bool], SteadyHydrogen] = {}
        every_vertex = domain.vertices.gather(domain.vertex_ids)
        self._vertices = np.searchsorted(every_vertex, self.tip.ligament[::2])

        s = self._share = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        self._shapes = np.array([(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)])
        # A cell's coordinate is linear in √x.
        root = np.sqrt(self.tip.x[: self.tip.count : 2])[:, None]
        width = np.diff(root, axis=0)
        self._weights = 2 * (root[:-1] + width * s) * width / _SAMPLES

    def hydrogen(self, cycle: SteadyCycle) -> SteadyHydrogen:
        """The transport solver for a case with hydrogen. Collective."""
        assert cycle.case.hydrogen is not None
        traps = len(cycle.case.hydrogen.traps)
        key = traps, not (traps or cycle.finite_rate)
        if key not in self._hydrogen:
            transport = MovingTransport(self.domain, traps)
            self._hydrogen[key] = SteadyHydrogen(transport, linear=key[1])
        return self._hydrogen[key]

    def on_ligament(self, values: np.ndarray) -> np.ndarray:
        """A field on this rank's vertices, at all the ligament's vertices. Collective."""
        return self.domain.vertices.gather(values)[self._vertices]

    def sample(self, nodal: np.ndarray) -> np.ndarray:
        """Values at the nodes that may be damaged, at the points of `integral_ahead`."""
        return (np.column_stack([nodal[:-1:2], nodal[1::2], nodal[2::2]]) @ self._shapes).ravel()

    def sample_concentration(self, at_vertices: np.ndarray) -> np.ndarray:
        """As `sample`, from the ligament's vertices and in the logarithm, as befits a tail."""
        values = at_vertices[: len(self._weights) + 1, None]
        return (values[:-1] ** (1 - self._share) * values[1:] ** self._share).ravel()

    def integral_ahead(self, samples: np.ndarray) -> np.ndarray:
        """∫ dx from each node that may be damaged to the last of them."""
        halves = (samples * self._weights.ravel()).reshape(-1, _SAMPLES // 2).sum(axis=1)
        return np.append(np.cumsum(halves[::-1])[::-1], 0.0)

    def close(self) -> None:
        """Free the PETSc objects, and the communicators that DOLFINx holds. Collective."""
        comm = self.domain.comm
        self.tip.close()
        while self._hydrogen:
            self._hydrogen.popitem()[1].close()
        del self.domain, self.tip
        gc.collect()
        PETSc.garbage_cleanup(comm)


@functools.lru_cache(maxsize=6)
def _kept(decades: int, refinement: int, poissons_ratio: float) -> Discretisation:
    return Discretisation(MPI.COMM_SELF, decades, refinement, poissons_ratio)


@contextlib.contextmanager
def discretised(
    comm: MPI.Comm, decades: int, refinement: int, poissons_ratio: float
) -> Iterator[Discretisation]:
    """One for the caller alone. A single rank keeps its last few for later cases."""
    if comm.size == 1:
        with _in_use:
            yield _kept(decades, refinement, poissons_ratio)
        return
    grid = Discretisation(comm, decades, refinement, poissons_ratio)
    yield grid
    grid.close()  # collective, so not after an error that one rank may have had alone
