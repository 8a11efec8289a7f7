"""Chooses the direct solver for a matrix, and keeps its factors."""

import contextlib
import signal
from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

# MUMPS factorises four times faster than PETSc, and shares its factors among the ranks. But it
# back-solves twice as slowly, so a small mesh is quicker with all of PETSc's own on each rank.
_REDUNDANT_RANKS = 4
_REDUNDANT_CELLS = 20_000
_PETSC_UNKNOWNS = 400_000
# For each block size: a concentration is on the vertices, and a displacement on all nodes.
_UNKNOWNS_PER_CELL = {1: 1, 2: 6}


def suits_mumps(ranks: int, unknowns: int, block_size: int) -> bool:
    """Whether a problem is too large for PETSc's own factors, or on too many ranks."""
    if ranks == 1:
        return unknowns > _PETSC_UNKNOWNS
    return ranks > _REDUNDANT_RANKS or unknowns > _REDUNDANT_CELLS * _UNKNOWNS_PER_CELL[block_size]


def _ordering() -> str:
    return "metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd"


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Hold back a scheduler's request to stop, which METIS would take for a fault of its own."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def nested_dissection(starts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The order in which to eliminate the nodes of a graph, which is given in compressed rows."""
    shape, links = (len(starts) - 1,) * 2, (starts, columns, np.ones(len(columns)))
    graph = PETSc.Mat().createAIJ(shape, csr=links, comm=PETSc.COMM_SELF)
    with _undisturbed():
        order = graph.getOrdering(_ordering())[0].indices.copy()
    graph.destroy()
    return order


def configure_direct(pc: PETSc.PC, matrix: PETSc.Mat, kind: str, *, mumps: bool = False) -> None:
    """Make `pc` an "lu" or "cholesky" factorisation that is quick to back-solve with."""
    ranks = matrix.comm.size
    if mumps or suits_mumps(ranks, matrix.size[0], matrix.block_size):
        pc.setType(kind)
        pc.setFactorSolverType("mumps")
        return
    if ranks == 1:
        pc.setType(kind)
        pc.setFactorOrdering(_ordering())
        return
    prefix = f"hydrocz_{kind}_"
    options = PETSc.Options(prefix)
    options["redundant_pc_type"] = kind
    options["redundant_pc_factor_mat_ordering_type"] = _ordering()
    pc.setOptionsPrefix(prefix)
    pc.setType("redundant")
    pc.setFromOptions()


class RescaledFactors:
    """Preconditions a symmetric matrix by its earlier factors, rescaled to its present diagonal.

    That is nearly exact where the matrix has changed by a factor that is smooth in space.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix, self._pc = matrix, PETSc.PC().create(matrix.comm)
        configure_direct(self._pc, matrix, "cholesky")
        self._pc.setOperators(matrix)
        self._scale, self._work = matrix.createVecs()
        self._diagonal: np.ndarray | None = None

    def follow(self, *, renew: bool) -> None:
        """Take up a change in the matrix, by factorising it again if `renew`."""
        self._matrix.getDiagonal(self._work)
        if renew or self._diagonal is None:
            self._diagonal = self._work.array_r.copy()
            refactorise(self._pc)
        self._scale.array[:] = np.sqrt(self._diagonal / self._work.array_r)

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc calls this."""
        self._work.pointwiseMult(self._scale, x)
        self._pc.apply(self._work, y)
        y.pointwiseMult(self._scale, y)

    def close(self) -> None:
        """Free the PETSc objects."""
        for item in self._pc, self._scale, self._work:
            item.destroy()


def refactorise(pc: PETSc.PC) -> None:
    """Factorise the matrix as it is now, and keep those factors whatever becomes of it."""
    pc.setReusePreconditioner(False)
    with _undisturbed():
        pc.setUp()
    pc.setReusePreconditioner(True)


def new_snes(comm: PETSc.Comm, kind: str, name: str, **settings: object) -> PETSc.SNES:
    """A SNES of a type, with settings that only PETSc's options database can reach."""
    snes = PETSc.SNES().create(comm)
    snes.setOptionsPrefix(f"hydrocz_{name}_")
    options = PETSc.Options(snes.getOptionsPrefix())
    for key, value in {"snes_type": kind, **settings}.items():
        options[key] = value
    snes.setFromOptions()
    return snes
