"""Renders the fields near the crack tip as bare images, in a process of its own.

VTK ends its process with a segmentation fault where it finds no way to render.
"""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hydrocz.errors import HydroczError
from hydrocz.results.vtk import read_grid

# File name: field, label, colour map, and whether the scale is logarithmic.
FIELDS = {
    "hydrogen": ("lattice_concentration_wppm", "Lattice hydrogen (wt ppm)", "viridis", False),
    "hydrostatic_stress": ("hydrostatic_stress_MPa", "Hydrostatic stress (MPa)", "cividis", False),
    "plastic_strain": ("plastic_strain", "Equivalent plastic strain", "magma", True),
    "gnd_density": ("gnd_density_per_m2", r"GND density (m$^{-2}$)", "inferno", True),
}
_DECAY_LENGTHS = 4
_LOG_RANGE = 1e3
_PIXELS = (875, 500)

type _Box = tuple[float, float, float]  # left, right and top, in m


class View(NamedTuple):
    """What an image shows: its edges and the crack's mouth in m, its colours' range, its peak."""

    name: str
    left: float
    right: float
    top: float
    mouth: float
    low: float
    high: float
    peak: float


def _reach(points: np.ndarray, strength: np.ndarray, share: float, tip: float) -> float:
    """How far from the crack path, in m, `strength` is at least `share` of its peak."""
    x, y = points[:, 0], points[:, 1]
    distance = np.hypot(x - np.clip(x, 0, tip), y)
    # A loading pin or an exposed outer face is not what the picture is about.
    near = (x >= 0) & (distance <= distance.max() / 3)
    strong = near & (strength >= share * strength[near].max())
    ahead = np.sort(distance[(y == 0) & (x > tip)])
    smallest = ahead[min(15, len(ahead) - 1)] if len(ahead) else distance.max() / 10
    return float(max(distance[strong].max(), smallest))


def _window(points: np.ndarray, strength: np.ndarray, share: float, tip: float) -> _Box:
    """A view of the whole crack and of the region in which the field is strong."""
    reach, aspect = _reach(points, strength, share, tip), _PIXELS[0] / _PIXELS[1]
    top = max(1.2 * reach, (tip + 2.2 * reach) / aspect)
    return tip / 2 - top * aspect / 2, tip / 2 + top * aspect / 2, top


def _visible_peak(points: np.ndarray, values: np.ndarray, box: _Box) -> float:
    """The peak over regions of a few pixels or more. That at a notch root may be far higher."""
    from scipy.spatial import KDTree  # which the parent process need not load

    left, right, top = box
    samples = np.meshgrid(np.linspace(left, right, 175), np.linspace(top / 200, top, 100))
    _, nearest = KDTree(points[:, :2]).query(np.stack(samples, axis=-1))
    return float(values[nearest].max())


def _render(grid: Any, field: str, box: _Box, **colours: Any) -> np.ndarray:
    import pyvista

    left, right, top = box
    # VTK draws in single precision, so a body far larger than the view would blur it.
    nodes = np.asarray(grid.points)[grid.cell_connectivity.reshape(grid.n_cells, -1)]
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    grid = grid.extract_cells(
        (low[:, 0] <= right + top) & (high[:, 0] >= left - top) & (low[:, 1] <= 2 * top)
    )
    # Its camera works best with lengths of order one.
    surface = grid.scale(1 / top).extract_surface(nonlinear_subdivision=2, algorithm=None)
    plotter = pyvista.Plotter(off_screen=True, window_size=list(_PIXELS), lighting="none")
    plotter.disable_anti_aliasing()  # costly without a graphics card, and there are no edges
    plotter.add_mesh(surface, scalars=field, lighting=False, show_scalar_bar=False, **colours)
    plotter.set_background("white")
    plotter.enable_parallel_projection()
    middle = (left + right) / 2 / top
    plotter.camera_position = [(middle, 0.5, 10), (middle, 0.5, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = 0.5
    plotter.camera.clipping_range = (1, 20)
    image = plotter.screenshot(return_img=True)
    plotter.close()
    return np.asarray(image)


def _view(grid: Any, name: str, tip: float, decay: float, path: Path) -> View:
    """Render a field into `path`. `decay` is the decay length (m) of a steady tip, or 0."""
    field, _, colour_map, logarithmic = FIELDS[name]
    points, values = np.asarray(grid.points), np.asarray(grid.point_data[field])
    if logarithmic:
        box = _window(points, values, 3 / _LOG_RANGE, tip)
        high = _visible_peak(points, values, box) or float(values.max())
        low = high / _LOG_RANGE
        box = _window(points, np.minimum(values, high), 3 / _LOG_RANGE, tip)
    else:
        box = _window(points, np.abs(values - values[np.argmax(points[:, 0])]), 0.4, tip)
    if decay:
        # In slow growth the hydrogen reaches metres ahead, and only the tip is of interest.
        shrink = min(_DECAY_LENGTHS * decay / box[2], 1.0)
        box = shrink * box[0], shrink * box[1], shrink * box[2]
    left, right, top = box
    seen = values[(points[:, 0] >= left) & (points[:, 0] <= right) & (points[:, 1] <= top)]
    if not logarithmic:
        low, high = float(seen.min()), float(seen.max())
        if high - low <= 1e-9 * abs(high):
            low, high = low - 0.01 * abs(low), high + 0.01 * abs(high) or 1.0

    shown = grid.copy()
    shown.point_data[field] = np.log10(np.maximum(values, low / 10)) if logarithmic else values
    limits = np.log10([low, high]) if logarithmic else (low, high)
    np.save(path, _render(shown, field, box, cmap=colour_map, clim=tuple(limits)))
    mouth = max(left, points[:, 0].min())
    return View(name, left, right, top, mouth, low, high, float(seen.max()))


def _main(file: Path, images: Path, tip: float, decay: float) -> int:
    try:
        grid = read_grid(file)
        for name, (field, *_) in FIELDS.items():
            # An elastic body has no plastic strain to show, and an inert one no hydrogen.
            if field in grid.point_data and np.any(np.asarray(grid.point_data[field]) > 0):
                view = _view(grid, name, tip, decay, images / f"{name}.npy")
                print(json.dumps({"view": view}), flush=True)
    except HydroczError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])))
