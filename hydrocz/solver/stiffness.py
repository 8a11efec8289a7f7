"""The stiffness matrix that preconditions equilibrium, in the form that is quickest to factorise.

Its symmetric part does nearly as well as the whole, in half the memory. Only the few ranks of a
small mesh keep the whole, since each then holds a copy of PETSc's own LU factors.
"""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc

from hydrocz.solver.factorisation import configure_direct, nested_dissection, suits_mumps

_BLOCK = 2
# For each kind of factors: their cost in iterations over unknowns^0.3, and the unknowns that fit in
# about 400 MB on a rank.
_OWN, _MUMPS, _REDUNDANT = (1.0, 400_000), (0.5, 400_000), (2.5, 200_000)


class Stiffness:
    """A `matrix` to assemble `form` into, and back-solves with its factors. All is collective.

    `cost` is about what a factorisation costs in iterations. It is a count, since runs must repeat.
    `room` is how many of them may be kept.
    """

    def __init__(self, form: ufl.Form, compile_form: Callable[[ufl.Form], fem.Form]) -> None:
        index_map = form.arguments()[0].ufl_function_space().dofmap.index_map
        ranks, self.unknowns = index_map.comm.size, _BLOCK * index_map.size_global
        self.distributed = ranks > 1 and suits_mumps(ranks, self.unknowns, _BLOCK)
        self._symmetric = ranks == 1 or self.distributed
        cost, room = _OWN if ranks == 1 else _MUMPS if self.distributed else _REDUNDANT
        self.cost, self.room = cost * self.unknowns**0.3, room // self.unknowns
        # Where each of this rank's unknowns is in the matrix, and the reverse.
        self._rows: np.ndarray | slice = slice(None)
        self._order = self._rows
        if self._symmetric:
            self.form = compile_form(0.5 * (form + ufl.adjoint(form)))
            self.matrix = self._upper_triangle()
        else:
            self.form = compile_form(form)
            self.matrix = petsc.create_matrix(self.form, "baij")
        self._change, self._force = self.matrix.createVecs()

    def _upper_triangle(self) -> PETSc.Mat:
        pattern = fem.create_sparsity_pattern(self.form)
        pattern.finalize()
        index_map = self.form.function_spaces[0].dofmap.index_map
        owned, (columns, starts) = index_map.size_local, pattern.graph
        starts = starts[: owned + 1].astype(PETSc.IntType)
        columns = columns[: starts[-1]]
        rows = np.repeat(np.arange(owned, dtype=np.int32), np.diff(starts))
        names = index_map.local_to_global(np.arange(owned + index_map.num_ghosts, dtype=np.int32))
        if not self.distributed:
            # PETSc cannot reorder such a matrix, so it is assembled in the order of elimination.
            order = nested_dissection(starts, columns)
            names = np.argsort(order).astype(np.int32)
            rows, columns = names[rows], names[columns]
            self._rows, self._order = (
                (_BLOCK * nodes[:, None] + np.arange(_BLOCK)).ravel() for nodes in (names, order)
            )
        counts = [
            np.bincount(rows[chosen], minlength=owned).astype(PETSc.IntType)
            for chosen in ((rows <= columns) & (columns < owned), columns >= owned)
        ]
        matrix = PETSc.Mat().create(index_map.comm)
        matrix.setSizes([(_BLOCK * owned, self.unknowns)] * 2, _BLOCK)
        matrix.setType("sbaij")
        matrix.setPreallocationNNZ(counts)
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        numbering = PETSc.LGMap().create(names.astype(PETSc.IntType), _BLOCK, index_map.comm)
        matrix.setLGMap(numbering, numbering)
        numbering.destroy()
        return matrix

    def new_factors(self) -> PETSc.PC:
        """A factorisation of `matrix`, yet to be computed."""
        pc = PETSc.PC().create(self.matrix.comm)
        if self._symmetric and not self.distributed:
            pc.setType("cholesky")
            pc.setFactorOrdering("natural")
        else:
            configure_direct(pc, self.matrix, "cholesky" if self._symmetric else "lu")
        pc.setOperators(self.matrix)
        return pc

    def back_solve(self, factors: PETSc.PC, force: np.ndarray) -> np.ndarray:
        """The displacement under a force, both on this rank's own unknowns."""
        self._force.array[:] = force[self._order]
        factors.apply(self._force, self._change)
        return self._change.array_r[self._rows]

    def close(self) -> None:
        """Free the PETSc objects."""
        for item in self.matrix, self._change, self._force:
            item.destroy()
