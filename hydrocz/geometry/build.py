"""From a case to its mesh."""

import contextlib
from collections.abc import Callable
from functools import partial

from hydrocz.case import Case, scales
from hydrocz.case.scales import blunts_in_cycles
from hydrocz.case.steady_cycle import SteadyCycle
from hydrocz.geometry.body import Body
from hydrocz.geometry.boundary_layer import boundary_layer
from hydrocz.geometry.compact_tension import compact_tension
from hydrocz.geometry.parabolic import steady_body
from hydrocz.geometry.pipe import pipe
from hydrocz.geometry.refine import refine_to
from hydrocz.geometry.sketch import Drawn, draw_only, mesh_sketch


def check_body(case: Case) -> Body | None:
    """Refuse what `build_body` would. A mesh file is read; a built-in shape is only drawn."""
    if case.is_slab:
        return None
    with contextlib.suppress(Drawn):
        return build_body(case, draw_only)
    return None


def build_body(case: Case, finish: Callable[..., Body] = mesh_sketch) -> Body:
    """Mesh the case's geometry, or read its mesh file. Serial and deterministic."""
    if case.solver.steady:
        return steady_body(SteadyCycle(case))
    geometry = case.geometry
    if geometry.kind == "mesh":
        from hydrocz.geometry.user_mesh import user_mesh  # slow to import

        assert geometry.file and geometry.length_unit
        return user_mesh(
            geometry.file,
            length_unit=geometry.length_unit,
            groups=dict(geometry.groups),
            needs_exposed=case.surface_concentration is not None,
        )

    sizes = scales(case)
    assert sizes.element_size and sizes.grading
    if geometry.kind == "compact_tension":
        assert geometry.width and geometry.crack_length
        shape = partial(compact_tension, width=geometry.width, crack_length=geometry.crack_length)
    elif geometry.kind == "pipe":
        keys = ("outer_diameter", "wall_thickness", "crack_length")
        shape = partial(pipe, **{key: getattr(geometry, key) for key in keys})
    else:
        assert sizes.outer_radius
        shape = partial(
            boundary_layer,
            outer_radius=sizes.outer_radius,
            notch_radius=geometry.notch_radius,
            blunts=blunts_in_cycles(case),
        )
    mesher = partial(shape, path_length=sizes.path_length or 0.0, finish=finish)
    return refine_to(case.mesh.min_cells or 0, mesher, sizes.element_size, sizes.grading)
