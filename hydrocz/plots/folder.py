"""Finds what a results folder holds, and draws it."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydrocz.errors import InputError
from hydrocz.measurements.growth_rates import Rates
from hydrocz.plots.calibration import draw_calibration
from hydrocz.plots.fields import draw_field
from hydrocz.plots.life import draw_life
from hydrocz.plots.rates import Overlay
from hydrocz.plots.rendering import Images
from hydrocz.plots.run import draw_run
from hydrocz.plots.slab import draw_slab, draw_slab_fit
from hydrocz.plots.sweep import draw_sweep
from hydrocz.results import life_records, study_records
from hydrocz.results.files import read_table
from hydrocz.results.growth import DELTA_K
from hydrocz.results.paris import LOAD_KEYS
from hydrocz.results.reader import read_results

PICTURES = "plots"

_log = logging.getLogger("hydrocz")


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


def draw_folder(
    folder: Path, measured: list[tuple[str, Rates]], design_curve: bool, images: Images
) -> Iterator[Path]:
    """Yield each picture. `images` are those of a run's fields."""
    output = folder / PICTURES

    def with_design(exposures: Sequence[Sequence[float]]) -> Overlay:
        wanted = [study_records.Exposure(*exposure) for exposure in exposures if design_curve]
        return Overlay(measured, wanted)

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
        yield from draw_run(results, output, with_design(study_records.exposures([results.case])))
        yield from (draw_field(results, output, *image) for image in images)
