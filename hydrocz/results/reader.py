"""Reads a results folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrocz.case import Case, load_case
from hydrocz.errors import InputError
from hydrocz.results.checkpoint import check_version
from hydrocz.results.files import PathLike, cause, read_table
from hydrocz.results.growth import (
    DELTA_K,
    growth_curve,
    growth_of_run,
    load_changes,
    under_changing_load,
)
from hydrocz.results.life_records import is_life
from hydrocz.results.vtk import read_grid

if TYPE_CHECKING:
    import pyvista

CASE = "case.toml"
SUMMARY = "summary.json"
HISTORY = "history.csv"
LIGAMENT = "ligament.csv"
GROWTH = "growth.csv"
PROFILES = "profiles.csv"
SERIES = "fields.pvd"
LAST_FIELDS = "fields/last.vtu"


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """One run's results. The tables map column names, which carry their units, to arrays.

    Attributes:
        folder: where they are.
        case: the case as it was run.
        summary: summary.json.
        history: a row for each resolved cycle, or for each step of a monotonic load or a slab.
        ligament: a row for each node ahead of the initial tip, at the last peak load.
        growth_curve: the local rate along the path; only under force control or load blocks.
    """

    folder: Path
    case: Case
    summary: dict[str, Any]
    history: dict[str, np.ndarray]
    ligament: dict[str, np.ndarray]
    growth_curve: dict[str, np.ndarray] | None

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {self.status}, growth_rate={self.growth_rate}>"

    @property
    def status(self) -> str:
        """One of finished, arrested, unstable, interrupted and failed."""
        return self.summary["status"]

    @property
    def growth_rate(self) -> float | None:
        """da/dN in m per cycle, or None if there is none."""
        return self.summary["growth_rate_m_per_cycle"]

    def fields(self) -> "pyvista.UnstructuredGrid":
        """The undeformed mesh (m) with the fields of the last peak load at its points."""
        path = self.folder / LAST_FIELDS
        if not path.is_file():
            raise InputError(f"{self.folder} holds no fields: {LAST_FIELDS} is missing.")
        return read_grid(path)


def read_summary(folder: Path) -> dict[str, Any]:
    """The contents of a folder's summary.json."""
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_bytes())
        check_version(summary["format_version"], path)
    except (FileNotFoundError, NotADirectoryError):
        reason = f"it has no {SUMMARY}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} holds no results of a run: {reason}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {cause(error)}.") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a summary that hydrocz wrote.") from error
    return summary


def read_results(folder: PathLike) -> Results:
    """Read a run's folder, also while the run goes on. This needs neither FEniCSx nor MPI."""
    folder = Path(folder)
    if is_life(folder):
        raise InputError(f"{folder} holds a life, not a run. Its results are in {SUMMARY}.")
    summary = read_summary(folder)
    history, ligament, curve = (
        read_table(folder / name) if (folder / name).exists() else None
        for name in (HISTORY, LIGAMENT, GROWTH)
    )
    case = load_case(folder / CASE)
    if "growth_rate_m_per_cycle" in summary and DELTA_K not in summary:  # as stored by hydrocz 0.1
        summary[DELTA_K] = _delta_k_of_rate(case, summary, ligament)
        if curve and ligament and case.loading.blocks:
            sound = growth_curve(ligament, np.inf, load_changes(case))["crack_extension_m"]
            rows = np.isin(curve["crack_extension_m"], sound)
            curve = {name: column[rows] for name, column in curve.items()}
    return Results(folder, case, summary, history or {}, ligament or {}, curve)


def _delta_k_of_rate(
    case: Case, summary: dict[str, Any], ligament: dict[str, np.ndarray] | None
) -> float | None:
    if not summary.get("growth_rate_m_per_cycle"):
        return None
    if not under_changing_load(case) and case.loading.delta_k:
        return float(f"{case.loading.delta_k / 1e6:.12g}")
    return growth_of_run(case, ligament, summary["crack_extension_m"]).delta_k if ligament else None
