"""Pictures of the fields near the crack tip: the renderer's images, with axes and scales."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from hydrocz.case import scales
from hydrocz.plots import renderer
from hydrocz.plots.style import length_unit, picture
from hydrocz.processes.fresh_interpreter import environment, how_it_ended, python_module
from hydrocz.results.reader import LAST_FIELDS, Results

type Image = tuple[renderer.View, np.ndarray]

_SECONDS = 600


def _tip(results: Results) -> float:
    return float(results.summary.get("crack_extension_m") or 0)


def render_fields(results: Results) -> tuple[list[Image], str | None]:
    """The images of a run's fields, and a message if some could not be made."""
    decay = scales(results.case).decay_length if results.case.solver.steady else 0.0
    try:
        with tempfile.TemporaryDirectory() as folder:
            arguments = results.folder / LAST_FIELDS, folder, _tip(results), decay
            child = subprocess.run(
                [*python_module(renderer.__name__), *map(str, arguments)],
                env=environment(),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_SECONDS,
            )
            lines = child.stdout.splitlines()
            notes = [json.loads(line) for line in lines if line.startswith(b'{"')]
            views = [renderer.View(*note["view"]) for note in notes if "view" in note]
            images = [(view, np.load(Path(folder, f"{view.name}.npy"))) for view in views]
    except (OSError, subprocess.TimeoutExpired) as error:
        return [], f"The fields were not drawn: {error}"
    if child.returncode == 0:
        return images, None
    if notes and "error" in notes[-1]:
        return images, f"The fields were not drawn: {notes[-1]['error']}"
    last_words = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
    cause = how_it_ended(child.returncode) + "".join(
        f": {words[:200]}" for words in last_words if child.returncode > 0
    )
    return images, (
        f"The fields were not drawn, because this machine could not render them (the renderer "
        f"{cause}). Rendering needs EGL or OSMesa: on Debian, the package libegl1 or libosmesa6. "
        "ParaView opens fields.pvd on any other machine."
    )


def draw_field(results: Results, output: Path, view: renderer.View, image: np.ndarray) -> Path:
    """Save one of those images as a picture."""
    name, left, right, top, mouth, low, high, peak = view
    _, label, colour_map, logarithmic = renderer.FIELDS[name]
    path, tip, steady = output / f"{name}.png", _tip(results), results.case.solver.steady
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
