"""One run, from a case to a results folder."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hydrocz import _stack
from hydrocz.case import Case, load_case
from hydrocz.errors import HydroczError, InputError, RunError
from hydrocz.processes.collective import check_launcher, describe, on_root, together
from hydrocz.processes.signals import Signals
from hydrocz.results.files import PathLike
from hydrocz.results.growth import DELTA_K
from hydrocz.results.reader import Results, read_results, read_summary
from hydrocz.results.run_folder import RunFolder
from hydrocz.runs.job import Job, Progress, Start
from hydrocz.runs.slab import SlabStart, solve_slab_into
from hydrocz.runs.start import new_start, resumed_start
from hydrocz.runs.steady import solve_into

if TYPE_CHECKING:
    from mpi4py.MPI import Comm


def run(
    case: Case | PathLike,
    output: PathLike,
    *,
    overwrite: bool = False,
    comm: "Comm | None" = None,
    progress: Progress | None = None,
) -> Results:
    """Solve a case, or a case file, and save it in the folder `output`.

    Every rank of `comm` (by default, all) must call this, and all get the same results.
    `progress(fraction, text)` is called on rank 0 after each cycle, jump or monotonic step.
    A run that arrests, runs away or is interrupted returns; see `Results.status`.

    Raises:
        InputError: the case is bad, or the folder is in use, or holds results and `overwrite`
            is not set.
        RunError: the solver failed, or the results could not be saved.
    """

    def prepare(cleanup: contextlib.ExitStack) -> tuple[RunFolder, Start | SlabStart]:
        loaded = case if isinstance(case, Case) else load_case(case)
        run_folder = RunFolder.for_new_run(output, loaded, overwrite=overwrite)
        cleanup.enter_context(run_folder.folder)
        return run_folder, new_start(run_folder, loaded)

    return _execute(prepare, Path(output), comm, progress)


def resume(
    folder: PathLike,
    overrides: Mapping[str, object] | None = None,
    *,
    comm: "Comm | None" = None,
    progress: Progress | None = None,
) -> Results:
    """Continue a run from its last checkpoint, on any number of ranks.

    `overrides` may set `stop.*`, `output.*` and `solver.*` keys; a later stop extends a finished
    run. The rest is as for `run`.
    """

    def prepare(cleanup: contextlib.ExitStack) -> tuple[RunFolder, Start | SlabStart | None]:
        run_folder = RunFolder.for_resuming(folder)
        cleanup.enter_context(run_folder.folder)
        return run_folder, resumed_start(run_folder, overrides or {})

    return _execute(prepare, Path(folder), comm, progress)


def world() -> "Comm":
    """Start FEniCSx and MPI, and return the communicator of all ranks."""
    _stack.load()
    from mpi4py import MPI

    check_launcher(MPI.COMM_WORLD.size)
    return MPI.COMM_WORLD


def _execute(
    prepare: Callable[[contextlib.ExitStack], tuple[RunFolder, Start | SlabStart | None]],
    folder: Path,
    comm: "Comm | None",
    progress: Progress | None,
) -> Results:
    # These stay None on all ranks but 0.
    run_folder: RunFolder | None = None
    whole: Start | SlabStart | None = None

    def prepare_and_keep_folder() -> Start | SlabStart | None:
        nonlocal run_folder, whole
        run_folder, whole = prepare(cleanup)
        return whole.for_other_ranks() if isinstance(whole, Start) else whole

    with Signals() as signals, contextlib.ExitStack() as cleanup:
        everyone = world()
        cleanup.enter_context(_stack.one_thread())
        ranks = everyone if comm is None else comm
        signals.reinstall()
        with together(ranks):
            start = on_root(ranks, prepare_and_keep_folder)
            signals.reinstall()
            if start is not None:
                try:
                    _solve(whole or start, run_folder, ranks, signals, progress, cleanup)
                except Exception as error:
                    refused = start.checkpoint is not None and isinstance(error, InputError)
                    if run_folder is not None and not refused:
                        _record_failure(run_folder, error)
                    raise
            results = on_root(ranks, lambda: read_results(folder))
        if results.status == "failed":
            raise RunError(
                f"The run failed: {results.summary['message'].rstrip('.')}. "
                f"Its last good state is saved in {folder}."
            )
    return results


def _solve(
    start: Start | SlabStart,
    run_folder: RunFolder | None,
    comm: "Comm",
    signals: Signals,
    progress: Progress | None,
    cleanup: contextlib.ExitStack,
) -> None:
    if isinstance(start, SlabStart):
        on_root(comm, lambda: solve_slab_into(start, run_folder, signals, progress))
        return
    if start.case.solver.steady:
        solve_into(start, run_folder, comm, progress)
        return
    from hydrocz.solver.simulation import Simulation

    simulation = Simulation(start.case, start.body, comm)
    cleanup.callback(simulation.close)  # collective, so not until the ranks are known to agree
    signals.reinstall()
    if start.checkpoint is not None:
        simulation.import_state(start.checkpoint.state)
        start.checkpoint.state.clear()  # or rank 0 would hold it for the whole run
    Job(start, simulation, run_folder, comm).complete(signals, progress)


def _record_failure(run_folder: RunFolder, error: Exception) -> None:
    """Mark the last summary as failed, if the disk allows. The checkpoint stays as it is."""
    with contextlib.suppress(HydroczError):
        failure = {"status": "failed", "message": describe(error), "growth_rate_m_per_cycle": None}
        run_folder.write_summary({**read_summary(run_folder.path), **failure, DELTA_K: None})
