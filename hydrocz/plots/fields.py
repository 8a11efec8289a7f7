"""Pictures of the fields near the crack tip: the renderer's images, with axes and scales."""

from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from hydrocz.plots import renderer
from hydrocz.plots.rendering import tip_of
from hydrocz.plots.style import length_unit, picture
from hydrocz.results.reader import Results


def draw_field(results: Results, output: Path, view: renderer.View, image: np.ndarray) -> Path:
    """Save one of the renderer's images as a picture."""
    name, left, right, top, mouth, low, high, peak = view
    _, label, colour_map, logarithmic = renderer.FIELDS[name]
    path, tip, steady = output / f"{name}.png", tip_of(results), results.case.solver.steady
    factor, unit = length_unit(top)
    with picture(path, 5.2, 2.9, left=0.1, right=0.85) as figure:
        axes = figure.subplots()
        axes.imshow(image, extent=(left * factor, right * factor, 0, top * factor))
        axes.hlines(0, mouth * factor, tip * factor, "#E8000B", lw=2.5, clip_on=False, zorder=5)
        origin, load = ("moving", "Peak load") if steady else ("initial", "Last peak load")
        axes.set(xlabel=f"$x$ from the {origin} tip ({unit})", ylabel=f"$y$ ({unit})")
        axes.set(xlim=(left * factor, right * factor), ylim=(0, top * factor))
        axes.tick_params(direction="out", top=False, right=False)
        axes.set_title(f"{load}; the crack is in red", loc="left")
        scale = ScalarMappable((LogNorm if logarithmic else Normalize)(low, high), colour_map)
        bar = axes.inset_axes((1.03, 0, 0.035, 1))
        if peak > high:
            axes.set_title(f"Peak {peak:.2g}", loc="right")
        open_ends = "both" if peak > high else "min" if logarithmic else "neither"
        figure.colorbar(scale, cax=bar, label=label, extend=open_ends)
    return path
