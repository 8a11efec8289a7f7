"""The boundary layer: a half disc about the tip, loaded on its arc."""

from collections.abc import Callable
from pathlib import Path

from hydrocz.errors import InputError
from hydrocz.geometry.body import Body
from hydrocz.geometry.crack_tip import path_strip, polar_core, rings, surround
from hydrocz.geometry.sketch import Sketch, mesh_sketch, rounded

_MAX_SIZE_RATIO = 1e10


def boundary_layer(
    *,
    outer_radius: float,
    element_size: float,
    grading: float,
    path_length: float = 0.0,
    notch_radius: float = 0.0,
    blunts: bool = False,
    source: Path | None = None,
    finish: Callable[..., Body] = mesh_sketch,
) -> Body:
    """Mesh the half disc. Lengths are in m, and a `path_length` of 0 gives a polar mesh.

    `blunts` is as in `polar_core`.
    `source` is a .geo_unrolled file to write the geometry to, in units of the element size.
    """
    if notch_radius > outer_radius / 5:
        raise InputError("geometry.notch_radius must be at most a fifth of geometry.outer_radius.")
    if outer_radius > _MAX_SIZE_RATIO * min(element_size, notch_radius or element_size):
        raise InputError(
            f"geometry.outer_radius may be at most {_MAX_SIZE_RATIO:.0e} times mesh.element_size "
            "and geometry.notch_radius. Use a notch_radius of 0 for a sharp crack."
        )
    size = min(element_size, outer_radius / 20)
    radius, notch = rounded(outer_radius / size), rounded(notch_radius / size)
    length = min(rounded(path_length / size), 0.9 * radius - 4)
    grading = rounded(grading)

    def draw(sketch: Sketch) -> None:
        if length > 0:
            front = path_strip(sketch, notch, length, grading)
            surround(sketch, front, radius, grading, ["remote"])
        else:
            front, edges = polar_core(sketch, notch, grading, radius, blunts=blunts)
            rings(sketch, front, edges, radius, grading, ["remote"])

    return finish(draw, size, source)
