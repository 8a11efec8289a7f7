"""Moves distributed arrays to and from an order that does not depend on the partition."""

import math

import numpy as np
from dolfinx.common import IndexMap
from dolfinx.la import petsc
from mpi4py import MPI
from petsc4py import PETSc


class Layout:
    """The rows that one rank holds of a field: its `owned` ones first, then ghosts.

    `keys` names each row by a number that is the same on any number of ranks. A whole field has
    `count` rows, in the order of their keys. Only rank 0 knows it, and every method is collective.
    """

    def __init__(self, comm: MPI.Comm, keys: np.ndarray, owned: int) -> None:
        self.comm, self.owned, self.count = comm, owned, comm.allreduce(owned)
        parts = comm.gather((keys, owned)) or []
        self._keys = np.sort(np.concatenate([keys[:0], *(part[:own] for part, own in parts)]))
        # For each rank, the rows of a whole field that it holds.
        self._rows = [np.searchsorted(self._keys, part) for part, _ in parts]

    def collect(self, values: np.ndarray) -> np.ndarray:
        """The whole field on rank 0, and none of its rows elsewhere."""
        whole, own = np.empty_like(values, shape=(len(self._keys), *values.shape[1:])), self.owned
        parts = [values[:own]] if self.comm.size == 1 else self.comm.gather(values[:own])
        for rows, part in zip(self._rows, parts or [], strict=True):
            whole[rows[: len(part)]] = part
        return whole

    def gather(self, values: np.ndarray) -> np.ndarray:
        """The whole field on every rank. This is for the interface, and for small meshes."""
        whole = self.collect(values)
        return whole if self.comm.size == 1 else self.comm.bcast(whole)

    def select(self, whole: np.ndarray) -> np.ndarray:
        """This rank's rows of the whole field that rank 0 gives."""
        parts = [whole[rows] for rows in self._rows]
        return parts[0] if self.comm.size == 1 else self.comm.scatter(parts or None)


class SharedVertices:
    """Combines what neighbouring ranks hold for the vertices that they share. Collective."""

    def __init__(self, index_map: IndexMap) -> None:
        self._index_map, self._parallel = index_map, index_map.comm.size > 1
        self._vectors: dict[int, PETSc.Vec] = {}

    def _combine(self, values: np.ndarray, how: int) -> np.ndarray:
        width = math.prod(values.shape[1:])
        if width not in self._vectors:
            self._vectors[width] = petsc.create_vector([(self._index_map, width)])
        with (vector := self._vectors[width]).localForm() as local:
            local.array[:] = values.ravel()
        vector.ghostUpdate(how, PETSc.ScatterMode.REVERSE)
        vector.ghostUpdate(PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        with vector.localForm() as local:
            return local.array_r.reshape(values.shape).copy()

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The sum of the ranks' shares."""
        return self._combine(values, PETSc.InsertMode.ADD) if self._parallel else values

    def least(self, values: np.ndarray) -> np.ndarray:
        """The least that any rank has."""
        return -self._combine(-values, PETSc.InsertMode.MAX) if self._parallel else values


def largest(comm: MPI.Comm, *arrays: np.ndarray | float) -> np.ndarray:
    """The largest entry of each array over all ranks; NaN counts as infinite."""
    each = (a.max(initial=-np.inf) if isinstance(a, np.ndarray) else a for a in arrays)
    local = np.array([math.inf if math.isnan(value) else value for value in each], dtype=float)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, local, MPI.MAX)
    return local


def summed(comm: MPI.Comm, *values: float) -> np.ndarray:
    """Each value summed over all ranks."""
    local = np.array(values, dtype=float)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, local, MPI.SUM)
    return local
