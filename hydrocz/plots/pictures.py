"""Draws a results folder's pictures, and lists them among its files."""

import contextlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from hydrocz.errors import HydroczError
from hydrocz.measurements.lab_file import read_for_plot
from hydrocz.plots.rendering import rendering
from hydrocz.results.files import PathLike
from hydrocz.results.folder import claim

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
        with rendering(folder) as images:
            from hydrocz.plots.folder import draw_folder  # slow to load, so the renderer goes first

            paths.extend(draw_folder(folder, series, design_curve, images))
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
