"""Works out where a run starts from: a new mesh, or a checkpoint. This is rank 0's work."""

import logging
import tomllib
from collections.abc import Mapping
from typing import Any

from hydrocz._version import VERSION
from hydrocz.case import Case, load_case
from hydrocz.case.case_values import laws_of
from hydrocz.errors import InputError
from hydrocz.geometry.body import Body
from hydrocz.laws.registry import source_digests
from hydrocz.parsing.messages import length_text
from hydrocz.results.checkpoint import Checkpoint, NewerFormat
from hydrocz.results.reader import CASE, HISTORY, PROFILES, SUMMARY, read_summary
from hydrocz.results.run_folder import RunFolder
from hydrocz.runs import accuracy_warnings
from hydrocz.runs.job import Start
from hydrocz.runs.slab import SlabStart, is_solved_in, new_slab_start
from hydrocz.runs.summary import blank_summary
from hydrocz.runs.trial_load import try_load

# These sections leave the problem, and so the meaning of the saved state, as it was.
_CHANGEABLE = ("stop", "output", "solver")
_ENDED = ("finished", "arrested", "unstable")

_log = logging.getLogger("hydrocz")


def _mesh(case: Case) -> Body:
    from hydrocz.geometry.build import build_body  # a resumed run needs no gmsh

    body = build_body(case)
    if case.geometry.kind != "boundary_layer":
        _log.info("%s", body.describe(case.geometry.crack_length))
    return body


def new_start(run_folder: RunFolder, case: Case) -> Start | SlabStart:
    """Mesh a case, and prepare its folder."""
    if case.is_slab:
        return new_slab_start(run_folder, case)
    warnings = list(case.warnings)
    if run_folder.folder.names:
        # Earlier results go only once the new case has proved that it can be meshed and loaded.
        body = _mesh(case)
        if case.geometry.kind == "mesh":
            try_load(case, body)
        run_folder.begin(case, blank_summary(case, warnings))
    else:
        try:
            run_folder.begin(case, blank_summary(case, warnings))
            body = _mesh(case)
        except InputError:
            run_folder.folder.clear()
            raise
    warnings += body.warnings
    for warning in (*warnings, *accuracy_warnings.before_running(case, body.element_size)):
        _log.info("warning: %s", warning)
    return Start(case, warnings, body)


def resumed_start(
    run_folder: RunFolder, overrides: Mapping[str, object]
) -> Start | SlabStart | None:
    """Pick up a folder's run. None means that it has ended, and that nothing is left to do."""
    _refuse_changes([key for key in overrides if key.split(".")[0] not in _CHANGEABLE])
    checkpoint = run_folder.last_checkpoint()
    summary = _summary(run_folder)
    if checkpoint is None and (slab := load_case(run_folder.path / CASE, overrides)).is_slab:
        return _slab_again(run_folder, slab, summary)
    if checkpoint is None:
        return _start_again(run_folder, overrides, summary)

    saved = Case.from_dict(tomllib.loads(checkpoint.case), run_folder.path.absolute())
    # case.toml is ahead of the checkpoint after a crash, or where the user has edited it.
    on_disk = load_case(run_folder.path / CASE) if (run_folder.path / CASE).exists() else saved
    before, after = saved.to_dict(), on_disk.to_dict()
    edited = [key for key in {**before, **after} if before.get(key) != after.get(key)]
    _refuse_changes([f"{key} (edited in {CASE})" for key in edited if key not in _CHANGEABLE])
    case = on_disk.replace(overrides) if overrides else on_disk

    if case.solver.steady != saved.solver.steady:
        raise InputError(
            "A resumed run cannot change between steady growth and cycles, as solver.steady or a "
            "key that only cycles use would make it. Start a new run."
        )

    unchanged = case.to_dict() == before == after
    if unchanged and run_folder.is_complete() and _reports_the_end(summary, checkpoint):
        final = checkpoint.status == "unstable" or case.solver.steady
        advice = "" if final else " To extend it, set a later stop."
        _log.info("This run has ended.%s", advice)
        return None
    body = _mesh(case) if case.solver.steady else Body.from_arrays(dict(checkpoint.body))
    if case.stop.crack_extension != saved.stop.crack_extension:
        _check_path(case, body)
    run_folder.write_case(case)
    run_folder.drop_frames_except(checkpoint.frames)
    edited_laws = [
        f'The source of the law "{name}" changed while the run was stopped at cycle '
        f"{summary['cycles']}, so the results may mix two versions of it."
        for name, digest in source_digests(laws_of(case)).items()
        if summary.get("own_laws", {}).get(name, digest) != digest
    ]
    warnings = [*checkpoint.case_warnings, *edited_laws, *_other_version(summary)]
    warnings += _other_finite_strain(case, checkpoint)
    return Start(case, list(dict.fromkeys(warnings)), body, checkpoint)


