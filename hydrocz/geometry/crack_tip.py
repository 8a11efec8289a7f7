"""The regular blocks round a crack tip, in lengths of the element size.

Each function draws outwards and returns its front: the points of its outer boundary, anticlockwise
from the ligament to the crack face. `notch` is the radius of the root, and 0 for a sharp crack.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from hydrocz.geometry.sketch import FACE, LIGAMENT, Point, Sketch, check_count, even

TIP = (0.0, 0.0)

# Above this radius the two rows along the path end on the root instead of passing over it.
_BLUNT = 1.25
# Growth from ring to ring between a tiny notch and the path: as steep as stays well shaped.
_NOTCH_GROWTH = 3.0


def _layers(span: float, growth: float) -> tuple[int, float]:
    """The number and growth of the layers that take a radius to `span` times itself."""
    count = max(1, round(math.log(span) / math.log(growth)))
    return count, span ** (1 / count)


def _join(
    sketch: Sketch, inner: Sequence[Point], outer: Sequence[Point], layers: int, growth: float
) -> None:
    """Fill the space between two fronts with blocks."""
    for i, (a, b) in enumerate(zip(inner, outer, strict=True)):
        roles = LIGAMENT if i == 0 else FACE if i == len(inner) - 1 else ()
        sketch.curve(a, b, layers, roles, growth=growth)
    for (a, d), (b, c) in zip(pairwise(inner), pairwise(outer), strict=True):
        sketch.block(a, b, c, d)


def half_circle(
    sketch: Sketch, radius: float, notch: float, edges: Sequence[int], roles: Sequence[str] = ()
) -> list[Point]:
    """Draw a front about the tip, as arcs with these numbers of equal edges."""
    step = (math.pi - math.asin(notch / radius)) / sum(edges)
    angles = [step * count for count in accumulate(edges[:-1])]
    front = [
        (radius, 0.0),
        *((radius * math.cos(angle), radius * math.sin(angle)) for angle in angles),
        (-math.sqrt(radius**2 - notch**2), notch),
    ]
    for (a, b), count in zip(pairwise(front), edges, strict=True):
        sketch.curve(a, b, count, roles, centre=TIP)
    return front


def rings(
    sketch: Sketch,
    front: list[Point],
    edges: Sequence[int],
    radius: float,
    grading: float,
    roles: Sequence[str] = (),
) -> list[Point]:
    """Continue a front with polar rings out to `radius`, whose arc gets `roles`."""
    start, notch = math.dist(front[0], front[-1]) / 2, front[-1][1]
    # Rings far thicker than their cells are wide would add error and save little.
    left, growth = _layers(radius / start, 1 + min(grading, 2 * math.pi / sum(edges)))
    check_count(left * sum(edges))
    # gmsh places points to a share of a curve's length, so no curve spans much over a decade.
    stage = _layers(5, growth)[0]
    while left:
        layers = stage if left >= 1.5 * stage else left
        left -= layers
        outer = half_circle(sketch, radius / growth**left, notch, edges, () if left else roles)
        _join(sketch, front, outer, layers, growth)
        front = outer
    return front


def _sharp_core(sketch: Sketch, edges: int) -> list[Point]:
    """Two squares of unit cells that meet at the tip."""
    a = float(edges)
    front = [(a, 0.0), (a, a), (0.0, a), (-a, a), (-a, 0.0)]
    for pair in pairwise(front):
        sketch.curve(*pair, edges)
    for end, roles in zip(front[::2], (LIGAMENT, (), FACE), strict=True):
        sketch.curve(TIP, end, edges, roles)
    sketch.block(TIP, *front[:3])
    sketch.block(TIP, *front[2:])
    return front


def _root_core(
    sketch: Sketch, notch: float, front: list[Point], edges: Sequence[int], growth: float = 1
) -> None:
    """Two blocks on the root and one on the flank, inside a front that is already drawn."""
    centre = (-notch, 0.0)
    root = [TIP, (notch * (math.sqrt(0.5) - 1), notch * math.sqrt(0.5)), (-notch, notch)]
    for pair in pairwise(root):
        sketch.curve(*pair, edges[0], FACE, centre=centre)
    for i, pair in enumerate(zip(root, front[:3], strict=True)):
        sketch.curve(*pair, edges[3], () if i else LIGAMENT, growth=growth)
    sketch.curve(root[2], front[4], edges[2], FACE)
    sketch.block(root[0], front[0], front[1], root[1])
    sketch.block(root[1], front[1], front[2], root[2])
    sketch.block(root[2], *front[2:])


def polar_core(
    sketch: Sketch, notch: float, grading: float, room: float, *, blunts: bool = False
) -> tuple[list[Point], list[int]]:
    """The centre of a polar mesh that has `room` round the tip, and its front's edge counts.

    A notch that `blunts` gets cells at least the element size deep. Thinner ones would be drawn out
    into slivers, and wrinkle.
    """
    if notch == 0:
        count = min(max(4, even(math.pi / 4 / grading)), even(room / 4))
        check_count(2 * count**2)
        return _sharp_core(sketch, count), [count] * 4

    count = max(4, math.ceil(math.pi / 4 * max(notch, 1 / grading)))
    check_count(3 * count**2)
    sketch.tip_size = math.pi / 4 * notch / count
    # Blunting stretches the cells on the root along the arc and flattens them, so they start
    # about twice as deep as they are wide.
    depth, layers = notch, max(2, round(count / 2))
    if blunts:
        depth = max(depth, 1.0)
        layers = min(layers, int(depth))
    growth = 1.25 ** (1 / layers)
    diagonal = (notch + depth) * math.sqrt(0.5)
    front = [
        (depth, 0.0),
        (diagonal - notch, diagonal),
        (-notch, notch + depth),
        (-notch - 0.75 * depth, notch + 0.8 * depth),  # a square corner would pinch the rings
        (-notch - depth, notch),
    ]
    edges = [count, count, count, layers]
    for pair in pairwise(front[:3]):
        sketch.curve(*pair, count, centre=(-notch, 0.0))
    sketch.curve(front[2], front[3], count)
    sketch.curve(front[4], front[3], layers, growth=growth)
    _root_core(sketch, notch, front, edges, growth)
    return front, edges


def _tip_box(sketch: Sketch, notch: float) -> list[Point]:
    """The first row of cells on either side of the tip, graded down to a small notch."""
    if notch == 0:
        return _sharp_core(sketch, 1)

    def box(size: float) -> list[Point]:
        far = notch + size
        front = [(size, 0.0), (size, size), (-notch, far), (-far, far), (-far, notch)]
        for pair in pairwise(front):
            sketch.curve(*pair, 1)
        return front

    size = 1.5 * notch if notch < 0.25 else 1.0
    front = box(size)
    _root_core(sketch, notch, front, [1] * 4)
    if size < 1:
        layers, growth = _layers(1 / size, _NOTCH_GROWTH)
        for left in reversed(range(layers)):
            inner, front = front, box(growth**-left)
            _join(sketch, inner, front, 1, 1)
    return front


def path_strip(sketch: Sketch, notch: float, length: float, grading: float) -> list[Point]:
    """Two rows of unit squares along at least `length` of the ligament.

    Also sets the size of the free cells, which grows with the distance from the rows.
    """
    edges = even(length - 1)
    check_count(edges * (2 + 1 / grading) + 10 / grading**2)
    sketch.path_length = end = edges + 1.0
    sketch.size = f"1 + {grading:.12f} * Sqrt(Max(Max(x - {end}, -3 - x), 0)^2 + Max(y - 2, 0)^2)"
    foot, head = (1.0, 0.0), (1.0, 2.0)
    front = [(end, 0.0), (end, 2.0), head]
    sketch.curve(foot, front[0], edges, LIGAMENT)
    sketch.curve(front[0], front[1], 2)
    sketch.curve(front[1], head, edges)

    if notch > _BLUNT:
        angle, centre = min(2 / notch, math.pi / 4), (-notch, 0.0)
        root = (-2 * notch * math.sin(angle / 2) ** 2, notch * math.sin(angle))
        sketch.curve(foot, head, 2)
        sketch.block(foot, *front)
        # Two columns, since the free region needs an even number of edges on each curve.
        sketch.curve(TIP, root, 2, FACE, centre=centre)
        sketch.curve(TIP, foot, 2, LIGAMENT)
        sketch.curve(head, root, 2)
        sketch.block(TIP, foot, head, root)
        shoulder = (-notch, notch)
        sketch.curve(root, shoulder, 2 if notch < 3.5 else None, FACE, centre=centre)
        return [*front, root, shoulder]

    box = _tip_box(sketch, notch)
    above, top, bottom = (-notch - 1, notch + 2), (-notch - 3, notch + 2), (-notch - 3, notch)
    sketch.curve(box[1], head, 1)
    sketch.curve(box[3], above, 1)
    for pair in pairwise([head, above, top, bottom]):
        sketch.curve(*pair, 2)
    sketch.curve(box[4], bottom, 2, FACE)
    sketch.block(foot, *front, box[1], corners=[foot, *front])
    sketch.block(box[1], head, above, box[3], box[2], corners=[box[1], head, above, box[3]])
    sketch.block(box[4], box[3], above, top, bottom, corners=[box[4], above, top, bottom])
    return [*front, above, top, bottom]


def surround(
    sketch: Sketch,
    front: list[Point],
    radius: float,
    grading: float,
    roles: Sequence[str] = (),
) -> list[Point]:
    """Continue the front of a path strip out to a half circle, whose arc gets `roles`."""
    notch = front[-1][1]
    # Free cells reach to where the path looks like a point, and rings are cheaper from there.
    near = 3 * max(math.hypot(*point) for point in front)
    if radius < 2 * near:
        near = radius
    gap = near - sketch.path_length
    edges = [max(6, even(math.pi / 2 * near / (1 + grading * (near + gap) / 2)))] * 2
    circle = half_circle(sketch, near, notch, edges, roles if near == radius else ())
    step = math.pi / sum(edges)
    sketch.size = f"Min({sketch.size}, {step:.12f} * Max(Sqrt(x^2 + y^2), {near:.6f}))"
    sketch.curve(front[0], circle[0], None, LIGAMENT)
    sketch.curve(front[-1], circle[-1], None, FACE)
    sketch.region([*circle, *reversed(front)])
    return circle if near == radius else rings(sketch, circle, edges, radius, grading, roles)
