"""Finds what a results folder holds, and draws it."""

import contextlib
import logging
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from hydrocz.errors import HydroczError, InputError
from hydrocz.measurements.lab_file import read_for_plot
from hydrocz.plots.calibration import draw_calibration
from hydrocz.plots.fields import draw_field, render_fields
from hydrocz.plots.life import draw_life
from hydrocz.plots.rates import Overlay
from hydrocz.plots.run import draw_run
from hydrocz.plots.slab import draw_slab, draw_slab_fit
from hydrocz.plots.sweep import draw_sweep
from hydrocz.results import life_records, study_records
from hydrocz.results.files import PathLike, read_table
from hydrocz.results.folder import claim
from hydrocz.results.growth import DELTA_K
from hydrocz.results.paris import LOAD_KEYS
from hydrocz.results.reader import LAST_FIELDS, Results, read_results

PICTURES = "plots"

_log = logging.getLogger("hydrocz")


def plot(
    folder: PathLike,
    *,
    measured: PathLike | Sequence[PathLike] | None = None,
    design_curve: bool = False,
) -> list[Path]:
    """Draw a run, a sweep, a calibration or a life as PNG files in its `plots` folder; list them.

    `measured` names tables of ΔK and da/dN. They, and the hydrogen design curve, are added to
    the pictures of da/dN against ΔK. Where the fields cannot be rendered, a warning is logged and
    the other pictures are kept. Under mpirun, the rank that calls this draws.
    """
    folder = Path(folder)
    files = [measured] if isinstance(measured, str | os.PathLike) else measured or []
    series = []
    for file in files:
        named, warnings = read_for_plot(file)
        series += named
        for warning in warnings:
            _log.warning("%s", warning)
    paths: list[Path] = []
    try:
        paths.extend(_draw(folder, Overlay(series), design_curve))
    finally:
        # Once listed, they go with the results when these are overwritten.
        if paths:
            with contextlib.suppress(HydroczError), claim(folder, resume=True) as held:
                held.adopt(path.relative_to(folder).as_posix() for path in paths)
    shown = ("growth_rate.png", "growth_rate_vs_loading_delta_k", "calibration.png")
    if (series or design_curve) and not any(path.name.startswith(shown) for path in paths):
        _log.warning("%s has no growth rate against ΔK to compare with anything.", folder)
    elif not paths:
        _log.warning("%s holds nothing to draw yet.", folder)
    return paths


def _delta_k_of_runs(
    folder: Path, varied: list[dict[str, Any]], table: dict[str, np.ndarray]
) -> np.ndarray:
    """The ΔK of each rate of a sweep, from the runs themselves."""
    nominal = table.get("loading.delta_k [MPa*m^0.5]", np.full(len(table["status"]), np.nan))
    found, rated = nominal.copy(), table["growth_rate_m_per_cycle"] > 0
    if not any(entry["key"] in LOAD_KEYS for entry in varied):
        return found
    try:
        for row in np.flatnonzero(rated):
            found[row] = read_results(folder / table["folder"][row]).summary[DELTA_K] or np.nan
    except InputError as error:
        _log.warning("Rates are drawn at the nominal ΔK, which is wrong for a specimen. %s", error)
        return nominal
    if (folder / study_records.PARIS).exists() and not np.allclose(found[rated], nominal[rated]):
        _log.warning(
            "%s pairs mean rates with the nominal ΔK, unlike these pictures. `hydrocz resume %s` "
            "corrects it without solving again.",
            study_records.PARIS,
            folder,
        )
    return found


def _draw(folder: Path, overlay: Overlay, design_curve: bool) -> Iterator[Path]:
    output = folder / PICTURES

    def with_design(exposures: Sequence[Sequence[float]]) -> Overlay:
        wanted = [study_records.Exposure(*exposure) for exposure in exposures if design_curve]
        return Overlay(overlay.measured, wanted)

    if (folder / study_records.SWEEP).exists():
        record = study_records.read(folder / study_records.SWEEP, "varied", "exposures", "cases")
        table = read_table(folder / study_records.RESULTS)
        if len(table.get("status", ())) != len(record["cases"]):
            raise InputError(
                f"{folder / study_records.RESULTS} does not list the cases of its study. "
                f"`hydrocz resume {folder}` writes it again."
            )
        if DELTA_K not in table:  # as stored by hydrocz 0.1
            table[DELTA_K] = _delta_k_of_runs(folder, record["varied"], table)
        yield from draw_sweep(record["varied"], table, output, with_design(record["exposures"]))
    elif (folder / study_records.CALIBRATION).exists():
        record = study_records.read(folder / study_records.CALIBRATION, "status")
        if record["status"] == "interrupted":
            raise InputError(f"The calibration in {folder} has not ended: resume it first.")
        if record["status"] == "failed":
            raise InputError(f"The calibration in {folder} failed, and has no fit to draw.")
        if record.get("geometry") == "slab":
            yield draw_slab_fit(record["series"], output / "calibration.png")
            return
        record = study_records.read(folder / study_records.CALIBRATION, "series", "exposures")
        yield draw_calibration(
            record["series"],
            read_table(folder / study_records.RESIDUALS),
            output / "calibration.png",
            with_design(record["exposures"]),
        )
    elif life_records.is_life(folder):
        yield from draw_life(folder, output)
    else:
        results = read_results(folder)
        if results.case.is_slab:
            yield from draw_slab(results, output)
            return
        overlay = with_design(study_records.exposures([results.case]))
        yield from _draw_run_and_fields(results, output, overlay)


def _draw_run_and_fields(results: Results, output: Path, overlay: Overlay) -> Iterator[Path]:
    if not (results.folder / LAST_FIELDS).exists():
        yield from draw_run(results, output, overlay)
        return
    # The fields have a process of their own, so the curves are drawn meanwhile.
    with ThreadPoolExecutor(1) as waiter:
        fields = waiter.submit(render_fields, results)
        yield from draw_run(results, output, overlay)
        images, problem = fields.result()
    yield from (draw_field(results, output, *image) for image in images)
    if problem:
        _log.warning("%s", problem)
