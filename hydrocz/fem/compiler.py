"""Compiles forms through a cache that many jobs can fill at once.

Each form has a folder, which is built under another name and then renamed. So a job never sees
half of another's work, even if that one was killed, or is on a node that shares no locks.
"""

import contextlib
import fcntl
import shutil
import sys
import sysconfig
import uuid
from pathlib import Path
from typing import Any

import ffcx.naming
import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem, jit
from dolfinx.fem import petsc
from mpi4py import MPI

from hydrocz.processes.caches import cache_folder

_FLAGS = {"cffi_extra_compile_args": ["-O2", "-g0"]}


def _is_whole(folder: Path) -> bool:
    """A purge of old files may have taken some."""
    return all(any(folder.glob(pattern)) for pattern in ("*.c", "*.c.cached", "*.so"))


def _build(source: Any, folder: Path, form_options: dict[str, Any]) -> None:
    draft = folder.with_name(f"draft-{uuid.uuid4().hex}")
    try:
        jit.ffcx_jit(MPI.COMM_SELF, source, form_options, {"cache_dir": draft, **_FLAGS})
        if folder.exists() and not _is_whole(folder):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            draft.rename(folder)
        except OSError:
            if not _is_whole(folder):  # or else another job was first
                raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _jit_options(source: Any) -> dict[str, Any]:
    """Options with which DOLFINx finds a form, or an expression with its points, compiled.

    Every rank sees to its own, since nodes need not share the cache.
    """
    form_options: dict[str, Any] = {"scalar_type": np.float64}
    # All that FFCx names its module after, so that it never compiles within a finished folder.
    settings = ffcx.get_options(form_options), jit.get_options(_FLAGS)["cffi_debug"], _FLAGS
    python = sys.version, sysconfig.get_config_vars("SOABI", "CFLAGS")
    folder = cache_folder("forms") / ffcx.naming.compute_signature([source], f"{settings}{python}")
    if not _is_whole(folder):
        with contextlib.ExitStack() as held:
            with contextlib.suppress(OSError):  # the lock only saves compiling twice
                fcntl.flock(held.enter_context((folder.parent / "lock").open("a")), fcntl.LOCK_EX)
            if not _is_whole(folder):
                _build(source, folder, form_options)
    return {"cache_dir": folder, **_FLAGS}


def compile_form(comm: MPI.Comm, form: ufl.Form, entity_maps: list | None = None) -> fem.Form:
    """Compile a form. Collective."""
    return fem.form(form, jit_options=_jit_options(form), jit_comm=comm, entity_maps=entity_maps)


def compile_expression(comm: MPI.Comm, expression: Any, points: np.ndarray) -> fem.Expression:
    """Compile an expression at points of the reference cell. Collective."""
    options = _jit_options((expression, points))
    return fem.Expression(expression, points, comm=comm, jit_options=options)


def local_matrix(
    comm: MPI.Comm, form: ufl.Form, entity_maps: list | None = None
) -> scipy.sparse.csr_matrix:
    """This rank's cells' share of a bilinear form, over its owned and ghost unknowns."""
    matrix = petsc.assemble_matrix(compile_form(comm, form, entity_maps), kind="is")
    matrix.assemble()
    share = matrix.getISLocalMat()
    local = scipy.sparse.csr_matrix(share.getValuesCSR()[::-1], shape=share.size)
    matrix.destroy()
    local.eliminate_zeros()
    return local


def divide_rows(matrix: scipy.sparse.csr_matrix, by: np.ndarray) -> scipy.sparse.csr_matrix:
    """A copy of the matrix with each row divided by its entry of `by`."""
    divided = matrix.copy()
    divided.data /= np.repeat(by, np.diff(matrix.indptr))
    return divided