def _other_version(summary: Mapping[str, Any]) -> list[str]:
    """A lasting notice of another release's share, since `versions` names only the last one."""
    version = summary.get("versions", {}).get("hydrocz", VERSION)
    if version == VERSION or not summary.get("time_s"):
        return []
    reached = f"cycle {summary['cycles']}" if summary["cycles"] else f"{summary['time_s']:g} s"
    return [
        f"hydrocz {version} solved this run up to {reached}, and {VERSION} took it up from there. "
        "For the results of one release alone, run the case again."
    ]


def _other_finite_strain(case: Case, checkpoint: Checkpoint) -> list[str]:
    """Only the checkpoints of releases that split the strain by addition lack this record."""
    from hydrocz.solver import distortion  # which loads DOLFINx, so not before the stack

    flows = case.material.kinematics == "finite" and case.material.yield_stress
    if not flows or distortion.RECORD in checkpoint.state:
        return []
    return [
        "This run began in a release before 0.3, which split finite strain otherwise. Where the "
        "plastic strain had passed about 1, it and the hydrogen may now be wrong by a quarter. "
        "Run the case again."
    ]


def _start_again(
    run_folder: RunFolder, overrides: Mapping[str, object], summary: dict[str, Any]
) -> Start:
    if summary.get("cells") is not None:
        raise InputError(
            f"{run_folder.path} holds results but no checkpoint, so its run cannot be continued. "
            f"To start again, run {run_folder.path / CASE} as a case."
        )
    case = load_case(run_folder.path / CASE, overrides)
    warnings = summary.get("warnings", list(case.warnings))
    _log.info("The run had not reached its first checkpoint. Starting again from %s.", CASE)
    body = _mesh(case)
    run_folder.folder.adopt([SUMMARY] if summary else [])
    run_folder.write_case(case)
    return Start(case, list(dict.fromkeys([*warnings, *body.warnings])), body)


def _slab_again(run_folder: RunFolder, case: Case, summary: dict[str, Any]) -> SlabStart | None:
    if run_folder.folder.names == [CASE]:  # a copy made without the hidden list of files
        run_folder.folder.adopt([SUMMARY, HISTORY, PROFILES])
    whole = all((run_folder.path / name).exists() for name in (HISTORY, PROFILES))
    if whole and is_solved_in(summary, case):
        _log.info("This run has ended.")
        return None
    return new_slab_start(run_folder, case)


def _summary(run_folder: RunFolder) -> dict[str, Any]:
    try:
        return read_summary(run_folder.path)
    except NewerFormat:
        raise
    except InputError:
        return {}  # it is made anew from the checkpoint


def _reports_the_end(summary: Mapping[str, Any], checkpoint: Checkpoint) -> bool:
    # The solving time tells this summary from that of an earlier end, before an extension.
    reported = summary.get("status"), summary.get("solve_seconds")
    return checkpoint.status in _ENDED and reported == (checkpoint.status, checkpoint.solve_seconds)


def _refuse_changes(keys: list[str]) -> None:
    if keys:
        raise InputError(
            f"A resumed run cannot change {', '.join(keys)}: only stop.*, output.* and solver.* "
            "may differ from the checkpoint. For other changes, start a new run."
        )


def _check_path(case: Case, body: Body) -> None:
    wanted = case.stop.crack_extension
    if wanted is not None and wanted > body.path_length:
        raise InputError(
            f"stop.crack_extension: {length_text(wanted)} lies beyond the refined crack "
            f"path of this run's mesh, which is {length_text(body.path_length)} long. "
            "Choose less, or start a new run; mesh.path_length leaves room for extending it."
        )
