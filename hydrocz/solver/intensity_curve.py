"""K under the unit load as the crack grows, and the reasons to doubt it."""

import functools
from itertools import pairwise

import numpy as np

from hydrocz.case import Case
from hydrocz.errors import InputError
from hydrocz.fem.domain import Domain
from hydrocz.fem.layout import largest
from hydrocz.fem.stress_intensity import Intensity, JIntegral
from hydrocz.geometry import quads
from hydrocz.parsing.messages import length_text

_CRACK_LENGTHS = 9
_INTERPOLATION_ERROR = 0.003
_RING_DIFFERENCE = 0.01
# Cells make a crack seem shorter by up to a tenth of their length, which both rings miss alike.
_CHANGE_IN_A_CELL = 0.12
# With the nearest boundary this many cells away, K changes by less than that.
_CELLS_IN_ROOM = 15


def _depth(domain: Domain, tip: float) -> float:
    """The side of a square as large as the largest cell at a tip, in m. Collective."""
    at_tip = (domain.vertex_coordinates == [tip, 0.0]).all(axis=1)
    cells = at_tip[domain.vertex_space.dofmap.list].any(axis=1)
    corners = domain.vertex_coordinates[domain.vertex_space.dofmap.list[cells][:, [0, 1, 3, 2]]]
    return float(np.sqrt(largest(domain.comm, np.abs(quads.signed_areas(corners)))[0]))


class IntensityCurve:
    """K from elastic solutions at a few crack lengths. Making one is collective."""

    def __init__(self, domain: Domain, case: Case) -> None:
        body, integral = domain.outline, JIntegral(domain, case)
        vertices = np.unique(body.points[body.edges["ligament"], 0])
        possible = vertices[:-1]

        def nearest(extension: float) -> float:
            return float(possible[np.abs(possible - extension).argmin()])

        @functools.cache
        def solve(tip: float) -> Intensity:
            if not (found := integral.intensity(tip)).value > 0:
                where = f" at a crack extension of {length_text(tip)}" if tip else ""
                cause = "bends the body so that the faces press together"
                raise InputError(
                    f"geometry: the load does not open the crack{where}: it "
                    f"{cause if found.value else 'leaves the tip unloaded'}. Check the mesh's "
                    "groups: the force pulls the load group away from the crack's line."
                )
            return found

        reach = min(body.path_length, 0.8 * vertices[-1]) if case.cohesive else 0.0
        tips = sorted({nearest(x) for x in np.linspace(0, reach, _CRACK_LENGTHS)})
        self._solved = solved = {tip: solve(tip) for tip in tips}
        self._extensions, gaps = np.linspace(0, tips[-1], 257), list(pairwise(tips))
        # K changes over the distance to the nearest boundary, so try the middle of a longer gap.
        while gaps:
            start, end = gaps.pop()
            middle = nearest((start + end) / 2)
            if middle in solved or end - start < min(solved[start].room, solved[end].room) / 2:
                continue
            if abs(self._between(middle) / solve(middle).value - 1) > _INTERPOLATION_ERROR:
                solved[middle] = solve(middle)
                gaps += [(start, middle), (middle, end)]
                self._extensions = np.union1d(self._extensions, np.linspace(start, end, 9))
        self._intensities = self._between(self._extensions)

        # For each tip: the size of its cells, and the share by which K changes over that length.
        self._cells: dict[float, tuple[float, float]] = {}
        for tip, found in solved.items():
            size, change = max(found.cell_size, _depth(domain, tip)), 0.0
            if found.room < _CELLS_IN_ROOM * size:
                change = np.inf
                if len(ahead := possible[possible > tip]):
                    step = solve(float(ahead[0])).value / found.value - 1
                    change = abs(step) * size / (ahead[0] - tip)
            self._cells[tip] = size, change

    def _between(self, extensions: np.ndarray | float) -> np.ndarray:
        tips = sorted(self._solved)
        values = [self._solved[tip].value for tip in tips]
        if len(tips) == 1:
            return np.full_like(extensions, values[0])
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        return np.exp(PchipInterpolator(tips, np.log(values))(extensions))

    def at(self, extension: float) -> float:
        """K in Pa√m after a crack extension in m."""
        return float(np.interp(extension, self._extensions, self._intensities))

    def warnings(self, extension: float) -> list[str]:
        """The reasons to doubt K, for a crack that has grown by `extension` m."""
        warnings, last = [], max(self._solved)
        reached = min((tip for tip in self._solved if tip >= extension), default=last)
        used = {tip: found for tip, found in self._solved.items() if tip <= reached}
        difference, tip = max((abs(k.second / k.value - 1), tip) for tip, k in used.items())
        if difference > _RING_DIFFERENCE:
            warnings.append(
                f"K is uncertain: two rings of the J-integral differ by {100 * difference:.1f} % "
                f"at a crack extension of {length_text(tip)}. Refine the mesh round the tip and "
                "along any notch, hole or edge near it, and give a blunt notch a crack."
            )
        change, tip = max((self._cells[tip][1], tip) for tip in used)
        if change > _CHANGE_IN_A_CELL:
            size = self._cells[tip][0]
            warnings.append(
                f"The mesh is too coarse for K, which may be over 1 % low: at a crack extension of "
                f"{length_text(tip)} the tip's cells are {length_text(size)} across, "
                f"and a boundary is {length_text(used[tip].room)} away. Refine them to below "
                f"{length_text(used[tip].room / _CELLS_IN_ROOM)}."
            )
        # A run's last cycle may overshoot the refined path by this much.
        if extension > 1.2 * last:
            warnings.append(
                f"K was computed up to a crack extension of {length_text(last)}. Beyond that it "
                "is reported as constant, which it is not."
            )
        return warnings
