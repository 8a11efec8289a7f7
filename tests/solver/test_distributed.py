"""The route of a large mesh under MPI: cells, state and factors are all shared out."""

import json

import numpy as np
import pytest
from pytest import approx

import hydrocz

# The size from which that route is taken is lowered, and each step is watched.
SCRIPT = """
import json, sys
import hydrocz
from hydrocz import _stack
_stack.load()
from mpi4py import MPI
from hydrocz.fem.layout import Layout
from hydrocz.solver import factorisation
from hydrocz.solver.simulation import Simulation

factorisation._REDUNDANT_CELLS = 10
advance, seen = Simulation.advance, {}

def watched(simulation, *args, **options):
    collect, select = Layout.collect, Layout.select
    Layout.collect = Layout.select = None  # every whole field goes through these
    advance(simulation, *args, **options)
    Layout.collect, Layout.select = collect, select
    fields = simulation.fields
    factors = fields.equilibrium._first.pc, fields.hydrogen.diffusion._factors._pc
    seen.update(
        body=len(fields.domain.body.cells),
        cells=len(fields.bulk.internal.committed) // 4,
        solvers=[pc.getFactorSolverType() for pc in factors],
        rows=factors[0].getOperators()[0].local_size[0],
    )

Simulation.advance = watched
hydrocz.resume(sys.argv[1], {"stop.cycles": int(sys.argv[2])})
if ranks := MPI.COMM_WORLD.gather(seen):
    print(json.dumps(ranks))
"""
COLUMNS = "opening_m", "damage", "plastic_strain", "lattice_concentration_wppm"


@pytest.mark.timeout(600)
def test_two_three_and_five_ranks_each_carry_on_as_one_would(command, yielding, tmp_path):
    # The metal starts empty, so that transport has a front whose links must be cut.
    case = yielding.replace(
        {
            "hydrogen.initial_concentration": "0 wppm",
            "hydrogen.surface.concentration": "0.2 wppm",
            "solver.steps_per_cycle": 4,
            "solver.tolerance": 1e-7,
            "stop.cycles": 1,
        }
    )
    serial = hydrocz.run(case.replace({"stop.cycles": 4}), tmp_path / "serial")
    hydrocz.run(case, tmp_path / "shared")
    cells = serial.summary["cells"]
    for stop, count in enumerate([2, 3, 5], 2):
        done = command("-c", SCRIPT, "shared", stop, ranks=count, cwd=tmp_path, python=True)
        assert done.returncode == 0, done.stderr
        ranks = json.loads(done.stdout.splitlines()[-1])
        assert [rank["body"] for rank in ranks] == [cells] + [0] * (count - 1)
        assert sum(rank["cells"] for rank in ranks) == cells
        assert all(rank["solvers"] == ["mumps", "mumps"] for rank in ranks)
        for share in "cells", "rows":
            held = [rank[share] for rank in ranks]
            assert max(held) < 1.3 * np.mean(held)

    shared = hydrocz.read_results(tmp_path / "shared")
    assert (shared.summary["cycles"], shared.summary["ranks"]) == (4, 5)
    pairs = [(shared.ligament[name], serial.ligament[name]) for name in COLUMNS]
    pairs += [(shared.fields()[name], serial.fields()[name]) for name in COLUMNS[2:]]
    for found, expected in pairs:
        assert expected.max() > 0
        assert np.asarray(found) == approx(np.asarray(expected), abs=1e-5 * expected.max())
