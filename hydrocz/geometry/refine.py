"""Refines a mesh until it has a given number of cells."""

from collections.abc import Callable

from hydrocz.geometry.body import Body
from hydrocz.geometry.sketch import check_count

# Multiples of the count to aim for and to accept, and the power by which sizes go with it.
_CLOSE, _ROUGH = (1.025, 1.06, 0.55), (1.04, 1.15, 0.52)
_MANY_CELLS = 50_000
_TRIES = 10


def refine_to(
    min_cells: int, mesher: Callable[..., Body], element_size: float, grading: float
) -> Body:
    """Shrink `element_size` and `grading` by one factor until there are just `min_cells` cells."""
    check_count(min_cells)
    body = mesher(element_size=element_size, grading=grading)
    if len(body.cells) >= min_cells:
        return body
    factor, too_coarse, fine_enough = 1.0, 1.0, 0.0
    best, tries, (aim, overshoot, power) = None, 0, _CLOSE
    if min_cells > _MANY_CELLS:
        # Each try is dear, so take the measure of the mesh at a tenth of the count.
        if (share := len(body.cells) / (0.1 * min_cells)) < 1:
            factor = share**power
            body = mesher(element_size=factor * element_size, grading=factor * grading)
        aim, overshoot, power = _ROUGH
    while best is None or (len(best.cells) > overshoot * min_cells and tries < _TRIES):
        # The count goes nearly as the inverse square, but in steps, so keep a bracket as well.
        factor *= (len(body.cells) / (aim * min_cells)) ** power
        if not fine_enough < factor < too_coarse:
            factor = (fine_enough + too_coarse) / 2
        body = mesher(element_size=factor * element_size, grading=factor * grading)
        tries += 1
        if len(body.cells) < min_cells:
            too_coarse = factor
        else:
            fine_enough = factor
            if best is None or len(body.cells) < len(best.cells):
                best = body
    return best
